"""The Hadjicostis shift: a delay line gives the first samples of the impulse response, and a network the rest."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...network import Network, after_delay_line
from ..problem import ROUNDING, Problem

NEIGHBOURS = 8


def behind_delay_line(problem: Problem, shifts: int, tail: Network) -> Network:
    """`tail` realizes `problem.transfer.tail(shifts)`. Samples that are zero but for rounding become zero."""
    samples = problem.transfer.impulse(shifts + 1 + NEIGHBOURS)
    padded = np.pad(samples, [(NEIGHBOURS, 0), (0, 0), (0, 0)])
    nearby = sliding_window_view(padded, 2 * NEIGHBOURS + 1, axis=0).max(axis=-1)
    samples = samples[: shifts + 1]
    floor = ROUNDING * np.minimum(nearby, problem.transfer.peak)
    return after_delay_line(np.where(samples > np.maximum(floor, 0), samples, 0), tail).pruned()
