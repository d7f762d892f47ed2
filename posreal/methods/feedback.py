"""A line of stages whose last one feeds back to all, with as many stages as it takes and their rates optimized.

The input enters the first stage and every stage has a tap: the Markov form, with a free diagonal. For given rates the
feedback is a nonnegative least-squares problem.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

from ..arrays import Complexes, Floats
from ..continuous.cascade import Cascade, cascade
from ..network import Network
from .problem import Declined, Problem
from .stages import cleared, for_one_input, negative_taps, rate_starts, resampled, solved_rates, speeds, walk

MAX_STAGES = 40


@for_one_input
def feedback(problem: Problem) -> Iterator[Network]:
    form = cascade(problem.transfer)
    low, high = max(problem.min_order, len(form.A)), min(problem.max_order, MAX_STAGES)
    if problem.goal == "hardware":
        high = min(high, low + 2)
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
    return np.hstack([negative_taps(form.C, states), [_closure(form, trial)[1] for trial in states]])


def _closure(form: Cascade, states: Complexes) -> tuple[Floats, Floats]:
    """The last column, for which A v_last = sum(column[k] v_k), and the relative error of that equation."""
    from scipy.optimize import nnls

    moved = form.A @ states[-1]
    size = np.linalg.norm(moved) + 0.01 * speeds(form)[0]
    basis, target = np.r_[states.real.T, states.imag.T], np.r_[moved.real, moved.imag] / size
    basis[:, -1] *= -1
    try:
        weights = nnls(basis, target, maxiter=30 * len(states))[0]
    except RuntimeError:  # cycling among nearly parallel states
        weights = np.zeros(len(states))
    return np.r_[weights[:-1], -weights[-1]] * size, basis @ weights - target


def _network(problem: Problem, form: Cascade, rates: Floats) -> Network:
    (states,), (links,) = walk(form, form.start, rates[None])
    column = _closure(form, states)[0]
    A = np.diag(np.r_[-rates, 0] + form.origin) + np.diag(links, -1)
    A[:, -1] += np.where(abs(column) > 1e-14 * abs(column).max(), column, 0)
    taps = cleared(form.C @ states.T, abs(form.C) @ abs(states.T))
    return Network(A, np.eye(len(A), 1), taps, problem.transfer.polynomial_part()[0]).pruned()
