import pytest

from cores import folder_of, narrow_a_register
from posreal import CheckError
from posreal_sim.soak import soak


def test_a_soak_passes_and_can_fail(tmp_path):
    assert soak(folder_of(tmp_path, "smoother"), 150_000).figures["samples"] == 150_000
    narrow_a_register(tmp_path)
    with pytest.raises(CheckError, match="first bad sample"):
        soak(tmp_path, 150_000)


def test_a_core_is_reset_at_each_horizon(tmp_path):
    assert soak(folder_of(tmp_path, "integrator", horizon=50, input="s8"), 120).figures["samples"] == 120


def test_decimation_keeps_its_phase_from_block_to_block(tmp_path):
    assert soak(folder_of(tmp_path, "smoother", decimate=1000), 140_001).figures["samples"] == 140_001
