"""What rounding leaves in a discrete filter that was computed in doubles, and how to take it out again.

Such a filter has poles that a zero all but cancels, with residues of either sign, and samples of -1e-17.
Each coefficient is taken to be off by up to `MANY_ROUNDINGS` of the largest. Ill-conditioned poles magnify that, so
only a part of the response above `EVALUATION_NOISE` counts as real.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from flint import acb, ctx, fmpq, fmpq_poly

from posreal.base.arrays import Complexes, Floats
from posreal.base.exact import monic, to_float
from posreal.base.tolerances import EPSILON, EVALUATION_NOISE, MANY_ROUNDINGS, SOLVER_NOISE
from posreal.systems.transfer import PRECISION, Ratio, Transfer, roots
from posreal.systems.transfer.balls import is_below_axis
from posreal.systems.transfer.factors import real_factor, with_roots
from posreal.systems.transfer.ratio import divide_out

# The part of the tolerance that taking rounding out may use. The rest is left for the realization.
TOLERANCE_SHARE = 1 / 4
# How an entry's budget for that is divided.
POLES_SHARE = 1 / 2
DIRECT_SHARE = 1 / 4
TAPS_SHARE = 1 / 4

# How far past its degree a response is searched for a plainly negative sample.
EARLY_SAMPLES = 256


@dataclass(frozen=True, eq=False)
class _Entry:
    """One entry, and what may be rounding in it."""

    ratio: Ratio
    peak: float
    budget: float  # how far its response may move
    faint_poles: list[tuple[fmpq_poly, acb]]  # each as its irreducible factor and its root


def rounding_share(ratio: Ratio, tolerance: float, least: float = EVALUATION_NOISE) -> float:
    """The part of this response that may be rounding: at least `least`, if the tolerance allows that much."""
    share = least
    gain = to_float(_largest_coefficient(ratio.num) / _largest_coefficient(ratio.den))
    if gain:
        # Numerators often carry the absolute error of the denominator.
        share = max(share, MANY_ROUNDINGS / gain)
    allowed = max(TOLERANCE_SHARE * tolerance, EPSILON)
    return min(share, allowed)


def _largest_coefficient(poly: fmpq_poly) -> fmpq:
    return max((abs(coefficient) for coefficient in poly.coeffs()), default=fmpq(0))


def without_rounding(transfer: Transfer, tolerance: float) -> Transfer:
    """`transfer` without the entries, direct terms, poles and last taps that are rounding; the same object if none."""
    points, _ = transfer.probe
    # An entry also carries the rounding errors of the largest one.
    floor = min(TOLERANCE_SHARE * tolerance, SOLVER_NOISE) * transfer.peak
    entries = _surveyed(transfer, tolerance, floor)

    # A pole can go without its algebraic conjugates only once its factor is split, and then in every entry alike.
    split_factors = {}
    for entry in entries:
        for factor, _ in entry.faint_poles:
            if factor.degree() > 1:
                split_factors[str(factor)] = roots(factor)

    ratios = []
    for entry in entries:
        ratio = entry.ratio
        if any(str(factor) in split_factors for factor, _ in ratio.factors):
            ratio = with_roots(ratio, split_factors)
        ratio = _without_faint_direct(ratio, entry, floor)
        ratio = _without_faint_poles(ratio, entry, points)
        # The last taps of a long window are small on purpose, so only the plainest rounding goes.
        plainest = rounding_share(ratio, tolerance, least=MANY_ROUNDINGS) * entry.peak
        ratios.append(_without_last_taps(ratio, points, TAPS_SHARE * plainest))

    if all(new is old for new, old in zip(ratios, transfer.ratios, strict=True)):
        return transfer
    return transfer.with_ratios(ratios)


def _surveyed(transfer: Transfer, tolerance: float, floor: float) -> list[_Entry]:
    """The entries, row by row. Those that hold nothing but rounding are made zero."""
    points, response = transfer.probe
    peaks = abs(response).max(axis=0).ravel()
    # An entry between the floor and this is rounding only if it has lost its signs.
    doubtful = min(TOLERANCE_SHARE * tolerance, EVALUATION_NOISE) * transfer.peak
    entries = []
    for ratio, peak in zip(transfer.ratios, peaks, strict=True):
        budget = max(floor, rounding_share(ratio, tolerance) * peak)
        is_all_rounding = peak <= floor or (peak <= doubtful and _turns_negative(ratio))
        if is_all_rounding and ratio.num != 0:
            ratio = Ratio.zero()
        entries.append(_Entry(ratio, peak, budget, _faint_poles(ratio, points, POLES_SHARE * budget)))
    return entries


def _turns_negative(ratio: Ratio) -> bool:
    if ratio.advance:
        return False
    return bool(ratio.impulse(ratio.degree + EARLY_SAMPLES).min() < 0)


def _without_faint_direct(ratio: Ratio, entry: _Entry, floor: float) -> Ratio:
    """A negative direct term goes if the budget allows. A positive one does no harm, and goes only if it is tiny."""
    direct = ratio.direct
    lowest = -DIRECT_SHARE * entry.budget
    highest = min(floor, MANY_ROUNDINGS * entry.peak)
    if direct != 0 and lowest <= to_float(direct) <= highest:
        return replace(ratio, num=ratio.num - direct * ratio.den)
    return ratio


def _without_last_taps(ratio: Ratio, points: Complexes, budget: float) -> Ratio:
    """Without as many of the numerator's most delayed coefficients as together move the response within the budget."""
    if ratio.delay == 0:
        return ratio
    taps_last_first = np.array([abs(to_float(ratio.num[power])) for power in range(ratio.delay)])
    radius = abs(points[0])
    weights = radius ** (np.arange(ratio.delay) - float(ratio.delay))
    least_feedback = _moduli(ratio.den.right_shift(ratio.delay), points).min()
    count = int(np.searchsorted(np.cumsum(taps_last_first * weights), budget * least_feedback, side="right"))
    if count == 0:
        return ratio
    return Ratio(ratio.num.right_shift(count), ratio.den.right_shift(count), ratio.hints)


