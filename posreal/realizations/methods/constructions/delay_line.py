"""The Hadjicostis shift: a delay line gives the first samples of the impulse response, and a network the rest.

It is lemma 2.1 of Czaja, Jaming and Matolcsi (2008), who credit it to Hadjicostis (1999, theorem 5).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from posreal.base.tolerances import MANY_ROUNDINGS

from ...network import Network, after_delay_line
from ..problem import Problem

# A sample is rounding if it is tiny beside this many on either side. A response may well start far below its peak.
NEIGHBOURS = 8


def behind_delay_line(problem: Problem, shifts: int, tail: Network) -> Network:
    """The whole filter, from a network `tail` that realizes `problem.transfer.tail(shifts)`.

    Samples that are negative, or zero but for rounding, get no tap.
    """
    samples = problem.transfer.impulse(shifts + 1 + NEIGHBOURS)
    padded = np.pad(samples, [(NEIGHBOURS, 0), (0, 0), (0, 0)])
    largest_nearby = sliding_window_view(padded, 2 * NEIGHBOURS + 1, axis=0).max(axis=-1)
    noise = MANY_ROUNDINGS * np.minimum(largest_nearby, problem.transfer.peak)

    first_samples = samples[: shifts + 1]
    taps = np.where(first_samples > np.maximum(noise, 0), first_samples, 0)
    return after_delay_line(taps, tail).pruned()
