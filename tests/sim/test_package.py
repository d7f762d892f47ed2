"""A packaged core's bench passes where there is no posreal, and fails on a wrong core."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import posreal
import posreal_hdl
import posreal_sim
from cores import FILTERS, break_a_coefficient, design_of, edit, narrow_a_register, slow_smoother
from posreal import CheckError, InputError, filters
from posreal.base.environment import environment
from posreal.cli import main
from posreal_sim import verilator
from posreal_sim.handover import stimuli
from posreal_sim.tools import search_path
from tunable_cores import core_of

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")

STORED = Path(__file__).parents[1] / "stored"
CORES = {
    "parallel": lambda: design_of("smoother"),
    "serial": lambda: design_of("resonator", input="s16", arch="serial"),
    "signed": lambda: design_of("resonator", input="s8", state="any"),
    "matrix": lambda: design_of("mixer", input="s9"),
    "horizon": lambda: design_of("integrator", input="s8", horizon=30),
    "channels": lambda: design_of("smoother", input="s8", channels=3, decimate=2, output_format="u5"),
    "serial channels": lambda: design_of("smoother", input="u8", channels=3, arch="serial"),
    "wide": lambda: design_of("smoother", input="u8", samples_per_clock=4, decimate=2),
    "window": lambda: posreal.build(filters.average(length=200), input="u8"),
    "cic": lambda: posreal.build(filters.average(length=16, stages=3), input="u1", decimate=16, state="any"),
    "slow": lambda: posreal.build(slow_smoother("1e-9"), input="s8", effort=0.2),
    "slow serial": lambda: posreal.build(slow_smoother("1e-7"), input="u8", arch="serial", effort=0.2),
    "tunable": lambda: core_of("smoother"),
    "tunable window": lambda: core_of("mean", channels=2),
    "tunable serial": lambda: core_of("fir", arch="serial"),
}


@pytest.fixture(autouse=True)
def short_benches(monkeypatch):
    monkeypatch.setattr(stimuli, "WORK", stimuli.WORK // 8)


def packaged(path, kind, name="core"):
    posreal_hdl.export(CORES[kind](), path / "build", name=name)
    figures = posreal_sim.package(path / "build", path / "out").figures
    shutil.rmtree(path / "build")
    return path / "out", figures


def on_icarus(folder, *options):
    """The last line, which must agree with the exit status."""
    subprocess.run(["iverilog", *options, "core_tb.v", "core.v"], cwd=folder, check=True)
    done = subprocess.run(["vvp", "a.out"], cwd=folder, capture_output=True, text=True, timeout=200)
    last = done.stdout.splitlines()[-1]
    assert done.returncode == last.startswith("FAIL")
    return last


@pytest.mark.parametrize("kind", CORES)
def test_the_bench_passes_on_every_kind_of_core(tmp_path, kind):
    folder, figures = packaged(tmp_path, kind)
    assert on_icarus(folder, "-g2005").startswith(f"PASS: {figures['output_beats']} results")
    assert figures["range_crossed"] > 0.3
    assert bool(figures["loaded_states"]) == kind.startswith("slow")


@pytest.mark.parametrize("stored", ["v1/parallel", "v1/serial", "v2/serial-windows", "v4/butterworth"])
def test_a_stored_folder_is_packaged_as_it_is(tmp_path, stored):
    posreal_sim.package(STORED / stored, tmp_path)
    assert (tmp_path / "core.v").read_bytes() == (STORED / stored / "core.v").read_bytes()
    assert on_icarus(tmp_path).startswith("PASS")


def replacing(pattern, replacement):
    def change(folder):
        source, count = re.subn(pattern, replacement, (folder / "core.v").read_text(), count=1)
        assert count
        (folder / "core.v").write_text(source)

    return change


def without_the_last_vectors(folder):
    lines = (folder / "core_tb.mem").read_text().splitlines(keepends=True)
    (folder / "core_tb.mem").write_text("".join(lines[:-5]))


FAULTS = {
    "a wrong coefficient": ("parallel", break_a_coefficient, r"first bad sample is result \d+ of the impulse"),
    "a short register": ("parallel", narrow_a_register, "first bad sample .* of the full-scale step"),
    "a short slow register": ("slow", narrow_a_register, "first bad sample"),
    "a wrong slow coefficient": ("slow serial", replacing(r"(product <= ).*;", r"\1partial0 >> 1;"), "first bad"),
    "never ready": ("serial", replacing(r"(assign s_axis_tready = ).*;", r"\g<1>0;"), "hangs"),
    "never valid": ("serial", replacing(r"(m_axis_tvalid <= ).*;", r"\g<1>0;"), "hangs"),
    "unknown": ("serial", replacing(r"(m_axis_tvalid <= ).*;", r"\g<1>1'bx;"), "unknown"),
    "no back pressure": ("parallel", replacing(r"= m_axis_tready \| \w+;", "= 1;"), "first bad sample|went away"),
    "no reset of a state": ("parallel", replacing(r"if \(rst\) begin(\s+x0_next)", r"if (0) begin\1"), "first bad"),
    "ready in a reset": ("parallel", replacing(r"= ~ rst;", "= 1;"), "during a reset"),
    "no last": ("channels", replacing(r"(assign m_axis_tlast = |m_axis_tlast <= ).*;", r"\g<1>0;"), "m_axis_tlast"),
    "no expiry": ("horizon", replacing(r"(assign expired = |expired <= ).*;", r"\g<1>0;"), "expired"),
    "no packets": ("tunable", replacing(r"(assign s_axis_config_tready = ).*;", r"\g<1>0;"), "configuration port"),
    "no vectors": ("parallel", lambda folder: (folder / "core_tb.mem").unlink(), "vectors"),
    "too few vectors": ("parallel", without_the_last_vectors, "vectors"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_the_bench_fails_on_a_wrong_core(tmp_path, name):
    kind, change, cause = FAULTS[name]
    folder, _ = packaged(tmp_path, kind)
    change(folder)
    assert re.match(f"FAIL: .*({cause})", on_icarus(folder))


def test_a_core_that_is_late_fails(tmp_path):
    folder, _ = packaged(tmp_path, "serial")
    edit(folder / "core.v", "= ~ rst;", "= ~ rst & ~ m_axis_tvalid;")
    assert "the latency or the rate" in on_icarus(folder)


def test_a_bench_for_a_netlist_needs_only_the_ports(tmp_path):
    folder, _ = packaged(tmp_path, "slow")
    edit(folder / "core.v", "x0", "renamed")
    assert on_icarus(folder, "-DPORTS_ONLY", "-g2012").startswith("PASS")


@pytest.mark.parametrize(("kind", "is_right"), [("slow", True), ("parallel", False)])
@pytest.mark.thorough
def test_the_bench_runs_on_verilator(tmp_path, kind, is_right):
    folder, _ = packaged(tmp_path, kind)
    if not is_right:
        break_a_coefficient(folder)
    with verilator.build_area("binary", lambda message: None) as area:
        sources = [folder / "core_tb.v", folder / "core.v"]
        # The wheel's makefile leaves out the flag that delays need.
        subprocess.run(["verilator", "--binary", "-CFLAGS", "-std=c++20", "--Mdir", area, *sources], check=True)
        done = subprocess.run([area / "Vcore_tb"], cwd=folder, capture_output=True, text=True)
    assert re.findall(r"(?m)^(PASS|FAIL)", done.stdout) == ["PASS" if is_right else "FAIL"]
    assert (done.returncode == 0) == is_right


def test_fusesoc_simulates_and_lints_a_core_whose_names_are_not_plain(tmp_path):
    title = 'x ? (y) "$HOME" */ `stop\n- {on: 1}'
    posreal_hdl.export(posreal.build(FILTERS["smoother"] | {"name": title}), tmp_path / "build", name="on")
    posreal_sim.package(tmp_path / "build", tmp_path / "out")
    (tmp_path / "work").mkdir()

    def fusesoc(target):
        command = ["fusesoc", "--cores-root", "../out", "run", "--target", target, "on"]
        with environment({"PATH": search_path()}), environment(verilator.locate()):
            return subprocess.run(command, cwd=tmp_path / "work", capture_output=True, text=True)

    simulated, linted = fusesoc("sim"), fusesoc("lint")
    assert (simulated.returncode, linted.returncode) == (0, 0) and "\nPASS" in simulated.stdout
    edit(tmp_path / "out" / "on.v", "= ~ rst;", "= 1;")
    assert fusesoc("sim").returncode


def test_the_command_says_what_it_wrote_and_loses_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("a", "b"):
        posreal_hdl.export(design_of("gain"), name, name="core")
    assert main(["package", "a", "-o", "out", "--json"]) == 0
    printed, said = capsys.readouterr()
    assert sorted(json.loads(printed)["files"]) == sorted(os.listdir("out")) and "posreal verify" in said
    with pytest.raises(InputError, match="another build folder"):
        posreal_sim.package("a", "b")
    with pytest.raises(InputError, match="is a file"):
        posreal_sim.package("a", "out/core.v")
    edit(tmp_path / "a" / "design.json", "[0.3]", "[0.31]")
    with pytest.raises(CheckError, match="does not hold up"):
        posreal_sim.package("a", "out")
