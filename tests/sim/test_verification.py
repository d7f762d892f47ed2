import json
import re
import shutil

import pytest

import posreal_sim
from cores import break_a_coefficient, design_of, edit, folder_of, narrow_a_register
from posreal import CheckError, InputError, ToolError
from posreal.files.build_folder import Folder


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cascade", {"input": "s16"}),
        ("resonator", {"arith": "add-only"}),
        ("improper", {"arith": "multiply", "input": "u32"}),
        ("mixer", {"arch": "serial", "input": "s30"}),
        ("integrator", {"horizon": 50, "input": "s8"}),
        ("integrator", {"horizon": 20, "arch": "serial"}),
        ("resonator", {"decimate": 7, "input": "s12"}),
        ("fir", {"decimate": 3, "arch": "serial"}),
    ],
)
@pytest.mark.sampled
def test_a_good_core_passes_wherever_its_folder_is(tmp_path, name, options):
    moved = shutil.move(folder_of(tmp_path / "built", name, **options), tmp_path / "moved it's $here")
    result = posreal_sim.verify(moved)
    assert 0.3 < result.figures["worst_error"] <= design_of(name, **options).error_bound
    assert Folder.open(moved).results()["verify"] == result and result.status == "passed"


def test_a_wrong_coefficient_is_caught_and_its_waveform_kept(tmp_path):
    break_a_coefficient(folder_of(tmp_path, "smoother"))
    with pytest.raises(CheckError, match=r"first bad sample is sample \d+ of the impulse.*exact filter"):
        posreal_sim.verify(tmp_path, waves=True)
    assert "m_axis_tdata" in (tmp_path / "waves.vcd").read_text()
    assert Folder.open(tmp_path).results()["verify"].status == "failed"


def test_a_register_one_bit_short_is_caught(tmp_path):
    narrow_a_register(folder_of(tmp_path, "smoother"))
    with pytest.raises(CheckError, match=r"first bad sample.*full-scale step"):
        posreal_sim.verify(tmp_path)


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        (r"= m_axis_tready \| \w+;", "= 1'b1;", "while m_axis_tready was low|waits for m_axis_tready"),
        (r"if \(rst\) begin\s+x0_next = \S+;", "if (rst) begin", "first bad sample"),
    ],
    ids=["ignores back-pressure", "reset keeps the state"],
)
def test_a_broken_handshake_or_reset_is_caught(tmp_path, pattern, replacement, cause):
    source = folder_of(tmp_path, "smoother") / "core.v"
    edit(source, re.search(pattern, source.read_text())[0], replacement)
    with pytest.raises(CheckError, match=cause):
        posreal_sim.verify(tmp_path)


def test_a_count_of_samples_that_outlasts_a_reset_is_caught(tmp_path):
    source = folder_of(tmp_path, "smoother", decimate=5) / "core.v"
    edit(source, re.search(r"if \(rst\) begin\s+kept_count_next = \S+;", source.read_text())[0], "if (rst) begin")
    with pytest.raises(CheckError):
        posreal_sim.verify(tmp_path)


def test_a_late_expired_is_caught(tmp_path):
    edit(folder_of(tmp_path, "integrator", horizon=50, input="s8") / "core.v", "== 6'h31", "== 6'h32")
    with pytest.raises(CheckError, match="expired is 0 after 50"):
        posreal_sim.verify(tmp_path)


def test_a_core_that_matches_its_model_but_not_the_filter_is_caught(tmp_path, monkeypatch):
    # As if the certifier had erred. Otherwise it would refuse the bound before anything is simulated.
    monkeypatch.setattr("posreal_sim.examination.check_claims", lambda design: None)
    content = json.loads((folder_of(tmp_path, "smoother") / "design.json").read_text())
    content["filter"]["b"] = [0.20001]
    (tmp_path / "design.json").write_text(json.dumps(content))
    with pytest.raises(CheckError, match=r"output 0 is (\d+), the bit-exact model gives \1 and the exact filter"):
        posreal_sim.verify(tmp_path)


@pytest.mark.parametrize(("family", "arch"), [("ice40", "serial"), ("ecp5", "parallel")])
def test_the_synthesized_netlist(tmp_path, family, arch):
    result = posreal_sim.verify(folder_of(tmp_path, "smoother", input="s8", arch=arch), netlist=family)
    assert result.status == "passed"
    assert {"ice40": "SB_MAC16", "ecp5": "CCU2C"}[family] in (tmp_path / f"logs/verify-{family}/netlist.v").read_text()


def test_missing_tools_are_named(tmp_path, monkeypatch):
    folder_of(tmp_path, "gain")
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.raises(ToolError, match=r"C\+\+ compiler.*apt install g\+\+"):
        posreal_sim.verify(tmp_path)


def test_a_folder_that_is_no_build_says_how_to_make_one(tmp_path):
    with pytest.raises(InputError, match="posreal build"):
        posreal_sim.verify(tmp_path)
