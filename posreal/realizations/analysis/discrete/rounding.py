"""What rounding leaves in coefficients that were computed in doubles, and how to take it out again.

Such a filter has poles that a zero all but cancels, with residues of either sign, and samples of -1e-17.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from flint import ctx, fmpq_poly

from posreal.base.arrays import Complexes, Floats
from posreal.base.exact import to_float
from posreal.systems.transfer import PRECISION, Ratio, Transfer, roots
from posreal.systems.transfer.factors import real_factor, with_roots

# The error of a computed coefficient, as a part of the largest.
COEFFICIENT_ERROR = 1e-14
# The least part of a response that counts as real: ill-conditioned poles magnify the coefficients' error.
NOISE = 1e-10
# How far past its degree a response is searched for a plainly negative sample.
EARLY_SAMPLES = 256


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
    # An entry also carries the rounding errors of the largest one.
    floor = min(tolerance / 4, 10 * COEFFICIENT_ERROR) * transfer.peak
    entries = [
        (r, peak, max(floor, noise(r, tolerance) * peak)) for r, peak in zip(transfer.ratios, peaks, strict=True)
    ]
    # More than that is rounding only if it costs the entry its signs.
    doubt = min(tolerance / 4, NOISE) * transfer.peak
    void = {ratio for ratio, peak, _ in entries if peak <= floor or (peak <= doubt and _turns_negative(ratio))}
    faint = [_faint_poles(ratio, points, budget / 2) * (ratio not in void) for ratio, _, budget in entries]
    # A pole can go without its algebraic conjugates only once its factor is split, and then in every entry alike.
    split = {str(factor): roots(factor) for own in faint for factor, _ in own if factor.degree() > 1}
    ratios = []
    for (ratio, peak, budget), own in zip(entries, faint, strict=True):
        if ratio in void and ratio.num:
            ratio = Ratio(0 * ratio.num, ratio.den)
        if any(str(factor) in split for factor, _ in ratio.factors):
            ratio = with_roots(ratio, split)
        direct = (ratio.num // ratio.den)[0]
        if direct and -budget / 4 <= to_float(direct) <= min(floor, COEFFICIENT_ERROR * peak):
            ratio = replace(ratio, num=ratio.num - direct * ratio.den)
        factors = [real_factor(root) if factor.degree() > 1 else factor for factor, root in own]
        ratio = _without_factors(ratio, factors, points, budget / 2)
        # The last taps of a long window are small on purpose, so only the plainest rounding goes.
        ratios.append(_without_last_taps(ratio, points, noise(ratio, tolerance, COEFFICIENT_ERROR) * peak / 4))
    if all(new is old for new, old in zip(ratios, transfer.ratios, strict=True)):
        return transfer
    inputs = transfer.shape[1]
    return Transfer("z", tuple(tuple(ratios[k : k + inputs]) for k in range(0, len(ratios), inputs)))


def _turns_negative(ratio: Ratio) -> bool:
    return not ratio.advance and bool(ratio.impulse(ratio.den.degree() + EARLY_SAMPLES).min() < 0)


def _without_last_taps(ratio: Ratio, points: Complexes, budget: float) -> Ratio:
    if not ratio.delay:
        return ratio
    taps = np.array([abs(to_float(ratio.num[k])) for k in range(ratio.delay)])
    weights = abs(points[0]) ** (np.arange(ratio.delay) - float(ratio.delay))
    least = _sizes(ratio.den.right_shift(ratio.delay), points).min()
    count = int(np.searchsorted(np.cumsum(taps * weights), budget * least, side="right"))
    return Ratio(ratio.num.right_shift(count), ratio.den.right_shift(count), ratio.hints) if count else ratio


def _faint_poles(ratio: Ratio, points: Complexes, budget: float) -> list[tuple[Any, Any]]:
    """The factor and root of each pole that may be worth no more than the budget."""
    if ratio.delay == ratio.den.degree():
        return []
    least = _sizes(ratio.den, points).min()
    return [
        (factor, root)
        for factor, count in ratio.factors
        for root in roots(factor)
        if factor[0] and not root.imag < 0 and _weight(ratio, root, count, points, least) <= budget
    ]


def _without_factors(ratio: Ratio, factors: list[Any], points: Complexes, budget: float) -> Ratio:
    wanted = _response(ratio, points) if factors else points
    for factor in (factor / factor[factor.degree()] for factor in factors):
        while not ratio.den % factor:
            rest = den = ratio.den // factor
            while not rest % factor:
                rest //= factor
            trials = (Ratio(num, den, ratio.hints) for num in _numerators(ratio.num, rest, factor))
            smaller = next((t for t in trials if abs(_response(t, points) - wanted).max() <= budget), None)
            if smaller is None:
                break
            ratio = smaller
    return ratio


def _numerators(num: Any, rest: Any, factor: Any) -> Iterator[Any]:
    """Two ways to lose one power of `factor`: drop the remainder of the numerator, or drop the partial fraction."""
    yield num // factor
    inverse = (rest % factor).xgcd(factor)[1]
    yield (num - rest * (num * inverse % factor)) // factor


def _weight(ratio: Ratio, root: Any, count: int, points: Complexes, least: float) -> float:
    """About how far the response moves in the better of the two `_numerators`."""
    num, den = ratio.evaluators
    with ctx.workprec(PRECISION):
        value = num.value(root).mid()
        residue = float(abs(value / den.value(root, count).mid()))
        return min(float(abs(value)) / least, residue / float(abs(points - complex(root)).min()) ** count) / 2


def _response(ratio: Ratio, points: Complexes) -> Complexes:
    return Transfer.of("z", ratio).response(points).ravel()


def _sizes(poly: Any, points: Complexes) -> Floats:
    return np.maximum(abs(_response(Ratio(poly, fmpq_poly([1])), points)), np.finfo(float).tiny)
