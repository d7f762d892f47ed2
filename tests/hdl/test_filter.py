import gc

import numpy as np
import pytest
from amaranth import Module, ResetInserter, Signal
from amaranth.sim import Simulator

import posreal
import ringing_filters
from cic_filters import CICS, cic_design
from cores import FILTERS, design_of, exact_response
from posreal_hdl import PositiveFilter
from window_filters import random_case


def rtl(design, samples, *, idle, back_pressure, warm_up=0):
    """The component's outputs, after a reset that interrupts some other samples."""
    m, reset, results, random = Module(), Signal(), [], np.random.default_rng(0)
    core = PositiveFilter(design)
    m.submodules.core = ResetInserter(reset)(core)

    async def bench(ctx):
        ctx.set(core.i.valid, 1)
        ctx.set(core.o.ready, 1)
        ctx.set(
            core.i.payload, [design.input.high] * design.input.lanes if design.input.lanes > 1 else design.input.high
        )
        await ctx.tick().repeat(design.reset_cycles + 2 * design.latency + 3 + warm_up)
        ctx.set(reset, 1)
        await ctx.tick()
        ctx.set(reset, 0)
        waiting, offering = samples.tolist(), False
        for _ in range(design.reset_cycles + 3 * (len(samples) + 9) * (design.cycles_per_sample + 1)):
            offering = offering or (bool(waiting) and random.random() >= idle)
            if offering:
                ctx.set(core.i.payload, waiting[0] if design.input.lanes > 1 else waiting[0][0])
            ctx.set(core.i.valid, offering)
            ctx.set(core.o.ready, int(random.random() >= back_pressure))
            *_, taken, offered, ready, codes = await ctx.tick().sample(
                core.i.ready, core.o.valid, core.o.ready, core.o.payload
            )
            if offering and taken:
                waiting, offering = waiting[1:], False
            if offered and ready:
                results.append([codes[k] for k in range(design.output.lanes)] if design.output.lanes > 1 else [codes])

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return np.array(results)


@pytest.mark.parametrize(("idle", "back_pressure"), [(0, 0), (0.4, 0.4)])
@pytest.mark.parametrize("arch", ["parallel", "serial"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cascade", {"input": "s16"}),
        ("resonator", {"input": "s7", "method": "ipr"}),
        ("mixer", {"input": "s9"}),
        ("fir", {"input": "u1"}),
        ("gain", {}),
        ("integrator", {"input": "s8", "horizon": 30}),
    ],
)
@pytest.mark.sampled
def test_the_component_is_the_model_and_the_filter(name, options, arch, idle, back_pressure):
    design = design_of(name, arch=arch, **options)
    samples = np.random.default_rng(1).integers(design.input.low, design.input.high + 1, (40, design.input.lanes))
    samples[:2] = [[design.input.low], [design.input.high]]
    codes = rtl(design, samples, idle=idle, back_pressure=back_pressure)
    assert codes.tolist() == design.simulate(samples).tolist()
    assert abs(codes - exact_response(FILTERS[name], samples) / design.output.lsb)[: design.horizon].max() < 1


@pytest.mark.parametrize("seed", range(100, 112))
@pytest.mark.sampled
def test_windows_and_rates_in_hardware_are_the_model(seed):
    b, a, options = random_case(seed)
    design = posreal.build({"b": b, "a": a}, **options)
    samples = np.random.default_rng(1).integers(design.input.low, design.input.high + 1, (2 * len(b) + 30, 1))
    assert rtl(design, samples, idle=0.2, back_pressure=0.2).tolist() == design.simulate(samples).tolist()


@pytest.mark.parametrize("seed", range(100, 108))
@pytest.mark.sampled
def test_signed_state_in_hardware_is_the_model_even_at_its_worst(seed):
    keys, options = ringing_filters.random_case(seed)
    design = posreal.build(keys, **options)
    samples = ringing_filters.hard_samples(design, 40)
    assert rtl(design, samples, idle=0.1, back_pressure=0.1).tolist() == design.simulate(samples).tolist()


@pytest.mark.parametrize("name", CICS)
def test_wrapping_integrators_in_hardware_are_the_model(name):
    design = cic_design(name)
    port = design.input
    noise = np.random.default_rng(1).integers(port.low, port.high + 1, 80)
    samples = np.r_[noise, [port.low] * 60, [port.high] * 60][:, None]
    assert rtl(design, samples, idle=0.2, back_pressure=0.4, warm_up=21).tolist() == design.simulate(samples).tolist()


@pytest.mark.parametrize("length", [5, 9, 10, 11, 17, 18, 33])
def test_a_line_of_any_length_is_empty_after_one_clock_of_reset(length):
    design = posreal.build({"b": [1] * length}, input="s20")
    samples = np.random.default_rng(length).integers(design.input.low, design.input.high + 1, (3 * length, 1))
    wanted = np.convolve(samples[:, 0], [1] * length)[: len(samples)]
    assert rtl(design, samples, idle=0, back_pressure=0, warm_up=2 * length)[:, 0].tolist() == wanted.tolist()


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_it_takes_only_a_design():
    with pytest.raises(TypeError, match="expected a Design"):
        PositiveFilter(FILTERS["gain"])
    gc.collect()
