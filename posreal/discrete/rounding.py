"""What rounding leaves in coefficients that were computed in doubles, and how to take it out again.

Such a filter has poles that a zero all but cancels, with residues of either sign, and samples of -1e-17.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from flint import acb, acb_poly, ctx, fmpq_poly

from ..arrays import Complexes, Floats
from ..exact import to_float
from ..merge import real_factor
from ..transfer import PRECISION, Ratio, Transfer, roots

# The error of a computed coefficient, as a part of the largest.
COEFFICIENT_ERROR = 1e-14
# The least part of a response that counts as real: ill-conditioned poles magnify the coefficients' error.
NOISE = 1e-10


def noise(ratio: Ratio, tolerance: float, least: float = NOISE) -> float:
    """The part of this response that may be rounding. Numerators often carry the absolute error of the denominator."""
    gain = to_float(_height(ratio.num) / _height(ratio.den))
    return min(max(tolerance / 4, 1e-16), max(least, COEFFICIENT_ERROR / gain if gain else 0))


def _height(poly: Any) -> Any:
    return max(map(abs, poly.coeffs()), default=poly[0])


def without_rounding(transfer: Transfer, tolerance: float) -> Transfer:
    """`transfer` without the poles and direct terms that are rounding; the same object if it has none."""
    points, response = transfer.probe
    peaks = abs(response).max(axis=0).ravel()
    floor = min(tolerance / 4, 10 * COEFFICIENT_ERROR) * transfer.peak
    ratios = []
    for ratio, peak in zip(transfer.ratios, peaks, strict=True):
        if peak <= floor:
            ratios.append(Ratio(0 * ratio.num, ratio.den) if ratio.num else ratio)
        else:
            ratios.append(_cleaned(ratio, points, max(floor, noise(ratio, tolerance) * peak), floor, tolerance, peak))
    if all(new is old for new, old in zip(ratios, transfer.ratios, strict=True)):
        return transfer
    inputs = transfer.shape[1]
    return Transfer("z", tuple(tuple(ratios[k : k + inputs]) for k in range(0, len(ratios), inputs)))


def _cleaned(ratio: Ratio, points: Complexes, budget: float, floor: float, tolerance: float, peak: float) -> Ratio:
    direct = (ratio.num // ratio.den)[0]
    if direct and -budget / 4 <= to_float(direct) <= min(floor, COEFFICIENT_ERROR * peak):
        ratio = Ratio(ratio.num - direct * ratio.den, ratio.den)
    ratio = _without_faint_poles(ratio, points, budget / 2)
    # The last taps of a long window are small on purpose, so only the plainest rounding goes.
    return _without_last_taps(ratio, points, noise(ratio, tolerance, COEFFICIENT_ERROR) * peak / 4)


def _without_last_taps(ratio: Ratio, points: Complexes, budget: float) -> Ratio:
    if not ratio.delay:
        return ratio
    taps = np.array([abs(to_float(ratio.num[k])) for k in range(ratio.delay)])
    weights = abs(points[0]) ** (np.arange(ratio.delay) - float(ratio.delay))
    least = _sizes(ratio.den.right_shift(ratio.delay), points).min()
    count = int(np.searchsorted(np.cumsum(taps * weights), budget * least, side="right"))
    return Ratio(ratio.num.right_shift(count), ratio.den.right_shift(count)) if count else ratio


def _without_faint_poles(ratio: Ratio, points: Complexes, budget: float) -> Ratio:
    poles = [(root, count) for factor, count in ratio.factors if factor[0] for root in roots(factor)]
    if not poles:
        return ratio
    least = _sizes(ratio.den, points).min()
    suspects = [pole for pole in poles if not pole[0].imag < 0 and _weight(ratio, *pole, points, least) <= budget]
    if not suspects:
        return ratio
    # Rounded real factors, so that one pole can go and its algebraic conjugates stay.
    den = fmpq_poly([1]).left_shift(ratio.delay)
    for root, count in poles:
        den *= real_factor(root) ** count
    num, kept, wanted = ratio.num, ratio, _response(ratio, points)
    for root, count in suspects:
        factor = real_factor(root)
        for left in range(count, 0, -1):
            trials = [Ratio(top, den // factor) for top in _numerators(num, den // factor**left, factor)]
            errors = [abs(_response(trial, points) - wanted).max() for trial in trials]
            if not min(errors) <= budget:
                break
            kept, den = trials[int(np.argmin(errors))], den // factor
            num = kept.num * (den // kept.den)
    return kept


def _numerators(num: Any, rest: Any, factor: Any) -> list[Any]:
    """Two ways to lose one power of `factor`: drop the remainder of the numerator, or drop the partial fraction."""
    common, inverse, _ = (rest % factor).xgcd(factor)
    return [num // factor] + [(num - rest * (num * inverse % factor)) // factor] * (common == 1)


def _weight(ratio: Ratio, root: Any, count: int, points: Complexes, least: float) -> float:
    """About how far the response moves in the better of the two `_numerators`."""
    with ctx.workprec(PRECISION):
        rest = acb_poly(ratio.den)
        for power in range(count):
            rest = rest.derivative() * (acb(1) / (power + 1))
        value = acb_poly(ratio.num)(root).mid()
        residue = float(abs(value / rest(root).mid()))
        return min(float(abs(value)) / least, residue / float(abs(points - complex(root)).min()) ** count) / 2


def _response(ratio: Ratio, points: Complexes) -> Complexes:
    return Transfer("z", ((ratio,),)).response(points).ravel()


def _sizes(poly: Any, points: Complexes) -> Floats:
    return np.maximum(abs(_response(Ratio(poly, fmpq_poly([1])), points)), np.finfo(float).tiny)
