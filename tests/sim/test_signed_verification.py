import numpy as np
import pytest

import posreal
import posreal_hdl
import posreal_sim
from posreal import CheckError
from posreal.datapath.stimuli import runs_for
from posreal.datapath.worst_states import WorstStates
from ringing_filters import hard_samples, states_and_outputs
from signed_cores import narrow_a_signed_register, notch, signed_design, signed_folder


@pytest.mark.parametrize("name", ["notch", "mixer", "window"])
def test_each_state_goes_as_far_as_on_inputs_from_its_simulated_response(name):
    design = signed_design(name)
    worst = WorstStates.of(design, 12_000)
    order = len(design.graph.states)
    ours = states_and_outputs(design, worst.run.samples)[:, :order]
    theirs = states_and_outputs(design, hard_samples(design, 300))[:, :order]
    # Truncation moves either by a few codes.
    slack = 0.01 * np.ptp(theirs, axis=0)
    assert (ours.max(axis=0) >= theirs.max(axis=0) - slack).all()
    assert (ours.min(axis=0) <= theirs.min(axis=0) + slack).all()
    assert not worst.is_cut_short
    # The certifier lets a window take any values from one sample to the next, which no input can make it do.
    assert worst.range_crossed > 0.9 or name == "window"


@pytest.mark.parametrize("samples", [0, 40])
def test_too_few_samples_cut_the_worst_cases_short(samples):
    worst = WorstStates.of(signed_design("notch"), samples)
    assert worst.is_cut_short and worst.range_crossed < 0.9 and len(worst.run.samples) < samples + 10


def test_a_positive_core_needs_none():
    assert WorstStates.of(posreal.build({"b": [0.5], "a": [1, -0.5]}, input="u4"), 1000) is None


@pytest.mark.parametrize("bench_samples", [12_000, 10], ids=["bench", "compiled"])
def test_a_register_one_bit_short_fails_on_its_own_worst_case(tmp_path, monkeypatch, bench_samples):
    # Without the other stimuli, which may find it too.
    monkeypatch.setattr("posreal_sim.verification.runs_for", lambda *given: [runs_for(*given)[0]])
    monkeypatch.setattr("posreal_sim.verification.MAX_BEATS", bench_samples)
    narrow_a_signed_register(signed_folder(tmp_path, "notch"), "x1")
    with pytest.raises(CheckError, match=r"of the input that drives x\d"):
        posreal_sim.verify(tmp_path)


def test_a_slow_core_says_that_its_worst_cases_were_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr("posreal_sim.long_run.MODEL_WORK", 4_000_000)
    monkeypatch.setattr("posreal_sim.long_run.CORE_WORK", 40_000_000)
    monkeypatch.setattr("posreal.datapath.stimuli.BRIEF_BEATS", 100)
    design = posreal.build(notch(2e-4, 5), input="s8", state="any", effort=0.2)
    posreal_hdl.export(design, tmp_path)
    result = posreal_sim.verify(tmp_path)
    assert not design.positive and result.figures["loaded_states"] > 0
    assert result.figures["worst_cases_cut_short"] and "cut short" in result.summary
