"""Edits to a core's Verilog that change what it does. Each must fail the proof, also in a folder of release 1."""

import re
import shutil
from pathlib import Path

import pytest

import posreal
import posreal_hdl
import posreal_sim
from posreal import CheckError

STORED = Path(__file__).parents[1] / "stored" / "v1"
FILTER = {"b": [0.1, 0.05], "a": [1, -0.9, 0.2]}


def lower(bits):
    """Takes so many off the number in a pattern's second group."""
    return lambda found: f"{found[1]}{int(found[2]) - bits}{found[3]}"


# Each is a pattern, its replacement, and the claim that then fails.
SERIAL_EDITS = {
    "a short rail": (r"(rail\d_next = accumulator\[)(\d+)(:)", lower(2), "rail"),
    "a short partial product": (r"(partial0 <= partial0_next\[)(\d+)(:)", lower(1), "partial|product"),
    "a narrow memory": (r"(reg \[)(\d+)(:0\] states )", lower(1), "states"),
    "a shallow memory": (r"(\] states \[)(\d+)(:0\])", lower(1), "no memory states with the addresses"),
    "one pair of samples": (
        r"sample0_next = s_axis_tdata;",
        "sample0_next = s_axis_tdata == 8'h5a && sample0 == 8'h33 ? 8'h00 : s_axis_tdata;",
        "sample0 is the sample that was taken",
    ),
    "no clearing at power-up": (r"reg clearing = 1'h1", "reg clearing = 1'h0", "clears its states"),
    "never ready again": (r"(assign s_axis_tready = .*);", r"\1 & sample0 != 8'h77;", "ready as soon as"),
    "a falling edge": (r"posedge( clk\)\s+operand <=)", r"negedge\1", "rising edge of clk"),
}
PARALLEL_EDITS = {
    "clocked by the reset": (r"clk(\)\s+x0 <=)", r"rst\1", "rising edge of clk"),
    "another power-up value": (r"( x0 = \d+'h)\w+;", r"\g<1>1;", "x0"),
    "a narrow port": (r"(?s)(output \[)(\d+)(:0\] m_axis_tdata;\s+\w+ \[)\2", r"\g<1>3\g<3>3", "port m_axis_tdata"),
    "hidden from synthesis": (r"\n(?=  always @\*)", "\n// synthesis translate_off\n", "directive"),
    "a macro": (r"\n(?=  always @\*)", "\n`ifdef FORMAL\n`endif\n", "macro"),
}
CASES = [("serial", name) for name in SERIAL_EDITS] + [("parallel", name) for name in PARALLEL_EDITS]


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fresh")
    for arch in ("parallel", "serial"):
        posreal_hdl.export(posreal.build(FILTER, input="s8", arch=arch), folder / arch, name="core")
    return folder


@pytest.mark.parametrize("is_stored", [False, True], ids=["fresh", "stored"])
@pytest.mark.parametrize(("arch", "name"), CASES)
@pytest.mark.sampled
def test_an_edit_fails_the_proof(tmp_path, fresh, is_stored, arch, name):
    pattern, replacement, claim = (SERIAL_EDITS | PARALLEL_EDITS)[name]
    folder = shutil.copytree((STORED if is_stored else fresh) / arch, tmp_path / arch)
    edited, count = re.subn(pattern, replacement, (folder / "core.v").read_text(), count=1)
    assert count == 1
    (folder / "core.v").write_text(edited)
    with pytest.raises(CheckError, match=f"the proof fails.*({claim})"):
        posreal_sim.prove(folder)
