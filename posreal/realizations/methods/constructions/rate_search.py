"""The search for the rates of a line of stages, at which a method's conditions on the signs all hold."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from posreal.base.arrays import Floats
from posreal.base.tolerances import FEW_ROUNDINGS, SOLVER_NOISE, TIE

from ...analysis.continuous.coordinates import Cascade
from .stages import rate_range

# From rates [trial][stage] to violations [trial][condition], which are all zero for a realization.
Violations = Callable[[Floats], Floats]

# The starts at an effort of 1, and the steps from each.
STARTS = 8
STEPS_PER_START = 80
# The guesses: how many levels of equal rates, and how many shuffles of the poles' own rates, are ranked.
LEVELS = 24
SHUFFLES = 24
# How far a guess is tilted, as a standard deviation of the logarithms of its rates. Each serves two starts in turn.
TILTS = 0.05 + 0.1 * np.arange(4)

# The solver works on the logarithms of the rates. This is the step of their numerical derivatives.
DIFFERENCE_STEP = 1e-7
# How far a logarithm may move down and up from its start.
LOG_RANGE = (-40, 20)
# The length of the first step, as a part of that of the unknowns.
FIRST_STEP = 0.2
# A start is given up when a step lowers its cost by less than this part.
LEAST_PROGRESS = 1e-3
# The weight of the spare unknown's equation: too small to matter, and not zero.
SPARE_WEIGHT = 1e-100


def solved_rates(violations: Violations, starts: Iterable[Floats]) -> Iterator[Floats]:
    """Rates with next to no violation, from each start at which least squares finds some. The caller checks them."""
    for start in starts:
        if abs(violations(start[None])).max() < SOLVER_NOISE:
            yield start
        elif len(start):
            rates = _least_squares(violations, start)
            if rates is not None:
                yield rates


def _least_squares(violations: Violations, start: Floats) -> Floats | None:
    """Levenberg-Marquardt on the unknowns 1 + log(rates / start), and a spare one.

    scipy's MINPACK can read past the last column of the Jacobian, and its steps then differ from run to run.
    So the last unknown is the spare one, with an equation of its own that stays satisfied.
    """
    from scipy.optimize import leastsq

    def rates_at(unknowns: Floats) -> Floats:
        logarithms = np.clip(unknowns[..., :-1] - 1, *LOG_RANGE)
        return np.asarray(start * np.exp(logarithms))

    def residual(unknowns: Floats) -> Floats:
        (own,) = violations(rates_at(unknowns[None]))
        return np.append(own, SPARE_WEIGHT * unknowns[-1])

    def jacobian(unknowns: Floats) -> Floats:
        nudged = unknowns + DIFFERENCE_STEP * np.eye(len(start), len(unknowns))
        trials = violations(rates_at(np.vstack([unknowns, nudged])))
        slopes = np.pad((trials[1:] - trials[0]).T / DIFFERENCE_STEP, (0, 1))
        slopes[-1, -1] = SPARE_WEIGHT
        return slopes

    first = np.append(np.ones(len(start)), 0)
    with np.errstate(all="ignore"):  # of the covariance, which is not used
        solution, *_ = leastsq(
            residual,
            first,
            Dfun=jacobian,
            full_output=True,
            ftol=LEAST_PROGRESS,
            xtol=FEW_ROUNDINGS,
            maxfev=STEPS_PER_START,
            factor=FIRST_STEP,
            diag=np.ones(len(first)),
        )
    return rates_at(solution) if abs(residual(solution)).max() < TIE else None


def rate_starts(form: Cascade, count: int, violations: Violations, effort: float) -> Iterator[Floats]:
    """Guesses for the `count` rates of all stages but the last, likeliest first."""
    slow, fast = rate_range(form)
    decays = np.maximum(-form.poles.real, FEW_ROUNDINGS * slow)
    # Equal rates that sum to the trace: the answer for a plain cycle, where least squares converges slowly.
    yield np.full(count, decays.mean())
    if not count:
        return

    rng = np.random.default_rng(count)
    levels = np.geomspace(slow / 2, 2 * fast * count, LEVELS)
    real_decays = decays[:-1][form.poles[:-1].imag == 0]
    mostly_equal = _best_first(_mostly_equal_rates(real_decays, count, levels), violations)
    poles_own = _best_first(_poles_own_rates(decays, count, levels), violations)
    shuffled = _best_first(_shuffled_rates(decays, count, levels, rng), violations)

    families = (mostly_equal, poles_own, mostly_equal, shuffled)
    for attempt in range(max(1, round(STARTS * effort))):
        rank, turn = divmod(attempt, len(families))
        family = families[turn]
        guess = family[rank % len(family)]
        # Equal rates are a saddle point, so each start is tilted.
        spread = TILTS[attempt // 2 % len(TILTS)]
        tilt = _descending(rng.normal(0, spread, count))
        yield guess * np.exp(tilt)


def _mostly_equal_rates(real_decays: Floats, count: int, levels: Floats) -> list[Floats]:
    """None, one, half or all of the real poles take a stage each, the fastest first. The rest are at one level."""
    reals = len(real_decays)
    guesses = []
    for kept in sorted({0, min(1, reals), reals // 2, reals}):
        for level in levels:
            guesses.append(_descending(np.r_[real_decays[:kept], np.full(count - kept, level)]))
    return guesses


def _poles_own_rates(decays: Floats, count: int, levels: Floats) -> list[Floats]:
    """Every pole but the dominant one takes a stage. Any further stages are at one level."""
    further = count + 1 - len(decays)
    if not further:
        return [_descending(decays[:-1])]
    return [_descending(np.r_[decays[:-1], np.full(further, level)]) for level in levels]


def _shuffled_rates(decays: Floats, count: int, levels: Floats, rng: np.random.Generator) -> list[Floats]:
    """Every pole takes a stage and any further stages are at random levels, all in a random order."""
    further = count + 1 - len(decays)
    guesses = []
    for _ in range(SHUFFLES):
        all_rates = np.r_[decays, rng.choice(levels, further)]
        rng.shuffle(all_rates)
        guesses.append(all_rates[:-1])
    return guesses


def _best_first(guesses: list[Floats], violations: Violations) -> Floats:
    trials = np.array(guesses)
    costs = (violations(trials) ** 2).sum(axis=1)
    return trials[np.argsort(costs, kind="stable")]


def _descending(values: Floats) -> Floats:
    return np.sort(values)[::-1]


def resampled(rates: Floats, count: int) -> Floats:
    """`count` rates of the same profile, whose stages take as long in all."""
    if not count or not len(rates):
        return np.ones(0)
    old_places = np.linspace(0, 1, len(rates))
    new_places = np.linspace(0, 1, count)
    logarithms = np.interp(new_places, old_places, np.log(rates))
    return np.asarray(np.exp(logarithms) * count / len(rates))
