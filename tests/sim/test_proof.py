import re

import pytest

import posreal_sim
from cores import break_a_coefficient, edit, folder_of, narrow_a_register
from posreal import CheckError, InputError, NotFoundError, ToolError
from posreal.files.build_folder import Folder
from posreal_hdl.formal import properties_of


@pytest.mark.parametrize(
    ("name", "options", "caveat"),
    [
        ("cascade", {}, "The error bound rests on analysis"),
        ("resonator", {"input": "s7", "method": "ipr"}, "output's width and the error bound rest on analysis"),
        ("cascade", {"input": "s8", "arith": "multiply"}, "output's width"),
        ("resonator", {"input": "s8", "arch": "serial"}, "output's width"),
        ("gain", {"arch": "serial"}, "on analysis"),
    ],
)
@pytest.mark.sampled
def test_good_cores_are_proven(tmp_path, name, options, caveat):
    result = posreal_sim.prove(folder_of(tmp_path, name, **options))
    assert result.status == "passed" and caveat in result.summary and result.figures["covers"] >= 2


def test_a_register_one_bit_short_fails(tmp_path):
    narrow_a_register(folder_of(tmp_path, "smoother"))
    with pytest.raises(CheckError, match="x0 takes its next value whole"):
        posreal_sim.prove(tmp_path)
    assert Folder.open(tmp_path).results()["prove"].status == "failed"


def test_an_accumulator_one_bit_short_fails(tmp_path):
    narrow_a_register(folder_of(tmp_path, "smoother", input="u8", arch="serial"), "accumulator")
    with pytest.raises(CheckError, match=r"accumulator (does not wrap|takes)"):
        posreal_sim.prove(tmp_path)


def test_a_wrong_term_fails(tmp_path):
    break_a_coefficient(folder_of(tmp_path, "smoother"))
    with pytest.raises(CheckError, match="the proof fails"):
        posreal_sim.prove(tmp_path)


@pytest.mark.parametrize("arch", ["parallel", "serial"])
def test_a_core_that_ignores_back_pressure_fails(tmp_path, arch):
    source = folder_of(tmp_path, "smoother", input="u8", arch=arch) / "core.v"
    edit(source, re.search(r"= m_axis_tready \| \w+;", source.read_text())[0], "= 1'b1;")
    with pytest.raises(CheckError, match="the proof fails"):
        posreal_sim.prove(tmp_path)


def test_a_vacuous_proof_is_noticed(tmp_path, monkeypatch):
    def with_an_unreachable_cover(design, **options):
        properties = properties_of(design, **options)
        properties.cover("x0 is above its range", f"x0 > {design.graph.nodes[0].high}")
        return properties

    monkeypatch.setattr("posreal_sim.proof.properties_of", with_an_unreachable_cover)
    with pytest.raises(CheckError, match="vacuous"):
        posreal_sim.prove(folder_of(tmp_path, "smoother"))


def test_a_time_out_is_unknown(tmp_path):
    with pytest.raises(NotFoundError, match="unknown"):
        posreal_sim.prove(folder_of(tmp_path, "smoother"), timeout=0)
    assert Folder.open(tmp_path).results()["prove"].status == "unknown"


def test_a_horizon_is_outside_the_proof(tmp_path):
    with pytest.raises(InputError, match="outside the proof"):
        posreal_sim.prove(folder_of(tmp_path, "integrator", horizon=50, input="s8"))


def test_without_the_extra_it_says_what_to_install(tmp_path, monkeypatch):
    folder_of(tmp_path, "gain")
    monkeypatch.setattr("posreal_sim.tools.search_path", lambda: str(tmp_path))
    with pytest.raises(ToolError, match=r"pip install '\.\[fpga\]'"):
        posreal_sim.prove(tmp_path)
