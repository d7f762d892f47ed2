"""The constructions with leaky delays, for filters whose poles all crowd near the dominant one.

Such a response takes thousands of plain delays to settle. But if (A, b, c) realizes H(kept + step * w), then
(kept I + step A, step b, c) realizes H(z), and in w the poles are far apart.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from posreal.systems.transfer import Transfer

from ...analysis.discrete.existence import early_negative
from ...network import Network
from ..constructions.delay import behind_delay_line
from ..constructions.substitution import restored, substituted
from ..problem import Declined, Problem, require_feedback
from .cascade import cascade
from .markov import markov
from .shift import shift

# Numbers of few bits, so that a leak is cheap in hardware.
STEPS = np.sort(np.outer(2.0 ** -np.arange(1, 40), [1, 1.5]).ravel())
MAX_POLES, MAX_TRIALS = 32, 12
# How many steps may fail to improve on the best before the rest are left out.
PATIENCE = 3
# Plain delays that are this near the degree leave nothing to gain.
WORTHWHILE = 4


def leaky(problem: Problem) -> Iterator[Network]:
    require_feedback(problem)
    transfer = problem.transfer
    if problem.best_order is not None and problem.best_order < problem.min_order + WORTHWHILE:
        raise Declined("plain delays do about as well")
    tail, found, misses = transfer.tail(transfer.delay), False, 0
    for step in _steps(tail, transfer.edge):
        best = problem.best_order
        on_tail = replace(problem, transfer=tail, max_order=problem.max_order - transfer.delay)
        for line in _at(on_tail, step, transfer.edge):
            network = behind_delay_line(problem, transfer.delay, line)
            if network.order <= problem.max_order and problem.fits(network):
                found, problem = True, problem.after(network.order)
                yield network
        misses += found and problem.best_order == best
        if misses == PATIENCE:
            return
    if not found:
        raise Declined("its poles are too far apart, or no leak keeps the response nonnegative")


def _steps(tail: Transfer, edge: float) -> list[float]:
    """From the smallest at which the dominant pole stays dominant."""
    if len(tail.poles) > MAX_POLES:
        return []
    kept = edge - edge * STEPS
    dominant = abs(tail.poles - kept[:, None]).max(axis=1) <= (tail.radius - kept) * (1 + 1e-12)
    return list(map(float, edge * STEPS[dominant][:MAX_TRIALS]))


def _at(problem: Problem, step: float, edge: float) -> Iterator[Network]:
    spread = substituted(problem.transfer, step, edge - step)
    if early_negative(spread.ratios[0], problem.tolerance):
        return
    problem = replace(problem, transfer=spread, min_order=0, best_order=None)
    for method in (shift, markov, cascade):
        with suppress(Declined):
            for network in method(problem):
                problem = problem.after(network.order)
                yield restored(network, step, edge - step)
