"""No node leaves its range and no output leaves the bound, against references that share no code with posreal."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import posreal
from cores import FILTERS, assert_promise, design_of, exact_response, hard_samples

FORMS = [{}, {"arith": "add-only"}, {"arith": "multiply"}, {"arch": "serial"}]
DESIGNERS = {"butter": (), "cheby1": (1,), "cheby2": (40,), "ellip": (1, 40), "bessel": ()}
BANDS = ["lowpass", "highpass", "bandpass", "bandstop"]
INPUTS = st.builds("{}{}".format, st.sampled_from("us"), st.integers(1, 32))


@st.composite
def nonnegative_systems(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, inputs, outputs = draw(st.integers(1, 6)), draw(st.integers(1, 2)), draw(st.integers(1, 2))
    whole = random.random((n + outputs, n + inputs)) * (random.random((n + outputs, n + inputs)) < 0.6)
    whole[:n, :n] *= draw(st.sampled_from([0.3, 0.8, 0.96])) / max(abs(np.linalg.eigvals(whole[:n, :n])).max(), 0.3)
    whole = whole.round(draw(st.sampled_from([3, 17])))
    return {"A": whole[:n, :n], "B": whole[:n, n:], "C": whole[n:, :n], "D": whole[n:, n:], "domain": "z"}


@settings(max_examples=60)
@given(nonnegative_systems(), INPUTS, st.sampled_from(FORMS), st.sampled_from([0.6, 1, 1, 9]))
def test_random_nonnegative_systems(keys, input, form, max_error):
    design = posreal.build(keys, input=input, max_error=max_error, effort=0.05, **form)
    assert_promise(keys, design, hard_samples(keys, design, 120), max_error)


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("order", range(1, 11))
@pytest.mark.sampled
def test_scipy_designers(order, band):
    random = np.random.default_rng([order, BANDS.index(band)])
    designer = list(DESIGNERS)[(order + BANDS.index(band)) % len(DESIGNERS)]
    edges = random.uniform([0.1, 0.45], [0.35, 0.8]) if band.startswith("band") else random.uniform(0.05, 0.8)
    keys = {"sos": getattr(signal, designer)(order, *DESIGNERS[designer], edges, band, output="sos")}
    design = posreal.build(keys, input=random.choice(["s16", "u12", "s24"]), effort=0.1)
    samples = hard_samples(keys, design, 250)
    errors = design.simulate(samples) - exact_response(keys, samples) / design.output.lsb
    assert abs(errors).max() <= design.error_bound < 1


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize("input", ["u16", "s11"])
@pytest.mark.parametrize("name", sorted(set(FILTERS) - {"integrator"}))
@pytest.mark.sampled
def test_each_kind_of_filter_in_each_form(name, input, form):
    design = design_of(name, input=input, **form)
    samples = hard_samples(FILTERS[name], design, 80)
    assert_promise(FILTERS[name], design, samples)
    assert not design.simulate(np.vstack([samples, np.zeros((200, design.input.lanes), int)]))[-20:].any()


@pytest.mark.parametrize("arch", ["parallel", "serial"])
def test_a_split_input(arch):
    design = design_of("resonator", input="s12", method="ipr", arch=arch)
    assert_promise(FILTERS["resonator"], design, hard_samples(FILTERS["resonator"], design, 60))


@pytest.mark.parametrize("arch", ["parallel", "serial"])
@pytest.mark.parametrize("input", ["u10", "s10"])
@pytest.mark.parametrize("keys", [FILTERS["integrator"], {"b": [0.1], "a": [1, -1.1]}, {"b": [1], "a": [1, -1.2, 1]}])
def test_a_horizon(keys, input, arch):
    design = posreal.build(keys, input=input, horizon=70, arch=arch)
    for samples in np.split(hard_samples(keys, design, 70), 5):
        assert_promise(keys, design, samples)
    frozen = design.simulate([design.input.high] * 70 + [0] * 9)[70:]
    assert len(set(frozen)) == 1


def test_the_bound_is_nearly_reached_where_the_worst_case_is_easy():
    design = design_of("gain", input="u12")
    codes = np.arange(4096)
    assert 0.75 * design.error_bound < abs(design.simulate(codes) - 0.3 * codes / design.output.lsb).max()


def test_a_step_is_reached_to_the_last_bit():
    design = posreal.build({"b": [0.005], "a": [1, -0.995]})
    assert design.simulate([40000] * 4000)[-1] == 40000


def test_32_bits_with_rounded_repeated_poles():
    keys = {"b": [1e-3], "a": np.poly([0.9] * 3)}
    design = posreal.build(keys, input="u32", effort=0.1)
    assert_promise(keys, design, hard_samples(keys, design, 400))


def test_a_long_fir_filter():
    keys = {"b": signal.firwin(300, 0.2)}
    for arch in ("parallel", "serial"):
        design = posreal.build(keys, input="s16", arch=arch)
        samples = hard_samples(keys, design, 300)[:700]
        assert abs(design.simulate(samples) - exact_response(keys, samples)).max() <= design.error_bound < 1
    assert design.cycles_per_sample <= 300 + 16


@pytest.mark.parametrize("how", ["zoh", "bilinear"])
def test_a_continuous_filter_is_measured_from_its_discretized_form(how):
    design = posreal.build(signal.lti([6], [1, 5, 6]), fs=10, discretize=how, effort=0.1)
    b, a, _ = signal.cont2discrete(([6], [1, 5, 6]), 0.1, how)
    keys = {"b": b[0], "a": a}
    assert_promise(keys, design, hard_samples(keys, design, 100))


@pytest.mark.parametrize("arch", ["parallel", "serial"])
def test_a_horizon_that_ends_before_the_response_begins(arch):
    design = posreal.build({"b": [0, 0, 0.4], "a": [1, -1]}, input="s12", horizon=2, arch=arch)
    assert design.output.lsb == 1 and design.simulate([2047, -2048]).tolist() == [0, 0]


def test_a_horizon_too_long_to_follow_is_refused_at_once():
    with pytest.raises(posreal.InputError, match="from 1 to 33554432"):
        posreal.build(FILTERS["integrator"], horizon=10**9)


def test_a_one_bit_input_with_a_small_gain_still_reaches_the_output():
    design = posreal.build({"b": [0.001], "a": [1, -0.5]}, input="u1", max_error=0.6, effort=0.1)
    assert design.output.lsb == 2**-8
    assert abs(design.simulate([1] * 30)[-1] - 0.002 * 2**8) < 0.6


@pytest.mark.parametrize(("input", "bits", "max_error"), [("s16", 5, 16), ("u16", 4, 8), ("u16", 8, 1000)])
def test_a_loose_bound_leaves_a_narrow_output_room_for_the_signal(input, bits, max_error):
    design = design_of("smoother", input=input, output_bits=bits, max_error=max_error)
    assert_promise(FILTERS["smoother"], design, hard_samples(FILTERS["smoother"], design, 60), max_error)
    assert 2**16 / design.output.lsb >= 2**bits / 2
