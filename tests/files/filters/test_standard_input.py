import io
import json
import sys
from pathlib import Path

import pytest

from filter_files import BINARY, IIR, SOURCE, TEXT
from posreal.cli import main


@pytest.fixture
def piped(tmp_path, monkeypatch, capsys):
    """Runs a command line with this standard input. Gives (status, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)

    def run(content, line):
        data = content.encode() if isinstance(content, str) else content
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        return main(line.split()), *capsys.readouterr()

    return run


@pytest.mark.parametrize("name", ["ba.json", "sos.mat", "ba.npz", "sections.h"])
def test_the_format_is_told_by_content(piped, name):
    status, out, err = piped((TEXT | BINARY | SOURCE)[name][0], "info - --json")
    assert status == 0
    assert json.loads(out)["impulse"][: len(IIR)] == pytest.approx(IIR)
    assert "Read standard input as" in err


def test_a_core_is_built_and_tuned_from_it(piped):
    smoother = '{"b": [0.25], "a": [1, -0.75]}'
    assert piped(smoother, "build - -o core --tunable --input u8 --effort 0")[0] == 0
    assert Path("core/positive_filter.v").exists()
    status, out, _ = piped(smoother, "tune core - --json")
    assert status == 0
    assert json.loads(out)["words"]


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("\n", "realize -", "standard input is empty"),
        ("1\n", "build - - -o core --tunable", "- was given twice"),
        ("1\nx\n", "info -", "standard input: line 2"),
    ],
)
def test_refusals(piped, content, line, cause):
    status, _, err = piped(content, line)
    assert status == 2
    assert cause in err
