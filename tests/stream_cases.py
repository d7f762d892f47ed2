"""Random filters with random options for their streams, and a check of each core against scipy."""

import numpy as np
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator
from scipy import signal

import posreal_hdl
from cores import FILTERS, interpret
from window_filters import means, spaced

STREAM_FILTERS = {
    "smoother": FILTERS["smoother"],
    "cascade": FILTERS["cascade"],
    "resonator": FILTERS["resonator"],
    "fir": FILTERS["fir"],
    "gain": {"b": [2.3]},
    "mixer": FILTERS["mixer"],
    "lead-lag": {"b": [1.4, -1.1], "a": [1, -0.7]},
    "mean": {"b": means(24).tolist()},
    "two means": {"b": means(24, 10).tolist()},
    "cic": {"b": means(16, 16, 16).tolist()},
    "echo": {"b": spaced([0.5, 0.25], 31).tolist(), "a": [1, -0.6]},
    "cic and pole": {"b": (0.3 * means(8, 8)).tolist(), "a": spaced([1, -0.7], 8).tolist()},
}


def random_options(seed):
    """(the name of a filter, options). About a fifth of them must be refused."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    stream = pick("channels", "channels", "channels", "width", "width", "width", "neither", "both")
    is_wide = stream in ("width", "both")
    options = {
        "input": pick("u1", "u8", "s8", "u12", "s16"),
        "channels": pick(2, 3, 5, 8, 12, 17) if stream in ("channels", "both") else 1,
        "samples_per_clock": pick(2, 3, 4, 4, 6, 8) if is_wide else 1,
        "decimate": pick(1, 1, 1, 2, 4, 8, 16, 24),
        "state": pick("positive", "positive", "any"),
        "output_format": pick(None, None, "u8", "s8", "s5", "s20", "u1"),
        "output_bits": pick(*[None] * 8, 10),
        "arch": pick(*["parallel"] * (12 if is_wide else 2), "serial"),
    }
    if options["arch"] == "parallel":
        options["arith"] = pick(None, None, None, "multiply", "add-only")
    return pick(*STREAM_FILTERS), options


def stated_refusals(options):
    """The pairs of options, as the manual lists them, that these must not combine."""
    width, decimate = options["samples_per_clock"], options["decimate"]
    pairs = {
        ("--samples-per-clock", "--channels"): width > 1 and options["channels"] > 1,
        ("--samples-per-clock", "--arch serial"): width > 1 and options["arch"] == "serial",
        ("--samples-per-clock", "--decimate"): width % decimate and decimate % width,
        ("--output-format", "--output-bits"): options["output_format"] and options["output_bits"],
        ("--state any", "--arith add-only"): options["state"] == "any" and options.get("arith") == "add-only",
    }
    return [pair for pair, clashes in pairs.items() if clashes]


def by_scipy(keys, samples):
    """[sample][output] for [sample][input]."""
    if "A" in keys:
        return signal.dlsim((*(np.array(keys[name], float) for name in "ABCD"), 1), samples.astype(float))[1]
    if "sos" in keys:
        return signal.sosfilt(keys["sos"], samples, axis=0)
    return signal.lfilter(keys["b"], keys.get("a", [1]), samples, axis=0)


def stimulus(keys, design, length):
    """[sample][channel][input]: both worst cases of output 0, both steps and noise, each channel at another time."""
    port = design.input
    impulses = [signal.unit_impulse((length, port.lanes), (0, lane)) for lane in range(port.lanes)]
    rising = np.transpose([by_scipy(keys, impulse)[::-1, 0] >= 0 for impulse in impulses])
    patterns = np.vstack([rising, ~rising, np.ones_like(rising), np.zeros_like(rising)])
    noise = np.random.default_rng(0).integers(port.low, port.high + 1, (length + 1, port.lanes))
    samples = np.vstack([np.where(patterns, port.high, port.low), noise])
    return np.stack([np.roll(samples, 13 * channel, axis=0) for channel in range(design.channels)], axis=1)


def assert_streams_keep_the_promise(keys, design, length=60):
    """Gives the samples and their codes, both as [sample][channel][lane]."""
    samples = stimulus(keys, design, length)
    codes = design.simulate(samples.reshape(-1, design.input.lanes)).reshape(-1, design.channels, design.output.lanes)
    for channel in range(design.channels):
        exact = by_scipy(keys, samples[:, channel])[:: design.decimate] / design.output.lsb
        if design.output_format:
            exact = exact.clip(design.output.low, design.output.high)
        assert abs(codes[:, channel] - exact).max() <= design.error_bound + 1e-6 < 1
    assert (interpret(design, samples[:, -1]) == codes[:, -1]).all()
    return samples, codes


def through_hardware(design, samples):
    """(the codes, `last` for each output beat) from `PositiveFilter`, with stalls, after a reset in mid-frame."""
    core = posreal_hdl.PositiveFilter(design)
    width = design.samples_per_clock
    rows = samples.reshape(-1, design.input.lanes)
    beats = rows[: len(rows) // width * width].reshape(-1, width * design.input.lanes).tolist()
    random = np.random.default_rng(1)
    results, lasts = [], []

    async def play(context, beats):
        waiting = list(beats)
        idle = 0
        while idle < design.latency + design.reset_cycles + 20:
            offers, accepts = (random.random(2) < 0.8).tolist()
            context.set(core.i.valid, bool(waiting) and offers)
            context.set(core.o.ready, accepts or not waiting)
            if waiting:
                context.set(core.i.payload, waiting[0] if len(waiting[0]) > 1 else waiting[0][0])
            if context.get(core.o.valid & core.o.ready):
                payload = context.get(core.o.payload)
                results.extend([payload] if isinstance(payload, int) else payload)
                lasts.append(design.channels == 1 or context.get(core.last))
            idle += 1
            if context.get(core.i.valid & core.i.ready):
                waiting.pop(0)
                idle = 0
            await context.tick()

    async def bench(context):
        await play(context, beats[-2 * design.channels - 1 :])
        context.set(domain.rst, 1)
        await context.tick()
        context.set(domain.rst, 0)
        results.clear()
        lasts.clear()
        await play(context, beats)

    top = Module()
    top.domains.sync = domain = ClockDomain()
    top.submodules.core = core
    simulator = Simulator(top)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return np.reshape(results, (-1, design.channels, design.output.lanes)), lasts
