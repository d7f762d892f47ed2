import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

from cores import FILTERS, design_of, folder_of
from posreal import InputError
from posreal.base.progress import quiet
from posreal_sim.run import run

# Longer than two of the blocks in which a file of two channels is read.
SAMPLES = np.random.default_rng(0).integers(-(2**15), 2**15, (140_001, 2)).astype(np.int16)
EXACT = signal.lfilter(FILTERS["smoother"]["b"], FILTERS["smoother"]["a"], SAMPLES, axis=0)


def run_on_wav(folder, target):
    wavfile.write(folder / "in.wav", 48_000, SAMPLES)
    return run(folder, folder / "in.wav", folder / target, quiet, lambda done, total: None)


@pytest.mark.parametrize(("decimate", "arch"), [(7, "serial"), (135_000, "parallel")])
def test_every_kept_sample_gives_a_row(tmp_path, decimate, arch):
    options = {"input": "s16", "decimate": decimate, "arch": arch}
    folder_of(tmp_path, "smoother", **options)
    assert run_on_wav(tmp_path, "out.npy").results == len(EXACT[::decimate])
    run_on_wav(tmp_path, "out.csv")
    results = np.load(tmp_path / "out.npy")
    assert results == pytest.approx(EXACT[::decimate], abs=design_of("smoother", **options).output.lsb)
    assert (np.loadtxt(tmp_path / "out.csv", delimiter=",") == results).all()


def test_a_wav_file_has_the_lower_rate(tmp_path):
    summary = run_on_wav(folder_of(tmp_path, "smoother", input="s16", decimate=7, arch="serial"), "out.wav")
    rate, results = wavfile.read(tmp_path / "out.wav")
    assert (rate, len(results)) == (6857, 20_001)
    assert "6857.142857 Hz" in summary.warnings[0]
    with pytest.raises(InputError, match="too slow for a WAV file"):
        run_on_wav(folder_of(tmp_path, "smoother", input="s16", decimate=135_000, arch="parallel"), "out.wav")
