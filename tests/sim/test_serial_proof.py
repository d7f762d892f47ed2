import re

import pytest

import posreal_sim
from cores import edit, folder_of
from posreal import CheckError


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