def _faint_poles(ratio: Ratio, points: Complexes, budget: float) -> list[tuple[fmpq_poly, acb]]:
    """The factor and root of each pole, other than 0, that may be worth no more than the budget."""
    if ratio.is_finite:
        return []
    least_den = _moduli(ratio.den, points).min()
    faint = []
    for factor, count in ratio.factors:
        if factor[0] == 0:
            continue
        for root in roots(factor):
            if not is_below_axis(root) and _pole_worth(ratio, root, count, points, least_den) <= budget:
                faint.append((factor, root))
    return faint


def _pole_worth(ratio: Ratio, root: acb, multiplicity: int, points: Complexes, least_den: float) -> float:
    """About how far the response moves in the better of the two `_reduced_numerators`."""
    num, den = ratio.evaluators
    with ctx.workprec(PRECISION):
        remainder = num.value(root).mid()
        residue = remainder / den.value(root, multiplicity).mid()
        distance = float(abs(points - complex(root)).min())
        remainder_worth = float(abs(remainder)) / least_den
        fraction_worth = float(abs(residue)) / distance**multiplicity
    # Halved, so that a pole near the limit still gets its exact trial.
    return min(remainder_worth, fraction_worth) / 2


def _without_faint_poles(ratio: Ratio, entry: _Entry, points: Complexes) -> Ratio:
    """Without as many powers of the entry's faint poles as together move the response within their budget."""
    if not entry.faint_poles:
        return ratio
    wanted = ratio.response(points, "z")

    def is_near_enough(trial: Ratio) -> bool:
        return bool(abs(trial.response(points, "z") - wanted).max() <= POLES_SHARE * entry.budget)

    for irreducible, root in entry.faint_poles:
        factor = real_factor(root) if irreducible.degree() > 1 else monic(irreducible)
        while ratio.den % factor == 0:
            den = ratio.den // factor
            trials = (Ratio(num, den, ratio.hints) for num in _reduced_numerators(ratio, factor))
            smaller = next(filter(is_near_enough, trials), None)
            if smaller is None:
                break
            ratio = smaller
    return ratio


def _reduced_numerators(ratio: Ratio, factor: fmpq_poly) -> Iterator[fmpq_poly]:
    """Two ways to lose one power of `factor`: drop the remainder of the numerator, or drop the partial fraction."""
    yield ratio.num // factor
    # With den = rest * factor^m, the highest partial fraction is (num / rest, modulo factor) / factor^m.
    rest, _ = divide_out(ratio.den, factor)
    _, inverse_of_rest, _ = (rest % factor).xgcd(factor)
    fraction = (ratio.num * inverse_of_rest) % factor
    yield (ratio.num - rest * fraction) // factor


def _moduli(poly: fmpq_poly, points: Complexes) -> Floats:
    """|poly| at each point, kept above 0 so that it can be divided by."""
    values = Ratio(poly, fmpq_poly([1])).response(points, "z")
    return np.maximum(abs(values), np.finfo(float).tiny)
