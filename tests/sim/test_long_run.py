"""Cores whose outputs would hardly move, or hardly come, in the samples that the bench can play."""

import functools
from dataclasses import replace

import pytest

import posreal
import posreal_hdl
import posreal_sim
from cores import FILTERS, slow_smoother
from posreal.base.progress import quiet
from posreal.datapath.reference import Reference
from posreal.files.build_folder import Folder
from posreal_sim import long_run as long_runs
from posreal_sim.long_run import long_run
from posreal_sim.netlist import Source

WINDOW = 16_384
KEYS = {
    "slow": slow_smoother("1e-9"),
    "pole off": slow_smoother("1.01e-9"),
    "gain off": slow_smoother("1e-9", gain="0.99"),
    "slow resonance": {
        "zeros": [],
        "poles": [["0.99999999", "1e-8"], ["0.99999999", "-1e-8"]],
        "gain": "1e-16",
        "domain": "z",
    },
    "window": {"b": [1 / WINDOW] * WINDOW},
    "short window": {"b": [1 / WINDOW] * (WINDOW - 1)},
    "resonator": FILTERS["resonator"],
}


@pytest.fixture(autouse=True)
def less_work(monkeypatch):
    monkeypatch.setattr(long_runs, "CORE_WORK", long_runs.CORE_WORK // 20)
    monkeypatch.setattr(long_runs, "MODEL_WORK", long_runs.MODEL_WORK // 20)
    monkeypatch.setattr(long_runs, "LEAST_NOISE", 1000)


@functools.cache
def core(name, **options):
    return posreal.build(KEYS[name], effort=0.2, **options)


@functools.cache
def verilog_of(name, **options):
    return posreal_hdl.to_verilog(core(name, **options), name="core")


def finding_of(path, design, verilog, netlist=None):
    return long_run(Folder(path, design, "core", verilog), Reference(design), netlist, quiet)


def test_a_slow_core_crosses_its_whole_range_and_says_so(tmp_path):
    posreal_hdl.export(core("slow"), tmp_path, name="core")
    result = posreal_sim.verify(tmp_path)
    assert result.figures["range_crossed"] == 1 and result.figures["loaded_states"]
    assert result.summary.endswith("the output crossed 100% of its range")


def test_a_serial_core_with_complex_poles_is_loaded_too(tmp_path):
    options = {"input": "s10", "arch": "serial", "decimate": 3}
    design = core("slow resonance", **options)
    finding = finding_of(tmp_path, design, verilog_of("slow resonance", **options))
    assert finding.fault is None and finding.reached_zero
    assert finding.range_crossed(design.output) > 0.5


@pytest.mark.parametrize("wrong", ["pole off", "gain off"])
def test_slow_verilog_that_is_off_by_a_hundredth_fails(tmp_path, wrong):
    assert "bit-exact model" in finding_of(tmp_path, core("slow"), verilog_of(wrong)).fault


@pytest.mark.parametrize("wrong", ["pole off", "gain off"])
def test_a_slow_graph_that_is_off_by_a_hundredth_fails(tmp_path, wrong):
    design = replace(core(wrong), system=core("slow").system)
    assert "exact filter" in finding_of(tmp_path, design, verilog_of(wrong)).fault


def test_running_alone_finds_it_too_as_it_must_on_a_netlist(tmp_path, monkeypatch):
    monkeypatch.setattr(long_runs, "NETLIST_SLOWDOWN", 1)
    design = replace(core("pole off"), system=core("slow").system)
    finding = finding_of(tmp_path, design, "", Source(verilog_of("pole off")))
    assert "exact filter" in finding.fault and not finding.loaded_states


def test_a_long_window_one_word_short_fails(tmp_path):
    right, short = core("window"), core("short window")
    finding = finding_of(tmp_path, right, verilog_of("window"))
    assert finding.fault is None and finding.range_crossed(right.output) == 1
    assert "bit-exact model" in finding_of(tmp_path, right, verilog_of("short window")).fault
    assert "exact filter" in finding_of(tmp_path, replace(short, system=right.system), verilog_of("short window")).fault


def test_one_result_in_a_million_is_checked_and_counted(tmp_path):
    design = core("resonator", decimate=2**20)
    finding = finding_of(tmp_path, design, verilog_of("resonator", decimate=2**20))
    assert finding.fault is None and finding.checkpoints > 3 and finding.reached_zero
    assert "output beats came" in finding_of(tmp_path, design, verilog_of("resonator", decimate=2**20 - 1)).fault
