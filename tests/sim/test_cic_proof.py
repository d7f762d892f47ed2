import re

import pytest

import posreal_hdl
import posreal_sim
from cic_filters import cic_design
from cores import edit
from posreal import CheckError


@pytest.mark.parametrize(("name", "assumptions"), [("plain", []), ("several blocks", ["cic0 stays in its range"])])
def test_the_proof_leaves_the_wrapping_to_analysis(tmp_path, name, assumptions):
    posreal_hdl.export(cic_design(name), tmp_path, name="core")
    result = posreal_sim.prove(tmp_path)
    assert result.status == "passed" and result.figures["assumptions"] == assumptions
    assert "wrapping of the integrators rests on analysis" in result.summary


@pytest.mark.parametrize("register", ["cic0_integrator1", "cic0_held1"])
def test_a_stage_with_a_stuck_bit_fails(tmp_path, register):
    posreal_hdl.export(cic_design("plain"), tmp_path, name="core")
    update = re.search(rf" {register} <= (.*);", (tmp_path / "core.v").read_text())
    edit(tmp_path / "core.v", update[0], f" {register} <= {update[1]} | 1'd1;")
    with pytest.raises(CheckError, match=f"{register} takes the"):
        posreal_sim.prove(tmp_path)
