"""The certifier's strides, against its own samples on quick filters and against exact arithmetic on slow ones."""

from dataclasses import replace
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import signal, sparse

import posreal
from cores import FILTERS, assert_promise, design_of, hard_samples, interpret
from posreal import NotFoundError, System
from posreal.datapath.bound import certify
from posreal.datapath.graph import Op
from posreal.datapath.ideal import Target
from posreal.datapath.operations import value_at_rest
from posreal.datapath.request import Request
from posreal.datapath.response import Uncertified
from posreal.datapath.specification import Specifications
from posreal.optimize.builder import Builder
from posreal.optimize.centring import centre_and_certify

DIGITS = 200


@pytest.fixture
def always_strides(monkeypatch):
    return lambda: monkeypatch.setattr(Target, "takes_strides", lambda self, A=None: True)


def spec_of(system, input, signed):
    return Specifications(system, Request(input, 1, None, "parallel", None, None)).of(split=False, signed=signed)


def bound_for(design, system):
    spec = spec_of(system, str(design.input), design.output.signed)
    return certify(design.graph, replace(spec, lsb=design.output.lsb)).bound


@pytest.mark.parametrize("name", ["smoother", "cascade", "resonator", "fir", "gain", "improper", "mixer"])
def test_strides_and_samples_give_one_bound_and_one_span(name, always_strides):
    design = design_of(name, input="s12")
    span = Target(design.system, 12, None).span(-2048, 2047)
    always_strides()
    assert bound_for(design, design.system) == pytest.approx(design.error_bound, abs=0.015)
    assert Target(design.system, 12, None).span(-2048, 2047) == pytest.approx(span, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "options"),
    [("cascade", {}), ("resonator", {"method": "ipr", "input": "s10"}), ("mixer", {"arch": "serial"})],
)
def test_a_core_that_is_built_in_strides_keeps_the_promise(name, options, always_strides):
    always_strides()
    design = posreal.build(FILTERS[name], effort=0.2, **options)
    assert_promise(FILTERS[name], design, hard_samples(FILTERS[name], design, 60))


def smoother_behind(front, shift):
    """x' = x - x / 2^shift + front(u), where the output is x / 2^(shift + 4)."""

    def graph(offsets):
        builder = Builder()
        fed = front(builder, builder.input((Op.INPUT, 0), 1))
        state = builder.state("x", 1, builder.stage(fed))
        kept = builder.subtract(state, builder.shift(state, -shift), "x")
        builder.set_next(state, builder.add(kept, fed, "x"))
        return builder.finish([builder.shift(state, -shift - 4)])

    return graph


def truncated_window(builder, u):
    return builder.window(builder.shift(u, -1), 32)


@pytest.mark.parametrize(
    ("front", "keys"),
    [
        (truncated_window, {"b": [0] + [2.0**-11] * 32, "a": [1, -63 / 64]}),
        (truncated_window, {"b": [0] + [2.0**-11] * 31, "a": [1, -0.985]}),
        (
            lambda builder, u: builder.block_sum(u, 16),
            {"b": [0] * 16 + [2.0**-10] * 16, "a": [1] + [0] * 15 + [-63 / 64]},
        ),
        (lambda builder, u: builder.block_sum(u, 16), {"b": [0] * 16 + [2.0**-10], "a": [1, -0.999016]}),
    ],
)
def test_strides_and_samples_agree_behind_a_running_sum(front, keys, always_strides):
    def certified():
        return centre_and_certify(smoother_behind(front, 6), spec_of(System(**keys), "u8", signed=False))

    by_samples = certified()
    always_strides()
    in_strides = certified()
    assert by_samples.bound - 0.002 <= in_strides.bound <= 1.1 * by_samples.bound
    assert by_samples.from_coefficients - 0.002 <= in_strides.from_coefficients


def test_a_window_ahead_of_a_slow_pole_is_certified():
    def coefficient_error(gain):
        system = System(b=[0] + [gain * 2.0**-39] * 32, a=[1, Decimal(2) ** -34 - 1])
        spec = replace(spec_of(system, "u16", signed=False), lsb=1.0)
        return centre_and_certify(smoother_behind(truncated_window, 34), spec).from_coefficients

    assert coefficient_error(1) < 0.001
    assert coefficient_error(1.01) == pytest.approx(65535 * 0.01 / 2, rel=0.02)


