"""What the continuous methods share: a line of first-order stages, and the search for their rates.

A stage of rate r turns the cascade's state v into (A + r) v. The taps C v of all stages must be nonnegative.
Rates are measured from the dominant pole, so a stage's diagonal entry is origin - r.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from posreal.base.arrays import Complexes, Floats

from ...analysis.continuous.coordinates import Cascade
from ...analysis.continuous.existence import settled
from ...network import Network
from ..problem import Declined, Method, Problem

SOLVED, NEARLY_SOLVED = 1e-13, 1e-9
DIFFERENCE_STEP = 1e-7
SPARE_WEIGHT = 1e-100
STARTS, STEPS = 8, 80

# From [trial][stage] rates to [trial][condition] violations, all zero for a realization.
Violations = Callable[[Floats], Floats]


def for_one_input(method: Method) -> Method:
    """Give `method` a filter with poles, one input and no rounding noise; several inputs go through the dual."""

    @functools.wraps(method)
    def general(problem: Problem) -> Iterator[Network]:
        transfer = settled(problem.transfer, problem.tolerance)
        if min(transfer.shape) > 1:
            raise Declined("the filter has both several inputs and several outputs")
        if not transfer.modes:
            raise Declined("the filter has no poles")
        if transfer.polynomial_part().min() < 0:
            raise Declined("the direct term is negative")
        if problem.min_order <= len(problem.transfer.poles):  # some of those poles may have been rounding noise
            problem = replace(problem, min_order=min(problem.min_order, len(transfer.poles)))
        if transfer.shape[1] == 1:
            yield from method(replace(problem, transfer=transfer))
        else:
            yield from (network.dual() for network in method(replace(problem, transfer=transfer.transposed())))

    return general


def walk(form: Cascade, start: Complexes, rates: Floats) -> tuple[Complexes, Floats]:
    """States [trial][stage, and one more][coordinate] of unit length, and the link out of each stage."""
    trials, count = rates.shape
    gains = rates + (abs(form.A).max() or 1.0)
    steps = ((form.A.T + rates[..., None, None] * np.eye(len(start))) / gains[..., None, None]).swapaxes(0, 1)
    states = np.empty((count + 1, trials, 1, len(start)), complex)
    states[0] = start
    for k in range(count):
        np.matmul(states[k], steps[k], out=states[k + 1])
        if k % 6 == 5:  # often enough to keep a stiff filter from underflow
            size = lengths(states[k + 1])
            states[k + 1] /= size[..., None]
            gains[:, k] *= size[:, 0]
    sizes = lengths(states[:, :, 0]).T
    return np.asarray(states[:, :, 0].swapaxes(0, 1) / sizes[..., None]), gains * sizes[:, 1:] / sizes[:, :-1]


def lengths(states: Complexes) -> Floats:
    """Of each row; 1 for a state that has died out, so that it can divide."""
    squares = (states.real**2 + states.imag**2).sum(axis=-1)
    return np.sqrt(np.where(squares > 0, squares, 1))


def negative_taps(rows: Complexes, states: Complexes) -> Floats:
    """[trial][condition]: the negative part of each tap, as a part of the size of its row."""
    sizes = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(np.minimum((states @ (rows / np.where(sizes, sizes, 1)).T).real, 0).reshape(len(states), -1))


def cleared(taps: Complexes, sizes: Floats) -> Floats:
    """Real taps, without those that are negative or lost in the rounding of terms of these sizes."""
    return np.where(taps.real > 1e-14 * sizes, taps.real, 0)


def solved_rates(violations: Violations, starts: Iterable[Floats]) -> Iterator[Floats]:
    """Rates with next to no violation, from each start at which least squares finds some. The caller checks them."""
    for start in starts:
        if abs(violations(start[None])).max() < SOLVED:
            yield start
        elif len(start) and (rates := _descend(violations, start)) is not None:
            yield rates


def _descend(violations: Violations, start: Floats) -> Floats | None:
    from scipy.optimize import leastsq

    # scipy's MINPACK can read past the last column of the Jacobian, and its steps then differ from run to run.
    # So the last unknown is a spare one, with an equation of its own that stays satisfied.
    def rates(unknowns: Floats) -> Floats:
        return np.asarray(start * np.exp(np.clip(unknowns[..., :-1] - 1, -40, 20)))

    def residual(unknowns: Floats) -> Floats:
        return np.asarray(np.r_[violations(rates(unknowns[None]))[0], SPARE_WEIGHT * unknowns[-1]])

    def jacobian(unknowns: Floats) -> Floats:
        trials = violations(
            rates(np.r_[unknowns[None], unknowns + DIFFERENCE_STEP * np.eye(len(start), len(unknowns))])
        )
        slopes = np.pad((trials[1:] - trials[0]).T / DIFFERENCE_STEP, (0, 1))
        slopes[-1, -1] = SPARE_WEIGHT
        return slopes

    first = np.r_[np.ones(len(start)), 0]
    options = {"ftol": 1e-3, "xtol": 1e-15, "maxfev": STEPS, "factor": 0.2, "diag": np.ones(len(first))}
    with np.errstate(all="ignore"):  # of the covariance, which is not used
        found = leastsq(residual, first, Dfun=jacobian, full_output=True, **options)[0]
    return rates(found) if abs(residual(found)).max() < NEARLY_SOLVED else None


def rate_starts(form: Cascade, count: int, violations: Violations, effort: float) -> Iterator[Floats]:
    """Guesses for the rates of all stages but the last, likeliest first."""
    slow, fast = speeds(form)
    decays = np.maximum(-form.poles.real, 1e-15 * slow)
    # Equal rates that sum to the trace: the answer for a plain cycle, where least squares converges slowly.
    yield np.full(count, decays.mean())
    if not count:
        return
    rng, spare = np.random.default_rng(count), count + 1 - len(decays)
    levels = np.geomspace(slow / 2, 2 * fast * count, 24)
    # The fastest real poles may take a stage each, and leave the rest to equal rates.
    real = decays[:-1][form.poles[:-1].imag == 0]
    profiles = [
        np.sort(np.r_[real[:kept], np.full(count - kept, level)])[::-1]
        for kept in sorted({0, min(1, len(real)), len(real) // 2, len(real)})
        for level in levels
    ]
    own = [np.sort(np.r_[decays[:-1], np.full(spare, level)])[::-1] for level in levels[:: 1 if spare else 24]]
    shuffled = [rng.permutation(np.r_[decays, rng.choice(levels, spare)])[:-1] for _ in range(24)]
    families = [np.array(family) for family in (profiles, own, shuffled)]
    ranked = [family[np.argsort((violations(family) ** 2).sum(axis=1), kind="stable")] for family in families]
    for k in range(max(1, round(STARTS * effort))):
        family = ranked[(0, 1, 0, 2)[k % 4]]
        # Equal rates are a saddle point, so each start is tilted.
        tilt = np.sort(rng.normal(0, 0.05 + 0.1 * (k // 2 % 4), count))[::-1]
        yield family[k // 4 % len(family)] * np.exp(tilt)


def resampled(rates: Floats, count: int) -> Floats:
    """`count` rates of the same profile, whose stages take as long in all."""
    if not count or not len(rates):
        return np.ones(0)
    logs = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(rates)), np.log(rates))
    return np.asarray(np.exp(logs) * count / len(rates))


def speeds(form: Cascade) -> tuple[float, float]:
    """The least and greatest distance of another pole from the dominant one."""
    distances = abs(form.poles[form.poles != 0])
    return (distances.min(), distances.max()) if len(distances) else (abs(form.origin) or 1.0,) * 2
