"""A line of stages whose last one feeds back to all, with as many stages as it takes and their rates optimized."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

from posreal.base.arrays import Complexes, Floats
from posreal.base.tolerances import MANY_ROUNDINGS

from ...analysis.continuous.coordinates import Cascade, cascade
from ...network import Network
from ..constructions.nonnegative import nearest
from ..constructions.rate_search import DIFFERENCE_STEP, rate_starts, resampled, solved_rates
from ..constructions.stages import follow_stages, negative_taps, positive_taps, rate_range
from ..problem import Cause, Declined, Problem
from .one_input import for_one_input

MAX_STAGES = 40
# A longer line is tried only if the lower bound itself is that long.
MAX_STAGES_AT_BOUND = 128
# For hardware, only lines this near to the lower bound are searched.
MAX_EXTRA_STAGES_IN_HARDWARE = 2
# The feedback's equations are divided by their size plus this part of the slowest rate, since the size can be 0.
LEAST_SCALE = 0.01
SOLVER_STEPS_PER_STAGE = 30


@for_one_input
def feedback(problem: Problem) -> Iterator[Network]:
    """Realize a filter as a line of N stages with a tap on each, whose last stage feeds back to all.

    Let (A, v[0], C) be the filter's cascade form. The input enters stage 0. Stage k, of rate r[k], stands for the
    vector v[k], and v[k + 1] is (A + r[k]) v[k] scaled to unit length. The line realizes the filter if it closes:

        A v[N - 1] = f[0] v[0] + ... + f[N - 2] v[N - 2] - r[N - 1] v[N - 1].

    It is positive if the feedback f and all the taps C v[k] are nonnegative. For given rates, f and the last rate are
    a nonnegative least-squares problem. The other rates are searched, and N is bisected.

    Source: posreal's own. It extends the forms of Kaczorek, "Positive stable realizations of continuous-time linear
    systems", section 4, to more states than poles, as the Markov form does in discrete time.
    """
    form = cascade(problem.transfer)
    low, high = _orders_to_search(problem, degree=len(form.A))
    if low > high:
        raise Declined(f"it would need more than {high} states", Cause.ORDER)

    # A solution stays one with a very fast stage added, so bisection applies. The two ends decide most cases.
    limit = high
    order = low
    best_rates = None
    while low <= high:
        problem.progress(f"feedback: trying order {order}")
        solution = _solve(problem, form, order, best_rates)
        if solution is None:
            low = order + 1
        else:
            best_rates, network = solution
            high = order - 1
            yield network
        order = high if best_rates is None else (low + high) // 2
    if best_rates is None:
        raise Declined(f"no rates were found for up to {limit} stages")


def _orders_to_search(problem: Problem, degree: int) -> tuple[int, int]:
    """The least and the greatest number of stages."""
    low = max(problem.min_order, degree)
    high = min(problem.max_order, MAX_STAGES)
    if problem.goal == "hardware":
        return low, min(high, low + MAX_EXTRA_STAGES_IN_HARDWARE)
    if MAX_STAGES < low <= min(problem.max_order, MAX_STAGES_AT_BOUND):
        return low, low
    return low, high


def _solve(problem: Problem, form: Cascade, order: int, known_rates: Floats | None) -> tuple[Floats, Network] | None:
    """Rates and a network of this order that fits. `known_rates`, of a longer line, are the first guess."""
    violations = partial(_violations, form)
    starts = rate_starts(form, order - 1, violations, problem.effort)
    if known_rates is not None:
        starts = chain([resampled(known_rates, order - 1)], starts)
    for rates in solved_rates(violations, starts):
        network = _network(problem, form, rates)
        if problem.fits(network):
            return rates, network
    return None


def _violations(form: Cascade, rates: Floats) -> Floats:
    """For each trial of the rates, the negative taps, and how far the line is from closing."""
    vectors, _ = follow_stages(form, form.start, rates)
    bases, targets, _ = _closing_equations(form, vectors)
    spread_of_trials = abs(np.log(rates / rates[0])).max(initial=0)
    if spread_of_trials > 2 * DIFFERENCE_STEP:
        errors = _closing_errors(bases, targets)
    else:
        errors = _closing_errors_near_first(bases, targets)
    return np.hstack([negative_taps(form.C, vectors), errors])


def _closing_equations(form: Cascade, vectors: Complexes) -> tuple[Floats, Floats, Floats]:
    """For each trial a basis, a target and a scale, in real numbers.

    If basis @ weights = target, the line closes, and scale * weights holds the feedback and then the last rate.
    """
    moved = vectors[:, -1] @ form.A.T
    slowest_rate, _ = rate_range(form)
    scales = np.linalg.norm(moved, axis=1) + LEAST_SCALE * slowest_rate
    targets = np.hstack([moved.real, moved.imag]) / scales[:, None]
    bases = np.concatenate([vectors.real, vectors.imag], axis=2).transpose(0, 2, 1)
    bases[:, :, -1] *= -1
    return bases, targets, scales


def _closing_errors(bases: Floats, targets: Floats) -> Floats:
    errors = [basis @ _weights(basis, target) - target for basis, target in zip(bases, targets, strict=True)]
    return np.array(errors)


def _closing_errors_near_first(bases: Floats, targets: Floats) -> Floats:
    """The same for the trials of a numerical derivative, where one solve will do.

    New weights would only take up the part of the error that lies along the vectors in use.
    """
    weights = _weights(bases[0], targets[0])
    errors = bases @ weights - targets
    span = np.linalg.qr(bases[0][:, weights > 0]).Q
    errors[1:] -= errors[1:] @ span @ span.T
    return np.asarray(errors)


def _weights(basis: Floats, target: Floats) -> Floats:
    stages = basis.shape[1]
    weights = nearest(basis, target, SOLVER_STEPS_PER_STAGE * stages)
    return np.zeros(stages) if weights is None else weights


def _network(problem: Problem, form: Cascade, rates: Floats) -> Network:
    (vectors,), (links,) = follow_stages(form, form.start, rates[None])
    (basis,), (target,), (scale,) = _closing_equations(form, vectors[None])
    last_column = _weights(basis, target) * scale
    last_column[-1] *= -1  # the last rate is a loss
    is_significant = abs(last_column) > MANY_ROUNDINGS * abs(last_column).max()

    A = np.diag(np.r_[-rates, 0] + form.origin) + np.diag(links, -1)
    A[:, -1] += np.where(is_significant, last_column, 0)
    taps = positive_taps(form.C, vectors.T)
    return Network(A, np.eye(len(A), 1), taps, problem.transfer.polynomial_part()[0]).pruned()
