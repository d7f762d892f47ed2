"""Extreme gains and odd options give a core that keeps its promise, or a clear refusal."""

import pickle
import re

import numpy as np
import pytest
from scipy import signal

import posreal
from cores import FILTERS, design_of
from posreal import InputError, NotFoundError
from posreal.report.summary import filter_in_words
from stream_cases import STREAM_FILTERS, by_scipy, random_options
from tunable_cores import core_of

GAINS = (1e-320, 1e-300, 1e-200, 1e-30, 1e-7, 1e9, 1e30, 1e200, 1e300)


def test_states_that_no_longer_reach_the_output_do_not_spoil_the_search():
    num = [[[-0.00891, 0, 0, 0], [1, 0]], [[0.31, 0, 0], [0, 0, 0, 0.00000126, 0]]]
    den = [[[1, -1.053, 0.45075, -0.0625], [1, -0.5]], [[1, -0.241, 0.0625], [1, -0.21, 0, 0, 0]]]
    design = posreal.build({"num": num, "den": den, "domain": "z"}, input="s4", output_bits=2)
    samples = np.random.default_rng(0).integers(-8, 8, (200, 2))
    for output in range(2):
        exact = sum(signal.lfilter(num[output][lane], den[output][lane], samples[:, lane]) for lane in range(2))
        assert abs(design.simulate(samples)[:, output] - exact / design.output.lsb).max() <= design.error_bound


def test_a_gain_beyond_doubles_is_refused():
    with pytest.raises(InputError, match=r"gain is 1e\+301.*scale its numerator"):
        posreal.build({"b": [1e300], "a": [1, -0.9]}, input="u32", output_bits=16)


@pytest.mark.parametrize("seed", range(40))
def test_random_gains_with_random_options(seed):
    random = np.random.default_rng(seed)
    keys = STREAM_FILTERS[random.choice(["smoother", "lead-lag", "fir", "gain", "mean"])]
    gain = random.choice(GAINS)
    _, options = random_options(seed)
    options |= {"input": random.choice(["u1", "s4", "s16", "u32"]), "max_error": random.choice([0.6, 1, 50])}
    if random.random() < 0.7:
        options |= {"output_format": None, "output_bits": int(random.choice([1, 2, 16, 40]))}
    try:
        design = posreal.build(keys | {"b": np.multiply(keys["b"], gain)}, effort=0, **options)
    except (InputError, NotFoundError) as refusal:
        assert re.search("--[a-z]|scale its numerator|rescale the filter", str(refusal))
        return
    samples = random.integers(design.input.low, design.input.high + 1, (48, design.channels))
    exact = by_scipy(keys, samples)[:: design.decimate] * (gain / design.output.lsb)
    codes = design.simulate(samples.ravel()).reshape(exact.shape)
    assert abs(codes - exact.clip(design.output.low, design.output.high)).max() <= design.error_bound + 1e-3


def test_an_output_that_may_always_be_zero_is_warned_of():
    assert "may always be 0" in " ".join(design_of("smoother", input="s16", output_bits=1).notes)
    assert "may always be 0" not in " ".join(design_of("smoother", input="s16", output_bits=8).notes)


def test_one_unsigned_output_bit_moves_or_is_warned_of():
    design = design_of("smoother", output_bits=1)
    assert design.simulate([design.input.high] * 100).max() == 1 or "may always be 0" in " ".join(design.notes)


def test_a_dc_gain_of_zero_stays_zero():
    high_pass = posreal.build({"num": [1, 0, 0], "den": [1, 1.4, 1], "domain": "s"}, fs=10, input="s8", effort=0)
    assert "DC gain 0," in filter_in_words(high_pass.system)
    assert "DC gain 0," in filter_in_words(posreal.System(b=[0.1, 0.2, -0.3], a=[1, -0.5]))


def test_the_three_values_can_be_pickled():
    values = [
        posreal.System(**FILTERS["cascade"]),
        posreal.realize(FILTERS["resonator"]),
        design_of("smoother"),
        design_of("resonator", input="s8", arch="serial"),
        core_of("smoother"),
    ]
    assert values[0].stable  # so that it holds what it has worked out
    for value in values:
        assert pickle.loads(pickle.dumps(value)).to_dict() == value.to_dict()
    step = pickle.loads(pickle.dumps(values[2])).simulate([1000] * 20)
    assert abs(step - signal.lfilter([0.2], [1, -0.8], [1000] * 20)).max() < 1
