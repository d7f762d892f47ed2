import re

import pytest

import posreal_sim
from cores import break_a_coefficient, edit
from posreal import CheckError
from posreal.datapath.graph import Role
from posreal.datapath.kept_bits import kept_bits
from posreal_hdl.formal import properties_of
from signed_cores import narrow_a_signed_register, signed_design, signed_folder


@pytest.mark.parametrize("name", ["notch", "products", "window"])
def test_the_proof_leaves_the_ranges_to_analysis(tmp_path, name):
    result = posreal_sim.prove(signed_folder(tmp_path, name))
    assert result.status == "passed" and result.figures["ranges_proven"] is False
    shown, caveat = result.summary.split(". ", 1)
    assert "model's operation" in shown and "range" not in shown and "wraps" not in shown
    assert "its ranges" in caveat and "rest on analysis" in caveat
    assert ("running sum" in shown) == (name == "window")


def test_a_wrong_term_fails(tmp_path):
    break_a_coefficient(signed_folder(tmp_path, "notch"))
    with pytest.raises(CheckError, match="is the model's operation"):
        posreal_sim.prove(tmp_path)


def test_a_term_without_its_sign_fails(tmp_path):
    source = signed_folder(tmp_path, "notch") / "core.v"
    # A term that is narrower than its sum has its sign repeated.
    term = re.search(r"(_low = .*\{ )(x\d+\[\d+\]), \2,", source.read_text())
    edit(source, term[0], f"{term[1]}1'b0, {term[2]},")
    with pytest.raises(CheckError, match="is the model's operation"):
        posreal_sim.prove(tmp_path)


def test_a_register_one_bit_short_fails(tmp_path):
    narrow_a_signed_register(signed_folder(tmp_path, "notch"), "x1")
    with pytest.raises(CheckError, match=r"x1 takes the \d+ low bits"):
        posreal_sim.prove(tmp_path)


def test_a_wrong_reset_value_fails(tmp_path):
    source = signed_folder(tmp_path, "notch") / "core.v"
    reset = re.search(r"(x1_next = \d+'h)0+;", source.read_text())
    edit(source, reset[0], f"{reset[1]}1;")
    with pytest.raises(CheckError, match=r"x1 takes the \d+ low bits"):
        posreal_sim.prove(tmp_path)


def test_a_sum_that_keeps_too_few_bits_for_its_reader_fails(monkeypatch):
    def one_bit_fewer(graph, output):
        kept = kept_bits(graph, output)
        kept[graph.indices(Role.ADDER)[0]] -= 1
        return kept

    monkeypatch.setattr("posreal_hdl.formal.modular.kept_bits", one_bit_fewer)
    with pytest.raises(CheckError, match="of them are needed"):
        properties_of(signed_design("notch"))
