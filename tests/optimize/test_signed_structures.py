"""The structures of `--state any`, and the cores that come from them."""

import json
import re

import numpy as np
import pytest
from scipy import signal

import posreal
from cores import assert_promise
from posreal.optimize.signed_structures import signed_structures
from ringing_filters import hard_samples, random_case, states_and_outputs
from window_filters import means

NOTCH = {"sos": signal.tf2sos(*signal.iirnotch(0.05, 5)).tolist()}


@pytest.mark.parametrize(
    ("sos", "expected"),
    [
        (signal.ellip(5, 0.5, 50, 0.2, output="sos"), "an all-pass pair"),
        (signal.butter(3, 0.9, "high", output="sos"), "an all-pass pair"),
        (np.array(NOTCH["sos"]), "delta sections and a bypass"),
        (signal.cheby1(2, 1, [0.4, 0.5], "band", output="sos"), "coupled sections"),
        (np.array([[0, 0, 1, 1, -1, 0.5], [0, 1, 2, 1, -1, 0.5], [1, 3, 1, 1, 0, 0]]), "biquads"),
    ],
)
def test_every_structure_is_the_filter_after_its_lead(sos, expected):
    structures = list(signed_structures(posreal.System(sos=sos)))
    wanted = signal.sosfilt(sos, signal.unit_impulse(60))
    assert expected in {structure.name for structure in structures}
    for network, lead, name in structures:
        assert network.impulse(60 + lead).ravel() == pytest.approx(np.r_[np.zeros(lead), wanted], abs=1e-9), name


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.sampled
def test_random_filters_keep_the_promise_at_each_state_s_worst_case(seed):
    keys, options = random_case(seed)
    design = posreal.build(keys, **options)
    assert_promise(keys, design, hard_samples(design, 150), options["max_error"])


def test_the_ranges_are_reached():
    design = posreal.build(NOTCH, input="s16", state="any", effort=0.2)
    assert not design.positive
    values = states_and_outputs(design, hard_samples(design, 900))[:, :-1]
    highs = [design.graph.nodes[index].high for index in design.graph.states]
    assert np.max(values, axis=0) == pytest.approx(highs, rel=0.01)


def test_it_is_smaller_where_a_filter_rings_and_never_larger():
    def logic_cells(keys, state):
        return posreal.build(keys, input="s16", state=state, effort=0.3).cost.logic_cells

    assert logic_cells(NOTCH, "any") < 0.5 * logic_cells(NOTCH, "positive")
    for keys in ({"b": [0.2], "a": [1, -0.8]}, {"b": [0.3, 0.5, 0.2]}):
        assert logic_cells(keys, "any") <= logic_cells(keys, "positive")


def test_a_default_build_says_when_signed_state_would_be_much_smaller():
    def advice(keys, **options):
        return [note for note in posreal.build(keys, effort=0.2, **options).notes if "--state any" in note]

    (line,) = advice(NOTCH)
    positive, signed = (int(number.replace(",", "")) for number in re.findall(r"about ([\d,]*\d)", line))
    assert signed == pytest.approx(posreal.build(NOTCH, state="any", effort=0.2).cost.logic_cells, rel=0.25)
    assert positive >= 1.5 * signed
    assert len(advice({"b": means(24, 24, 24).tolist()}, decimate=24)) == 1
    assert advice({"b": [0.2], "a": [1, -0.8]}) == advice(NOTCH, arith="add-only") == []


def test_a_positive_filter_keeps_its_unsigned_output():
    keys = {"b": [0.006926898818759741], "a": [1, -2.5292710514476795, 2.153683418976008, -0.6174854687095689]}
    design = posreal.build(keys, input="u8", state="any", max_error=4, effort=0.2)
    assert not design.output.signed
    assert_promise(keys, design, hard_samples(design, 100), 4)


def test_a_very_slow_pair_takes_two_signed_states():
    keys = {"num": [3947.84], "den": [1, 88.8577, 3947.84], "domain": "s"}
    design = posreal.build(keys, input="s14", fs=125e6, state="any", effort=0.2)
    assert not design.positive and design.order <= 3 and design.error_bound < 1


def test_design_json_says_that_the_core_is_not_positive_and_reads_back():
    content = json.loads(json.dumps(posreal.build(NOTCH, state="any", effort=0.1).to_dict()))
    assert (content["version"], content["state"], content["positive"]) == (2, "any", False)
    assert posreal.Design.from_dict(content).to_dict() == content
    with pytest.raises(posreal.InputError):
        posreal.Design.from_dict(content | {"positive": True})


@pytest.mark.parametrize(
    ("options", "named"),
    [({"strict": True}, "--strict"), ({"arith": "add-only"}, "--arith add-only"), ({"horizon": 9}, "--horizon")],
)
def test_what_it_excludes_is_named(options, named):
    with pytest.raises(posreal.InputError, match=f"--state any and {named}"):
        posreal.build(NOTCH, state="any", **options)
