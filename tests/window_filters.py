"""Filters with windows and long delays, and a check of their cores against scipy."""

from functools import reduce

import numpy as np
from scipy import signal

from cores import interpret


def means(*lengths):
    """The taps of moving averages in series."""
    return reduce(np.convolve, [np.ones(length) / length for length in lengths], np.ones(1))


def spaced(taps, gap):
    """The same taps, `gap` samples apart."""
    result = np.zeros((len(taps) - 1) * gap + 1)
    result[::gap] = taps
    return result


def random_case(seed):
    """(b, a, options): windows times a few other factors, at a rate that often divides them."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    unit = pick(2, 3, 4, 5, 8, 12)
    windows = pick(0, 1, 1, 2, 3, 4)
    lengths = [pick(unit, unit, unit * pick(2, 3, 9), int(random.integers(2, 70))) for _ in range(windows)]
    decimate = pick(1, 1, unit, unit, 2 * unit, int(random.integers(2, 20)))
    delay = [0] * pick(3, 30) + [1]
    echoes = spaced(random.uniform(-0.3, 1, 3).round(3), pick(9, 25))
    other = pick([1], [1], [1, -0.97], delay, echoes, spaced([-0.1, 1.2, -0.1], unit))
    a = pick([1], [1], [1], [1, -0.8], [1, -1.2, 0.5], spaced([1, -0.5], unit), spaced([1, -0.5], 12))
    b = np.convolve(means(*lengths), other) * pick(1, 1, 0.37, 6)
    options = {
        "input": pick("u1", "u8", "s8", "u16", "s16", "s24"),
        "max_error": pick(1, 1, 0.7, 5),
        "output_bits": pick(None, None, 10, 20),
        "arith": pick(None, None, "add-only", "multiply"),
        "decimate": decimate,
        "effort": 0.1,
    }
    return b.tolist(), list(a), options


def hard_samples(b, a, design):
    """The inputs that drive a kept output highest and lowest, both full-scale steps, and noise."""
    length = len(b) + 12 * (len(a) - 1) + 2
    length += -length % design.decimate
    rising = signal.lfilter(b, a, signal.unit_impulse(length))[::-1] >= 0
    # One sample more in front puts the end of each pattern on a sample that is kept.
    patterns = np.r_[True, rising, ~rising, np.ones(length, bool), np.zeros(length, bool)]
    port = design.input
    noise = np.random.default_rng(0).integers(port.low, port.high + 1, length)
    return np.r_[np.where(patterns, port.high, port.low), noise][:, None]


def assert_promise(b, a, design, limit=1):
    samples = hard_samples(b, a, design)
    codes = interpret(design, samples)
    assert design.output.low <= codes.min() and codes.max() <= design.output.high
    assert (codes == design.simulate(samples)).all()
    exact = signal.lfilter(b, a, samples.astype(float), axis=0)[:: design.decimate] / design.output.lsb
    assert abs(codes - exact).max() <= design.error_bound < limit
