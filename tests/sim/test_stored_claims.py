"""Nothing that a build folder says of itself is taken on trust."""

import hashlib
import json
from dataclasses import replace

import pytest

import posreal_sim
from cores import design_of, edit, folder_of
from posreal import CheckError, Design, InputError
from posreal.datapath import reference
from posreal.files.build_folder import Folder, Result
from posreal.report.publish import record


def rewrite(folder, change):
    content = json.loads((folder / "design.json").read_text())
    change(content)
    (folder / "design.json").write_text(json.dumps(content))


def another_filter(content):
    content["filter"]["b"] = [0.4]
    content["error_bound"] = 300


CHANGES = {
    "another filter": (another_filter, "bound of 300 LSB, where its filter and its core give 25"),
    "a loose bound": (lambda content: content.update(error_bound=content["error_bound"] * 1.02), "its core give"),
    "a tight bound": (lambda content: content.update(error_bound=content["error_bound"] * 0.99), "can be certified"),
    "an unstable filter": (lambda content: content["filter"].update(a=[1, -1.5]), "not stable"),
}


@pytest.mark.parametrize("check", [posreal_sim.verify, posreal_sim.prove])
@pytest.mark.parametrize("name", CHANGES)
def test_a_bound_that_does_not_follow_fails_every_check(tmp_path, check, name):
    change, cause = CHANGES[name]
    rewrite(folder_of(tmp_path, "smoother", input="u8"), change)
    with pytest.raises(CheckError, match=cause):
        check(tmp_path)
    assert Folder.open(tmp_path).results()[check.__name__].status == "failed"


@pytest.mark.parametrize("options", [{}, {"state": "any"}])
def test_a_program_must_compute_its_graph(options):
    design = design_of("resonator", input="s8", arch="serial", **options)
    program = design.program
    row, *other_rows = program.stored
    step, *other_steps = row.steps
    for steps in (
        (step._replace(coefficient=step.coefficient - 1), *other_steps),
        tuple(other_steps),
    ):
        changed = replace(program, stored=(row._replace(steps=steps), *other_rows))
        with pytest.raises(InputError, match="program"):
            replace(design, program=changed)
    assert Design.from_dict(design.to_dict()).program == program


@pytest.mark.parametrize("file", ["core.v", "design.json"])
def test_a_result_is_of_the_files_that_it_checked(tmp_path, file):
    folder_of(tmp_path, "smoother", input="u8")
    record(Folder.open(tmp_path), Result("prove", "passed", "The first summary"))
    digest = hashlib.sha256((tmp_path / file).read_bytes()).hexdigest()
    page = (tmp_path / "report.html").read_text()
    assert "The first summary" in page and f"<code>{file}</code> with SHA-256 <code>{digest[:16]}" in page

    edit(tmp_path / file, "\n", " \n")
    record(Folder.open(tmp_path), Result("verify", "passed", "The second summary"))
    page = (tmp_path / "report.html").read_text()
    assert "The second summary" in page and "The first summary" not in page and digest[:16] not in page


@pytest.mark.parametrize("sample", [0, 7, 30])
def test_a_fault_in_the_shared_route_to_the_exact_response_shows(tmp_path, monkeypatch, sample):
    right = reference.ideal_response

    def faulty(*arguments):
        response = right(*arguments)
        response.impulse[sample] += 1e-6
        return response

    monkeypatch.setattr(reference, "ideal_response", faulty)
    with pytest.raises(CheckError, match="two routes"):
        posreal_sim.verify(folder_of(tmp_path, "smoother"))
