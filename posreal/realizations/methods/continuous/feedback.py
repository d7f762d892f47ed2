"""A line of stages whose last one feeds back to all, with as many stages as it takes and their rates optimized.

The input enters the first stage and every stage has a tap: the Markov form, with a free diagonal. For given rates the
feedback is a nonnegative least-squares problem.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

from posreal.base.arrays import Complexes, Floats

from ...analysis.continuous.coordinates import Cascade, cascade
from ...network import Network
from ..constructions.nonnegative import nearest
from ..constructions.stages import (
    DIFFERENCE_STEP,
    cleared,
    for_one_input,
    negative_taps,
    rate_starts,
    resampled,
    solved_rates,
    speeds,
    walk,
)
from ..problem import Declined, Problem

MAX_STAGES = 40
MAX_STAGES_AT_BOUND = 128  # where only the lower bound itself is tried


@for_one_input
def feedback(problem: Problem) -> Iterator[Network]:
    form = cascade(problem.transfer)
    low, high = max(problem.min_order, len(form.A)), min(problem.max_order, MAX_STAGES)
    if problem.goal == "hardware":
        high = min(high, low + 2)
    elif MAX_STAGES < low <= min(problem.max_order, MAX_STAGES_AT_BOUND):
        high = low
    if low > high:
        raise Declined(f"it would need more than {high} states")
    violations = partial(_violations, form)
    limit, best, order = high, None, low
    # A solution stays one with a very fast stage added, so bisection applies. The two ends decide most cases.
    while low <= high:
        problem.progress(f"feedback: trying order {order}")
        starts = chain(
            [] if best is None else [resampled(best, order - 1)],
            rate_starts(form, order - 1, violations, problem.effort),
        )
        networks = ((rates, _network(problem, form, rates)) for rates in solved_rates(violations, starts))
        if found := next((pair for pair in networks if problem.fits(pair[1])), None):
            best, high = found[0], order - 1
            yield found[1]
        else:
            low = order + 1
        order = high if best is None else (low + high) // 2
    if best is None:
        raise Declined(f"no rates were found for up to {limit} stages")


def _violations(form: Cascade, rates: Floats) -> Floats:
    states, _ = walk(form, form.start, rates)
    bases, targets, _ = _closure(form, states)
    if abs(np.log(rates / rates[0])).max(initial=0) > 2 * DIFFERENCE_STEP:
        errors = np.array(
            [basis @ _weights(basis, target) - target for basis, target in zip(bases, targets, strict=True)]
        )
    else:
        # For a derivative, one solve will do: new weights would only take up what lies along the states in use.
        weights = _weights(bases[0], targets[0])
        errors = bases @ weights - targets
        span = np.linalg.qr(bases[0][:, weights > 0])[0]
        errors[1:] -= errors[1:] @ span @ span.T
    return np.hstack([negative_taps(form.C, states), errors])


def _closure(form: Cascade, states: Complexes) -> tuple[Floats, Floats, Floats]:
    """For each trial, basis @ weights = target says that A v_last = size * (weights . (v_0, v_1, ..., -v_last))."""
    moved = states[:, -1] @ form.A.T
    sizes = np.linalg.norm(moved, axis=1) + 0.01 * speeds(form)[0]
    bases = np.concatenate([states.real, states.imag], axis=2).transpose(0, 2, 1)
    bases[:, :, -1] *= -1
    return bases, np.hstack([moved.real, moved.imag]) / sizes[:, None], sizes


def _weights(basis: Floats, target: Floats) -> Floats:
    weights = nearest(basis, target, 30 * basis.shape[1])
    return np.zeros(basis.shape[1]) if weights is None else weights


def _network(problem: Problem, form: Cascade, rates: Floats) -> Network:
    (states,), (links,) = walk(form, form.start, rates[None])
    (basis,), (target,), (size,) = _closure(form, states[None])
    column = _weights(basis, target) * size
    column[-1] *= -1
    A = np.diag(np.r_[-rates, 0] + form.origin) + np.diag(links, -1)
    A[:, -1] += np.where(abs(column) > 1e-14 * abs(column).max(), column, 0)
    taps = cleared(form.C @ states.T, abs(form.C) @ abs(states.T))
    return Network(A, np.eye(len(A), 1), taps, problem.transfer.polynomial_part()[0]).pruned()
