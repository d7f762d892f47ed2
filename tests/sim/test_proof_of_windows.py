"""The proof of cores with delay lines, running sums and decimation: each claim holds, and each can fail."""

import re

import pytest

import posreal
import posreal_hdl
import posreal_sim
from cores import edit, narrow_a_register
from handmade_cores import comb, echo, handmade, moments, two_rates, windows
from posreal import CheckError
from posreal.files.build_folder import Folder
from posreal_sim.proof import Obligation
from window_filters import means

IN_RAM = 30  # words
WRONG_WORD = "line0 gives the word of"
WRONG_WINDOW = "window0 is the sum of its last"
WRONG_BLOCK_SUM = "moment0 is the whole sum of its block"


@pytest.fixture(autouse=True)
def any_bound_will_do(monkeypatch):
    """A handmade graph is not the filter that its design names."""
    monkeypatch.setattr("posreal_sim.proof.check_claims", lambda design: None)


@pytest.fixture
def sums_are_too_long(monkeypatch):
    monkeypatch.setattr("posreal_hdl.formal.sums.MAX_ENUMERATED_WINDOW", 0)
    monkeypatch.setattr("posreal_hdl.formal.sums.MAX_ENUMERATED_BLOCK", 0)


def override(folder, register, value):
    """Give a register another next value, in the Verilog only. In `value`, NEXT is the one that it had."""
    update = re.search(rf" {register} <= (\w+);", (folder / "core.v").read_text())
    edit(folder / "core.v", update[0], f" {register} <= {value.replace('NEXT', update[1])};")


def assert_refuted(folder, claim):
    with pytest.raises(CheckError, match=f"not always so that {claim}"):
        posreal_sim.prove(folder)


def test_the_longest_window_needs_no_assumption_and_one_bad_word_fails(tmp_path):
    # Yosys writes words of 32 bits in a way of their own.
    result = posreal_sim.prove(handmade(tmp_path, windows, 65_536, bits=32))
    assert result.figures["assumptions"] == [] and "ssumed" not in result.summary
    assert "each delay line gives the right word, each running sum is the sum of its samples" in result.summary

    write = re.search(r"line0_ram\[\w+\] <= ", (tmp_path / "core.v").read_text())[0]
    edit(tmp_path / "core.v", write, f"{write}(line0_previous == 54321) ^ ")
    assert_refuted(tmp_path, WRONG_WORD)


def test_a_cic_decimator_is_proven(tmp_path):
    design = posreal.build({"b": means(8, 8, 8).tolist()}, input="u8", decimate=8, effort=0.1)
    assert design.graph.block == 8
    posreal_hdl.export(design, tmp_path)
    result = posreal_sim.prove(tmp_path)
    assert result.figures["assumptions"] == []
    assert "just the beats of samples 0, 8, 16, ... are delivered" in result.summary


@pytest.mark.parametrize("write", [echo, comb])
def test_a_line_that_is_tapped_or_fed_back_is_proven(tmp_path, write):
    assert posreal_sim.prove(handmade(tmp_path, write, IN_RAM, decimate=3)).status == "passed"


@pytest.mark.parametrize("length", [4, IN_RAM])
def test_a_line_one_word_short_fails(tmp_path, length):
    folder = handmade(tmp_path / "core", comb, length)
    source = (handmade(tmp_path / "short", comb, length - 1) / "core.v").read_text()
    # So that the proof finds all the signals that it names.
    spare = f"wire [8:0] line0_age{length - 1} = line0;\nendmodule"
    (folder / "core.v").write_text(source.replace("endmodule", spare))
    with pytest.raises(CheckError, match=f"not always so that {WRONG_WORD}|no memory line0_ram with the addresses"):
        posreal_sim.prove(folder)


@pytest.mark.parametrize(
    ("register", "value", "claim"),
    [
        ("line0_pointer", f"NEXT == {IN_RAM - 2} ? 0 : NEXT", f"({WRONG_WORD}|the addresses of line0)"),
        ("line0_filled", "1", WRONG_WORD),
        ("line0_filled", "0", WRONG_WORD),
        ("line0_filled", "rst ? line0_filled : NEXT", WRONG_WORD),
        ("window0", "rst && started ? window0 : NEXT", WRONG_WINDOW),
        ("window0", "NEXT + (line0_previous == 6 && line0_previous_next == 7)", WRONG_WINDOW),
    ],
    ids=["early wrap", "always filled", "never filled", "line not reset", "sum not reset", "sum drifts"],
)
def test_a_faulty_window_fails(tmp_path, register, value, claim):
    override(handmade(tmp_path, windows, IN_RAM), register, value)
    assert_refuted(tmp_path, claim)


@pytest.mark.parametrize(
    ("register", "value", "claim"),
    [
        ("block_count", "NEXT == 5 ? 0 : NEXT", "block_count comes round once in 6"),
        ("kept_count", "rst ? kept_count : NEXT", "kept_count comes round once in 3"),
        ("m_axis_tvalid", "NEXT || (advance && !rst && started && s_axis_tvalid)", "just one beat in 18"),
        ("moment0", "rst && started ? moment0 : NEXT", WRONG_BLOCK_SUM),
    ],
    ids=["short block", "counter not reset", "all beats kept", "sum not reset"],
)
def test_a_faulty_decimator_fails(tmp_path, register, value, claim):
    override(handmade(tmp_path, moments, 6, 1, decimate=3), register, value)
    assert_refuted(tmp_path, claim)


def test_an_output_that_is_not_the_sum_fails(tmp_path):
    edit(handmade(tmp_path, moments, 6, 1) / "core.v", "assign m_axis_tdata = ", "assign m_axis_tdata = 1'd1 ^ ")
    assert_refuted(tmp_path, "output 0 is the result")


def test_the_result_names_each_assumption(tmp_path, sums_are_too_long):
    result = posreal_sim.prove(handmade(tmp_path, two_rates, 6))
    # 255 * 6, 255 * (1 + 2 + ... + 6), and twice that.
    assert result.figures["assumptions"] == [
        "a block of 6 at full scale brings moment0 to 1530 at most",
        "a block of 6 at full scale brings moment1 to 5355 at most",
        "2 words of line0 sum to 10710 at most",
    ]
    assert "given what is assumed" in result.summary and "a difference, is never negative" in result.summary
    assert all(assumption in result.summary for assumption in result.figures["assumptions"])
    assert Folder.open(tmp_path).results()["prove"].figures == result.figures


@pytest.mark.parametrize(("register", "claim"), [("moment0", WRONG_BLOCK_SUM), ("window0", WRONG_WINDOW)])
def test_no_assumption_hides_a_sum_one_bit_short(tmp_path, sums_are_too_long, register, claim):
    narrow_a_register(handmade(tmp_path, two_rates, 6), register)
    assert_refuted(tmp_path, claim)


def test_all_that_the_induction_takes_as_given_is_true_of_real_runs(tmp_path, sums_are_too_long, monkeypatch):
    """With nothing given, over all inputs, stalls and resets, for long enough to fill the line."""

    def from_power_up(properties):
        given = [*properties.instances, *properties.assumptions]
        yield Obligation("runs", [], given, clock=9, from_power_up=True)

    monkeypatch.setattr("posreal_sim.proof._obligations", from_power_up)
    assert len(posreal_sim.prove(handmade(tmp_path, two_rates, 2, bits=2)).figures["assumptions"]) == 3
