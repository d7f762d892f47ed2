"""Other methods with leaky delays, for filters whose poles all crowd near the dominant one."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from posreal.base.tolerances import MANY_ROUNDINGS
from posreal.systems.transfer import Transfer

from ...analysis.discrete.existence import early_negative
from ...network import Network
from ..constructions.delay_line import behind_delay_line
from ..constructions.substitution import restored, substituted
from ..problem import Declined, Problem, require_feedback
from .cascade import cascade
from .markov import markov
from .shift import shift

# In ascending order. They are numbers of one or two bits, so that a leak is cheap in hardware.
LEAKS = np.sort(np.outer(2.0 ** -np.arange(1, 40), [1, 1.5]).ravel())
MAX_LEAKS_TRIED = 12
MAX_POLES = 32
# How many leaks may fail to improve on the best before the rest are left out.
PATIENCE = 3
# Plain delays that come nearer than this many states to the lower bound leave nothing to gain.
WORTHWHILE_SAVING = 4
# Distances of poles that differ by this part are equal. They are small differences, which magnify rounding.
EQUAL_DISTANCES = 100 * MANY_ROUNDINGS


def leaky(problem: Problem) -> Iterator[Network]:
    """Run `shift`, `markov` and `cascade` with delays that keep most of their contents from one sample to the next.

    A heavily oversampled response takes thousands of plain delays to settle. Put z = kept + leak * w, where
    kept = 1 - leak for a stable filter. In w the poles are far apart. If (A, b, c) realizes H(kept + leak * w), then

        (kept I + leak A, leak b, c)

    realizes H(z), and it is nonnegative too. A smaller leak spreads the poles more, but may turn the response in w
    negative. So the leaks are tried from the smallest at which the dominant pole stays dominant.

    Source: posreal's own. It is the change of variable of `eta`, applied in discrete time.
    """
    require_feedback(problem)
    if problem.best_order is not None and problem.best_order < problem.min_order + WORTHWHILE_SAVING:
        raise Declined("plain delays do about as well")

    # The poles at 0 keep their plain delays.
    delay = problem.transfer.delay
    tail = problem.transfer.tail(delay)
    edge = problem.transfer.edge
    found = False
    misses = 0
    for leak in _leaks_to_try(tail, edge):
        best_before = problem.best_order
        tail_problem = replace(problem, transfer=tail, max_order=problem.max_order - delay)
        for tail_network in _with_leak(tail_problem, leak, kept=edge - leak):
            network = behind_delay_line(problem, delay, tail_network)
            if network.order <= problem.max_order and problem.fits(network):
                found = True
                problem = problem.after(network.order)
                yield network
        if found and problem.best_order == best_before:
            misses += 1
        if misses == PATIENCE:
            return
    if not found:
        raise Declined("its poles are too far apart, or no leak keeps the response nonnegative")


def _leaks_to_try(tail: Transfer, edge: float) -> list[float]:
    """The smallest leaks at which the dominant pole stays dominant. `edge` takes the place of 1 in kept = 1 - leak."""
    if len(tail.poles) > MAX_POLES:
        return []
    leaks = edge * LEAKS
    kept = edge - leaks
    farthest_pole = abs(tail.poles - kept[:, None]).max(axis=1)
    stays_dominant = farthest_pole <= (tail.radius - kept) * (1 + EQUAL_DISTANCES)
    return [float(leak) for leak in leaks[stays_dominant][:MAX_LEAKS_TRIED]]


def _with_leak(problem: Problem, leak: float, kept: float) -> Iterator[Network]:
    """What the three methods find for H(kept + leak * w), as realizations of H(z)."""
    in_w = substituted(problem.transfer, leak, kept)
    if early_negative(in_w.ratios[0], problem.tolerance):
        return
    problem = replace(problem, transfer=in_w, min_order=0, best_order=None)
    for method in (shift, markov, cascade):
        with suppress(Declined):
            for network in method(problem):
                problem = problem.after(network.order)
                yield restored(network, leak, kept)