def test_a_truncation_ahead_of_the_loop_counts_with_its_sign(always_strides):
    """The first state only passes its input on: to the output, and with the other sign through the second."""

    def graph(offsets):
        builder = Builder()
        u = builder.input((Op.INPUT, 0), 1)
        first, second = builder.state("first", 1), builder.state("second", 1)
        builder.set_next(first, builder.shift(u, -2))
        builder.set_next(second, builder.add(builder.shift(second, -1), builder.shift(first, 2), "second"))
        return builder.finish([builder.output([second, first], 0, "y")])

    system = System(b=[0, -0.25, 1.125], a=[1, -0.5])
    by_samples = centre_and_certify(graph, spec_of(system, "u8", signed=True)).bound
    always_strides()
    in_strides = centre_and_certify(graph, spec_of(system, "u8", signed=True)).bound
    # Downward, the first state loses 3/4 with a gain of 8, and the second loses 1/2 with a gain of 2.
    assert by_samples == pytest.approx(7, abs=0.01) and in_strides == pytest.approx(7, rel=0.02)


def test_a_pole_or_a_gain_that_is_off_shows_in_the_bound():
    design = posreal.build(System(b=["1e-10"], a=[1, "-0.9999999999"]))
    assert bound_for(design, System(b=["1.01e-10"], a=[1, "-0.9999999999"])) == pytest.approx(655, rel=0.02)
    # The gain is the same, and the step responses differ by up to 1 / e of the change in the leak.
    assert bound_for(design, System(b=["1.01e-10"], a=[1, "-0.999999999899"])) == pytest.approx(240, rel=0.03)


def test_a_slow_graph_that_never_settles_is_refused():
    builder = Builder()
    u = builder.input((Op.INPUT, 0), 1)
    state = builder.state("x", 1)
    builder.set_next(state, builder.add(state, u, "x"))
    with pytest.raises(Uncertified):
        certify(builder.finish([state]), spec_of(System(b=[1], a=[1, -0.999999999]), "u8", signed=False))


def test_too_many_slow_states_are_refused():
    with pytest.raises(NotFoundError, match="poles and states together"):
        Target(System(b=[1], a=[1, -0.999999999]), 16, None).takes_strides(sparse.eye_array(1000, format="csr") / 2)


@pytest.mark.parametrize(
    ("keys", "options", "port"),
    [
        ({"b": [1e-9], "a": [1, -0.999999999]}, {"input": "u24"}, "u24"),
        ({"b": [1e-5], "a": [1, -0.99999]}, {"input": "s16"}, "s16"),
        ({"b": [1, -1], "a": [1, -0.999999999999]}, {"input": "s16"}, "s17"),
        ({"b": [1e-7], "a": [1, 0, 0, -0.9999999]}, {"input": "u12"}, "u12"),
    ],
)
def test_a_slow_output_is_no_wider_than_its_worst_case(keys, options, port):
    output = posreal.build(keys, **options).output
    assert (str(output), output.lsb) == (port, 1)


def random_slow_filter(random):
    """Zeros, poles and gain as decimals, and the time constant."""
    leak = Decimal(f"{random.uniform(1, 10):.3f}e-{random.integers(6, 13)}")
    real, imag = 1 - leak, leak * Decimal(f"{random.uniform(0.3, 2):.2f}")
    poles, gain = [
        ([(real, 0)], leak),
        ([(real, 0)] * 3, leak**3),
        ([(real, 0), (1 - 500 * leak, 0)], 500 * leak**2),
        ([(real, imag), (real, -imag)], leak**2 + imag**2),
    ][random.integers(4)]
    zeros = []
    if random.random() < 0.4:
        zeros, gain = [1], gain / leak
    if random.random() < 0.4:
        poles, gain = [*poles, (Decimal("0.6"), Decimal("0.3")), (Decimal("0.6"), Decimal("-0.3"))], gain / 4
    return zeros, poles, gain, int(1 / leak)


