"""`verify`, `prove` and `run` on cores with channels, several samples a clock and a clip. Each is also broken."""

import re

import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

import posreal
import posreal_hdl
import posreal_sim
from cores import edit, slow_smoother
from posreal import CheckError, InputError
from posreal.base.progress import quiet
from posreal_sim.run import run
from posreal_sim.soak import soak
from stream_cases import STREAM_FILTERS

CORES = {
    "registers": ("cascade", {"channels": 3}),
    "ram": ("cascade", {"channels": 20, "output_format": "s6"}),
    "signed": ("resonator", {"channels": 12, "state": "any"}),
    "windows": ("two means", {"channels": 12}),
    "block sums": ("cic and pole", {"channels": 14, "decimate": 16}),
    "wrapping": ("cic", {"channels": 3, "decimate": 16, "state": "any"}),
    "serial": ("resonator", {"channels": 3, "arch": "serial", "output_format": "u6"}),
    "serial sums": ("cic", {"channels": 20, "arch": "serial", "decimate": 8}),
    "lifted": ("cascade", {"samples_per_clock": 4, "output_format": "s5"}),
    "lifted window": ("mean", {"samples_per_clock": 2, "decimate": 6}),
}


def folder_for(path, name):
    kind, options = CORES[name]
    posreal_hdl.export(posreal.build(STREAM_FILTERS[kind], input="s8", effort=0.1, **options), path, name="core")
    return path


@pytest.mark.parametrize("name", CORES)
@pytest.mark.sampled
def test_each_kind_is_proven(tmp_path, name):
    result = posreal_sim.prove(folder_for(tmp_path, name))
    assert ("m_axis_tlast marks" in result.summary) == ("channels" in CORES[name][1])


@pytest.mark.parametrize("name", ["signed", "wrapping", "serial", "lifted window"])
@pytest.mark.sampled
def test_each_kind_is_verified(tmp_path, name):
    assert posreal_sim.verify(folder_for(tmp_path, name)).figures["worst_error"] < 1


# The core, a pattern in its Verilog, what takes its place, and what `prove` and `verify` then say.
FAULTS = {
    "tlast of another beat": ("ram", r"(m_axis_tlast_next = )last\d+", r"\1last1", "m_axis_tlast", "m_axis_tlast"),
    "a RAM that outlasts a reset": ("ram", r"(\w+_filled <= )\w+", r"\g<1>1", "bank", "of channel"),
    "channels that share a word": (
        "registers",
        r"(bank0_age2 <= )\w+",
        r"\1bank0_oldest",
        "own last word",
        "of channel",
    ),
    "a reset that keeps the channel": ("registers", r" channel_next = 2'h0;", ";", "take turns", "m_axis_tlast"),
    "no clip": ("lifted", r"(assign y1_output = ).*;", r"\1y1[4:0];", "output 1 is the result, clipped", "bad sample"),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.sampled
def test_a_fault_fails_both_checks(tmp_path, fault):
    name, pattern, new, from_prove, from_verify = FAULTS[fault]
    source = folder_for(tmp_path, name) / "core.v"
    found = re.search(pattern, source.read_text())
    edit(source, found[0], found.expand(new))
    with pytest.raises(CheckError, match=from_prove):
        posreal_sim.prove(tmp_path)
    with pytest.raises(CheckError, match=from_verify):
        posreal_sim.verify(tmp_path)


@pytest.mark.parametrize("options", [{"channels": 5}, {"samples_per_clock": 3}], ids=str)
@pytest.mark.sampled
def test_a_slow_core_is_followed_beyond_the_bench(tmp_path, options):
    posreal_hdl.export(posreal.build(slow_smoother("1e-5"), input="u8", effort=0.1, **options), tmp_path)
    figures = posreal_sim.verify(tmp_path).figures
    assert figures["range_crossed"] == 1 and figures["checkpoints"] > 0


@pytest.mark.parametrize("name", ["ram", "lifted window"])
def test_a_soak(tmp_path, name):
    assert soak(folder_for(tmp_path, name), 150_000).figures["samples"] >= 150_000


def run_quietly(folder, source, target):
    return run(folder, source, target, quiet, lambda done, total: None)


@pytest.mark.parametrize("columns", [2, 3, 7])
def test_columns_go_onto_channels(tmp_path, columns):
    samples = np.random.default_rng(0).integers(-128, 128, (50, columns))
    np.savetxt(tmp_path / "in.csv", samples, "%d", delimiter=",")
    summary = run_quietly(folder_for(tmp_path / "core", "registers"), tmp_path / "in.csv", tmp_path / "out.npy")
    exact = signal.sosfilt(STREAM_FILTERS["cascade"]["sos"], samples, axis=0)
    assert abs(np.load(tmp_path / "out.npy") - exact).max() < 1
    assert any("2 of the core's 3 channels" in warning for warning in summary.warnings) == (columns == 2)


def test_a_stereo_wav_comes_out_at_the_lower_rate(tmp_path):
    posreal_hdl.export(posreal.build({"b": [0.25] * 4}, input="s16", channels=2, decimate=4), tmp_path / "core")
    samples = np.random.default_rng(0).integers(-32768, 32768, (101, 2)).astype(np.int16)
    wavfile.write(tmp_path / "in.wav", 48_000, samples)
    run_quietly(tmp_path / "core", tmp_path / "in.wav", tmp_path / "out.wav")
    rate, results = wavfile.read(tmp_path / "out.wav")
    assert rate == 12_000 and abs(results - signal.lfilter([0.25] * 4, 1, samples, axis=0)[::4]).max() < 1


def test_no_sample_is_lost_and_each_clipped_one_is_counted(tmp_path, monkeypatch):
    monkeypatch.setattr("posreal.files.samples.protocols._VALUES_PER_BLOCK", 7)
    design = posreal.build({"b": [1, 1, 1]}, input="s8", samples_per_clock=4, output_format="s8")
    posreal_hdl.export(design, tmp_path / "core")
    # The sums at the limit are not clipped, and those after the last sample must not count.
    samples = np.r_[127, 0, 0, -128, 0, 0, np.random.default_rng(0).integers(-128, 128, 92), 127, 127, 127]
    np.save(tmp_path / "in.npy", samples)
    summary = run_quietly(tmp_path / "core", tmp_path / "in.npy", tmp_path / "out.npy")
    exact = np.convolve(samples, [1, 1, 1])[: len(samples)]
    assert np.load(tmp_path / "out.npy").ravel().tolist() == exact.clip(-128, 127).tolist()
    assert (summary.results, summary.clipped_by_core) == (101, np.count_nonzero(exact != exact.clip(-128, 127)))


def test_a_file_must_hold_whole_channels(tmp_path):
    posreal_hdl.export(posreal.build(STREAM_FILTERS["mixer"], input="s8", channels=2, effort=0.1), tmp_path / "core")
    np.save(tmp_path / "in.npy", np.zeros((9, 3)))
    with pytest.raises(InputError, match="each input of each of up to 2 channels"):
        run_quietly(tmp_path / "core", tmp_path / "in.npy", tmp_path / "out.npy")
