import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

from cores import FILTERS, exact_response, folder_of, narrow_a_register
from posreal.cli import main


@pytest.fixture
def posreal(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds NAME.json for each test filter. Gives (status, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("POSREAL_DEBUG", "1")
    for name, keys in FILTERS.items():
        Path(f"{name}.json").write_text(json.dumps(keys))
    return lambda line: (main(line.split()), *capsys.readouterr())


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_help_loads_no_numeric_library():
    code = "import sys; from posreal.cli import main; main(['--help']); print(sorted(sys.modules))"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "verify" in said and "'numpy'" not in said and "'amaranth'" not in said


def test_info(posreal):
    status, out, err = posreal("info --b 0.1 --a 1,-0.9 --json")
    facts = json.loads(out)
    assert facts["impulse"] == pytest.approx(0.1 * 0.9 ** np.arange(64))
    assert (status, facts["stable"], facts["positive_realization"]) == (0, True, "yes")
    assert "order 1, DC gain 1" in err
    assert "negative" in posreal("info resonator.json")[1]
    assert "peak gain 1e+08" in posreal("info --b 1 --a 1,0.99999999")[2]


def test_a_saved_realization_builds_as_it_stands(posreal):
    status, out, _ = posreal("realize resonator.json --method ipr --charge-routing -o saved.json --json")
    assert status == 0 and json.loads(out) == json.loads(Path("saved.json").read_text())
    assert np.sum(json.loads(out)["A"], axis=0).max() < 1
    status, out, _ = posreal("build saved.json -o out --input s8 --effort 0 --json")
    assert (status, json.loads(out)["method"], json.loads(out)["top"]) == (0, "ipr", "saved")


def test_the_free_diagonal_of_a_metzler_form(posreal):
    _, out, _ = posreal("realize --num 0.1,1,4,12 --den 1,9,25,17 --domain s --diagonal 3,3 --json")
    assert np.diag(json.loads(out)["A"]).tolist() == [-3, -3, -3]
    assert posreal("realize --num 0.1,1,4,12 --den 1,9,25,17 --domain s --diagonal 3,3 --max-order 2")[0] == 4


def test_build_writes_the_same_bytes_anywhere(posreal):
    for folder in ("a", "deep/er"):
        status, out, _ = posreal(f"build smoother.json -o {folder} --effort 0.1")
        assert status == 0 and "adders" in out
    assert contents("a") == contents("deep/er")
    assert set(contents("a")) == {"smoother.v", "design.json", "report.html", "network.dot"}
    design = json.loads(contents("a")["design.json"])
    assert (design["format"], design["version"], design["verilog"]) == ("posreal.design", 1, "smoother.v")
    assert design["output"] == {"lanes": 1, "bits": 16, "signed": False, "lsb": 1.0}


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("build nowhere.json -o out", 2, "nowhere.json"),
        ("build -o out", 2, "either a filter file"),
        ("build integrator.json -o out", 2, "--horizon"),
        ("build smoother.json -o out --name module", 2, "keyword"),
        ("build smoother.json -o out --name 3dB", 2, "identifier"),
        ("build smoother.json -o out --arch serial --arith shift-add", 2, "always multiplies"),
        ("build smoother.json -o out --method magic", 2, "shift"),
        ("build smoother.json -o gain.json", 2, "is a file"),
        ("build --num 1 --den 1,1 -o out", 2, "--domain"),
        ("build --num 1 --den 1,1 --domain s -o out", 2, "--fs"),
        ("build resonator.json -o out --strict", 3, "negative"),
        ("realize cascade.json --max-order 2 -o out/design.json", 4, "--max-order"),
        ("realize smoother.json -o out", 2, "is a folder"),
        ("verify nowhere", 2, "posreal build"),
        ("verify out --port x --waves", 2, "--port"),
        ("synth out --board abacus", 2, "icebreaker"),
        ("run out nowhere.csv -o y.csv", 2, "nowhere.csv"),
    ],
)
def test_a_refusal_has_its_status_and_cause_and_loses_nothing(posreal, line, status, cause):
    before = contents(folder_of(Path("out"), "gain"))
    got, out, err = posreal(line)
    assert (got, out) == (status, "") and cause in err
    assert contents("out") == before


def test_verify_exits_with_0_1_or_5(posreal, monkeypatch):
    status, out, _ = posreal("build smoother.json -o out --name core --effort 0.1 --verify --json")
    assert status == 0 and json.loads(out)["verify"]["worst_error"] < 1
    narrow_a_register(Path("out"))
    status, out, err = posreal("verify out --json")
    assert (status, json.loads(out)["status"]) == (1, "failed") and "first bad sample" in err
    monkeypatch.setenv("CXX", "none")
    assert posreal("verify out")[0] == 5


def test_run_filters_each_channel_of_a_long_file(posreal):
    folder_of(Path("out"), "cascade", input="s16")
    samples = np.random.default_rng(0).integers(-32768, 32768, (300_000, 2)).astype(np.int16)
    wavfile.write("in.wav", 48000, samples)
    assert posreal("run out in.wav -o y.npy")[0] == posreal("run out in.wav -o y.wav")[0] == 0
    for channel in (0, 1):
        wanted = exact_response(FILTERS["cascade"], samples[-3000:, [channel]])[-2000:, 0]
        assert abs(np.load("y.npy")[-2000:, channel] - wanted).max() < 1
    assert (wavfile.read("y.wav")[1] == np.load("y.npy")).all()
    Path("in.csv").write_text("1\n2\n40000\n")
    status, _, err = posreal("run out in.csv -o y.npy")
    assert status == 2 and "3" in err and "40000" in err


def test_boards_are_listed(posreal):
    assert set(json.loads(posreal("boards --json")[1])) == {"icebreaker", "ulx3s-25f", "tang-nano-9k", "arty-a7"}


def test_a_fault_of_our_own_is_no_traceback(posreal, monkeypatch):
    monkeypatch.delenv("POSREAL_DEBUG")
    monkeypatch.setattr("posreal.realizations.driver.judge", lambda *arguments: 1 / 0)
    status, _, err = posreal("info gain.json")
    assert status == 1 and "Traceback" not in err and "report it" in err
