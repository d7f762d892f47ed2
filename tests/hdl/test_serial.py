"""Serial cores that decimate or have a front: the hardware against the model, and the model against scipy."""

from typing import NamedTuple

import numpy as np
import pytest
from amaranth import Module, ResetInserter, Signal, Value
from amaranth.sim import Simulator
from scipy import signal

import posreal
from cores import FILTERS, design_of, exact_response
from posreal.datapath.graph import Op
from posreal_hdl import PositiveFilter
from serial_fronts import FRONTED, fronted_design
from window_filters import assert_promise, hard_samples, means, random_case


class Run(NamedTuple):
    codes: list[list[int]]  # [result][output]
    taken_at: list[int]  # the clock of each input beat
    delivered_at: list[int]  # and of each output beat


def run(design, samples, *, stalls, clocks_before_reset):
    """Full-scale samples flow until one clock of reset cuts them off. Then come `samples`."""
    m = Module()
    reset = Signal()
    core = PositiveFilter(design)
    m.submodules.core = ResetInserter(reset)(core)
    random = np.random.default_rng(0)
    found = Run([], [], [])
    bits = design.input.bits

    def offer(ctx, sample):
        packed = sum(code % 2**bits << lane * bits for lane, code in enumerate(sample))
        ctx.set(Value.cast(core.i.payload), packed)

    async def bench(ctx):
        ctx.set(core.i.valid, 1)
        ctx.set(core.o.ready, 1)
        offer(ctx, [design.input.high] * design.input.lanes)
        await ctx.tick().repeat(design.reset_cycles + clocks_before_reset)
        ctx.set(reset, 1)
        await ctx.tick()
        ctx.set(reset, 0)

        waiting = samples.tolist()
        is_offering = False
        for clock in range(design.reset_cycles + 2 * design.latency + len(samples) * (design.cycles_per_sample + 3)):
            is_offering = is_offering or (bool(waiting) and random.random() >= stalls)
            is_ready = random.random() >= stalls
            # While nothing is offered, the bus holds something else.
            offer(ctx, waiting[0] if is_offering else [design.input.high] * design.input.lanes)
            ctx.set(core.i.valid, is_offering)
            ctx.set(core.o.ready, is_ready)
            *_, has_room, has_result, codes = await ctx.tick().sample(core.i.ready, core.o.valid, core.o.payload)
            if is_offering and has_room:
                del waiting[0]
                is_offering = False
                found.taken_at.append(clock)
            if has_result and is_ready:
                found.codes.append(list(codes) if design.output.lanes > 1 else [codes])
                found.delivered_at.append(clock)

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return found


def noise(design, length):
    port = design.input
    return np.random.default_rng(1).integers(port.low, port.high + 1, (length, port.lanes))


def assert_hardware_is_the_model(design, samples):
    expected = design.simulate(samples).tolist()
    stalled = run(design, samples, stalls=0.4, clocks_before_reset=design.latency + 3)
    assert stalled.codes == expected

    flowing = run(design, samples, stalls=0, clocks_before_reset=sum(map(design.clocks_for, range(len(samples)))) - 1)
    assert flowing.codes == expected
    assert np.diff(flowing.taken_at).tolist() == [design.clocks_for(k) for k in range(len(samples) - 1)]
    assert flowing.delivered_at == [clock + design.latency for clock in flowing.taken_at[:: design.decimate]]
    average = (flowing.taken_at[design.decimate] - flowing.taken_at[0]) / design.decimate
    assert 1 < average <= design.cycles_per_sample < average + 1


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
