"""Serial cores that decimate or have a front: the hardware against the model, and the model against scipy."""

import numpy as np
import pytest
from scipy import signal

import posreal
from cores import FILTERS, design_of, exact_response
from posreal.datapath.graph import Op
from serial_fronts import FRONTED, fronted_design
from serial_runs import assert_hardware_is_the_model
from window_filters import assert_promise, hard_samples, means, random_case


def noise(design, length):
    port = design.input
    return np.random.default_rng(1).integers(port.low, port.high + 1, (length, port.lanes))


@pytest.mark.parametrize(
    ("name", "input", "decimate"),
    [("fir", "s12", 2), ("cascade", "s16", 3), ("mixer", "s9", 5), ("gain", "u8", 16), ("resonator", "u8", 4)],
)
def test_a_decimating_core_gives_the_kept_outputs_on_time(name, input, decimate):
    design = design_of(name, arch="serial", input=input, decimate=decimate)
    samples = noise(design, 40)
    exact = exact_response(FILTERS[name], samples)[::decimate] / design.output.lsb
    assert abs(design.simulate(samples) - exact).max() <= design.error_bound < 1
    assert_hardware_is_the_model(design, samples)


def test_a_dropped_sample_of_an_fir_filter_takes_no_clock_for_its_taps():
    design = posreal.build({"b": signal.firwin(40, 0.2).tolist()}, arch="serial", input="s12", decimate=4)
    assert [design.clocks_for(k) for k in range(5)] == [48, 7, 7, 7, 48]


@pytest.mark.parametrize("name", FRONTED)
@pytest.mark.sampled
def test_a_core_with_a_front_is_the_model_and_the_filter(name):
    case = FRONTED[name]
    design = fronted_design(name)
    assert {node.op for node in design.graph.nodes if node.length} == case.kinds
    assert_promise(case.b, case.a, design)
    assert_hardware_is_the_model(design, hard_samples(case.b, case.a, design)[: 2 * len(case.b) + design.decimate])

    reread = posreal.Design.from_dict(design.to_dict())
    assert (reread.latency, reread.cycles_per_sample) == (design.latency, design.cycles_per_sample)


@pytest.mark.parametrize("seed", range(12))
def test_random_windows_and_rates_keep_the_promise(seed):
    b, a, options = random_case(seed)
    design = posreal.build({"b": b, "a": a}, **(options | {"arch": "serial", "arith": None}))
    assert_promise(b, a, design, options["max_error"])


@pytest.mark.parametrize("lengths", [(10,), (2,) * 9])
def test_short_windows_are_not_worth_their_lines(lengths):
    design = posreal.build({"b": means(*lengths).tolist()}, arch="serial", input="s12")
    assert design.graph.feeds == design.graph.inputs and design.cycles_per_sample == 18


def test_a_long_mean_takes_a_few_clocks_and_needs_no_clearing():
    length = 2**16
    design = posreal.build({"b": [1 / length] * length}, arch="serial", input="u12")
    assert (design.cycles_per_sample, design.reset_cycles) == (8, 0)
    samples = noise(design, length + 5000)[:, 0]
    exact = signal.fftconvolve(samples, np.ones(length) / length)[: len(samples)]
    assert abs(design.simulate(samples) - exact / design.output.lsb).max() <= design.error_bound


def test_a_cic_decimator_runs_its_program_once_a_block_and_has_no_line():
    design = posreal.build({"b": means(64, 64, 64).tolist()}, arch="serial", decimate=64)
    assert all(node.op is not Op.DELAY for node in design.graph.nodes)
    assert {design.clocks_for(k) for k in range(1, 64)} == {3}
