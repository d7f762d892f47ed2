"""A serial core in Amaranth's simulator, with stalls and a reset, against its model and its timing."""

from typing import NamedTuple

import numpy as np
from amaranth import Module, ResetInserter, Signal, Value
from amaranth.sim import Simulator

from posreal_hdl import PositiveFilter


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
