import re

import pytest

import posreal_hdl
import posreal_sim
from cores import edit, folder_of, narrow_a_register
from posreal import CheckError
from serial_fronts import fronted_design


def replace_once(folder, pattern, replacement):
    source = folder / "core.v"
    found = re.search(pattern, source.read_text())
    edit(source, found[0], found.expand(replacement))


def test_a_decimating_core_is_proven_unless_it_keeps_the_wrong_samples(tmp_path):
    folder_of(tmp_path, "smoother", arch="serial", input="u6", decimate=3)
    assert "samples 0, 3, 6" in posreal_sim.prove(tmp_path).summary
    replace_once(tmp_path, r"(kept_between_next = )1'h0;", r"\g<1>1'h1;")
    with pytest.raises(CheckError, match="kept_count comes round once in 3"):
        posreal_sim.prove(tmp_path)


def fronted_folder(path, name):
    posreal_hdl.export(fronted_design(name), path, name="core")
    return path


@pytest.mark.parametrize("name", ["echoes", "thinned cic", "two rates"])
@pytest.mark.sampled
def test_a_core_with_a_front_is_proven(tmp_path, name):
    result = posreal_sim.prove(fronted_folder(tmp_path, name))
    assert result.status == "passed" and not result.figures["assumptions"]


def test_a_window_one_bit_short_fails(tmp_path):
    narrow_a_register(fronted_folder(tmp_path, "mean"), "window0")
    with pytest.raises(CheckError, match="window0 is the sum of its last 30 words"):
        posreal_sim.prove(tmp_path)


def test_a_block_sum_that_moves_at_the_wrong_step_fails(tmp_path):
    replace_once(fronted_folder(tmp_path, "two rates"), r"(assign moment0_when = step == )1'h1;", r"\g<1>2'h2;")
    with pytest.raises(CheckError, match="moment0 is the whole sum of its block"):
        posreal_sim.prove(tmp_path)
