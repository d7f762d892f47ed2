"""The benchmarks' rivals still build, and keep the accuracy that makes the comparison fair."""

import importlib
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from scipy import signal

from posreal.datapath.ports import Port


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module


def test_the_biquads_keep_their_error_below_one_code(benchmark):
    hardware = benchmark("hardware")
    sos, _ = hardware.PARALLEL_FILTERS["One-pole smoother"]
    port = Port(1, 16, False)
    samples = hardware.stimulus(sos, port)
    codes = benchmark("biquads").shift_add(sos, "u16").simulate(samples)
    assert abs(codes - signal.sosfilt(sos, samples)).max() < 1
    plain = hardware.simulate(benchmark("biquads").plain(sos, port), samples)
    assert abs(plain - signal.sosfilt(sos, samples)).max() < 1


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
def test_the_direct_verilog_keeps_within_its_bound(benchmark, monkeypatch):
    windows = benchmark("windows")
    monkeypatch.setattr(windows, "LEVELS", 3)
    monkeypatch.setattr(windows, "NOISE_SAMPLES", 2000)
    for row in windows.ROWS.values():
        assert windows.worst_error(row, row.peer.verilog()) <= max(map(abs, row.peer.error_range())) < 1

    row = windows.ROWS["Mean of 1000"]
    too_coarse = replace(row.peer, factors=row.peer.factors[:-1])
    assert 1 < windows.worst_error(row, too_coarse.verilog()) <= max(map(abs, too_coarse.error_range()))


@pytest.mark.parametrize("kind", ["Parallel", "Serial", "Window", "Tunable smoother"])
@pytest.mark.sampled
def test_no_mutant_that_changes_a_core_is_proven(benchmark, tmp_path, kind):
    mutants = benchmark("mutants")
    outcomes = mutants.tally(kind, 3, tmp_path)
    assert outcomes[mutants.FAILED] and not outcomes[mutants.MISSED]