def companion(zeros, poles, gain):
    """The filter's step from (states, input) to the same, and its output's row."""
    den = np.array([Decimal(1)])
    for real, imag in poles:
        if imag >= 0:
            den = np.convolve(den, [1, -2 * real, real**2 + imag**2] if imag else [1, -real])
    num = np.array([gain, -gain] if zeros else [gain])
    order = len(den) - 1
    num = np.r_[[0] * (order + 1 - len(num)), num]
    step = np.eye(order + 1, k=-1, dtype=int).astype(object)
    step[0] = np.r_[-den[1:], 1]
    step[order] = np.eye(order + 1, dtype=int)[order].tolist()
    return step, np.r_[num[1:] - num[0] * den[1:], num[0]]


def next_states(design, states, level):
    """One bit-exact step of the graph, from any states."""
    graph, values = design.graph, []
    given = dict(zip(graph.states, states, strict=True))
    for index, node in enumerate(graph.nodes):
        if node.op is Op.UPDATED:
            values.append(values[graph.nodes[node.args[0]].args[0]])
        elif node.op is Op.INPUT:
            values.append(level - design.input.low)
        else:
            values.append(given[index] if index in given else value_at_rest(node, values, design.input))
    return np.array([values[graph.nodes[index].args[0]] for index in graph.states], object)


def probed_step(design, level, random):
    """The core's step from (states, 1) to the same, from its own integers, with the mean of its truncations."""
    huge = 2**500
    zero = next_states(design, [0] * design.order, level)
    units = np.eye(design.order, dtype=int).astype(object) * huge
    A = np.transpose([(next_states(design, unit, level) - zero) / Decimal(huge) for unit in units])
    trials = [np.array([int.from_bytes(random.bytes(16)) for _ in units], object) for _ in range(20)]
    drive = sum(next_states(design, trial, level) - A @ trial for trial in trials) / len(trials)
    return np.vstack([np.c_[A, drive], [0] * design.order + [1]])


def loaded(design, states):
    nodes = list(design.graph.nodes)
    for index, value in zip(design.graph.states, states, strict=True):
        nodes[index] = replace(nodes[index], value=max(0, round(value)))
    return replace(design, graph=replace(design.graph, nodes=tuple(nodes)))


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.sampled
def test_a_random_slow_core_keeps_the_promise_over_many_time_constants(seed):
    """Matrix powers jump ahead in the core and in the filter. From there the core runs bit for bit."""
    random = np.random.default_rng(seed)
    options = [{}, {"arch": "serial"}, {"arith": "add-only"}, {"arith": "multiply"}][seed % 4]
    with localcontext(prec=DIGITS):
        zeros, poles, gain, samples = random_slow_filter(random)
        system = System(zeros=zeros, poles=poles, gain=gain, domain="z")
        design = posreal.build(system, input=random.choice(["u12", "s16", "u24"]), effort=0.2, **options)
        port = design.input
        assert design.error_bound < 1

        step, taps = companion(zeros, poles, gain)
        exact = np.zeros(len(step), object)
        states = np.array([design.graph.nodes[index].value for index in design.graph.states] + [1], object)
        outputs = []
        for level in [port.high] * 6 + [port.low] * 4 + [port.high, 0, 0]:
            exact[-1] = level
            exact = np.linalg.matrix_power(step, samples // 2) @ exact
            states = np.linalg.matrix_power(probed_step(design, level, random), samples // 2) @ states

            noise = random.integers(port.low, port.high + 1, (20, 1))
            codes = interpret(loaded(design, states[:-1]), noise)[:, 0]
            later = exact.copy()
            for code, (sample,) in zip(codes.tolist(), noise.tolist(), strict=True):
                later[-1] = sample
                assert abs(code - taps @ later / Decimal(design.output.lsb)) <= design.error_bound
                assert design.output.low <= code <= design.output.high
                later = step @ later
            outputs += codes.tolist()
    assert np.ptp(outputs) > 2**design.output.bits / 16


@pytest.mark.parametrize("discretize", ["zoh", "bilinear"])
def test_a_bessel_filter_of_one_hertz_builds_at_125_megahertz(discretize):
    num, den = signal.bessel(3, 2 * np.pi, analog=True)
    design = posreal.build(System(num=num, den=den, domain="s"), input="s14", fs=125e6, discretize=discretize)
    assert (str(design.output), design.output.lsb) == ("s15", 1) and design.error_bound < 1
