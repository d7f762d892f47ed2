"""Serial cores with signed state: the hardware against the model, and the model against scipy."""

import functools
import json

import numpy as np
import pytest
from scipy import signal

import posreal
import posreal_hdl
import posreal_sim
from cores import assert_promise, edit
from posreal.datapath.program import Format, bits_of_longest
from ringing_filters import hard_samples, random_case, states_and_outputs
from serial_runs import assert_hardware_is_the_model
from window_filters import means

NOTCH = signal.tf2sos(*signal.iirnotch(0.05, 5))
RESONANCE = [1, -1.2, 0.72]
MIXER = {
    "A": [[0.5, -0.6], [0.6, 0.5]],
    "B": [[1, -0.3], [0.2, 0.7]],
    "C": [[0.4, -1], [0.01, 0.02]],
    "D": [[0, 1], [0, 0]],
}
CASES = {
    "notch": ({"sos": NOTCH.tolist()}, {"input": "s24"}),
    "repeated poles": ({"sos": [[0.3, 0.1, 0.2, *RESONANCE]] * 2}, {"input": "u16", "decimate": 2}),
    "late": ({"b": [0, 0, 0, 0.5, -0.2], "a": RESONANCE}, {"input": "s8"}),
    "mixer": (MIXER | {"domain": "z"}, {"input": "s10"}),
    "behind a window": ({"b": means(70).tolist(), "a": RESONANCE}, {"input": "s8"}),
}


@functools.cache
def signed_design(name):
    keys, options = CASES[name]
    return posreal.build(keys, arch="serial", state="any", effort=0.3, **options)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.sampled
def test_the_hardware_is_the_model_and_the_filter_at_each_state_s_worst_case(name):
    design = signed_design(name)
    assert design.program.signed and not design.positive
    assert_promise(CASES[name][0], design, hard_samples(design, 150), 1)
    assert_hardware_is_the_model(design, hard_samples(design, 25))


@pytest.mark.parametrize("seed", range(200, 203))
def test_random_filters_keep_the_promise(seed):
    keys, options = random_case(seed)
    design = posreal.build(keys, **options | {"arch": "serial", "arith": None})
    assert_promise(keys, design, hard_samples(design, 150), options["max_error"])
    assert_hardware_is_the_model(design, hard_samples(design, 8))


def test_a_notch_takes_six_products_and_its_states_fill_their_words():
    design = signed_design("notch")
    assert design.cycles_per_sample == 13
    reached = abs(states_and_outputs(design, hard_samples(design, 400))[:, :-1]).max(axis=0)
    assert reached / 2 ** (design.program.format.word - 1) == pytest.approx(0.95, abs=0.04)


@pytest.mark.parametrize("keys", [{"b": [0.1], "a": [1, -1.3, 0.4]}, {"b": [1], "a": [1, 0.5]}])
def test_it_is_no_larger_than_the_default_unless_it_is_far_quicker(keys):
    core, default = (
        posreal.build(keys, arch="serial", input="s12", state=state, effort=0.3) for state in ("any", "positive")
    )
    is_far_quicker = 2 * core.cycles_per_sample <= default.cycles_per_sample
    assert core.cost.logic_cells <= default.cost.logic_cells or is_far_quicker


@pytest.mark.parametrize("bits", [3, 15, 16, 17, 31, 32, 33, 50])
def test_signed_limbs_add_up_to_their_coefficient(bits):
    random = np.random.default_rng(bits)
    for size in [2**bits - 1, 2**bits, *random.integers(1, 2**bits, 20).tolist()]:
        limbs = Format(8, 8, 16, 8).limbs(bits_of_longest([size], signed=True), signed=True)
        for coefficient in (size, -size):
            assert sum(limb.part_of(coefficient) << limb.low for limb in limbs) == coefficient


def test_design_json_reads_back_unless_its_words_are_too_narrow():
    content = json.loads(json.dumps(signed_design("notch").to_dict()))
    assert posreal.Design.from_dict(content).to_dict() == content
    content["program"]["places"]["word"] -= 1
    with pytest.raises(posreal.InputError, match="do not fit the words"):
        posreal.Design.from_dict(content)


def test_the_proof_leaves_the_ranges_to_analysis(tmp_path):
    posreal_hdl.export(signed_design("mixer"), tmp_path, name="core")
    assert "rest on analysis" in posreal_sim.prove(tmp_path).summary


def test_a_product_without_its_sign_fails_the_proof(tmp_path):
    posreal_hdl.export(signed_design("late"), tmp_path, name="core")
    edit(tmp_path / "core.v", "$signed(operand) *", "operand *")
    with pytest.raises(posreal.CheckError, match="partial0 takes"):
        posreal_sim.prove(tmp_path)
