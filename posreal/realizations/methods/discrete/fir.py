"""A tapped delay line, for a finite nonnegative impulse response."""

from collections.abc import Iterator

import numpy as np

from posreal.base.arrays import Floats

from ...network import Network, after_delay_line, static
from ..problem import Declined, Problem


def fir(problem: Problem) -> Iterator[Network]:
    """Realize h[0] + h[1] z^-1 + ... + h[n] z^-n, where each sample h[k] is a nonnegative matrix.

    Each input gets a line of up to n delays. State k holds the input of k samples ago, and its taps are that input's
    column of h[k]. The direct term is h[0]. The transposed form follows, with a line for each output instead, and
    only one adder between registers.

    Source: these are the usual direct and transposed forms. The first is lemma 2.1 of Czaja, Jaming and Matolcsi
    (2008) with nothing behind the delay line.
    """
    transfer = problem.transfer
    if transfer.poles.any():
        raise Declined("the impulse response is not finite")
    samples = transfer.impulse(transfer.delay + 1)
    negative_sums = np.minimum(samples, 0).sum(axis=0)
    if negative_sums.min() < -problem.slack:
        raise Declined("a tap is negative")

    taps = np.maximum(samples, 0)
    yield _tapped_line(taps).pruned()
    yield _tapped_line(taps.transpose(0, 2, 1)).dual().pruned()


def _tapped_line(taps: Floats) -> Network:
    """From taps [time][output][input]."""
    return after_delay_line(taps, static(taps[0]))
