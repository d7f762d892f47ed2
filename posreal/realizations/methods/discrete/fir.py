"""A tapped delay line, for a finite nonnegative impulse response."""

from collections.abc import Iterator

import numpy as np

from ...network import Network, after_delay_line, static
from ..problem import Declined, Problem


def fir(problem: Problem) -> Iterator[Network]:
    transfer = problem.transfer
    if transfer.poles.any():
        raise Declined("the impulse response is not finite")
    samples = transfer.impulse(transfer.delay + 1)
    if np.minimum(samples, 0).sum(axis=0).min() < -problem.slack:
        raise Declined("a tap is negative")
    samples = np.maximum(samples, 0)
    yield after_delay_line(samples, static(samples[0])).pruned()
    # The transposed line has a state for each output instead of each input, and only one adder between registers.
    yield after_delay_line(samples.transpose(0, 2, 1), static(samples[0].T)).dual().pruned()
