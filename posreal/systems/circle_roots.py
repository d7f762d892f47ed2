"""Roots on the unit circle that a polynomial would have but for the rounding of its coefficients.

Rounding splits an m-fold root far apart, but it leaves the first m Taylor coefficients there as small as the rounding
itself. So those are tested, and not the roots.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flint import acb, acb_poly, ctx, fmpq_poly

from posreal.base.arrays import Complexes
from posreal.base.exact import float_coefficients
from posreal.base.tolerances import EPSILON, SIGNIFICANT

from .transfer import PRECISION, Ratio, Transfer

# How far from the circle rounding may have thrown the parts of a repeated root.
WIDEST_SPLIT = 0.03
# A Taylor coefficient shows a root only if, without one, it would be this many times its noise.
LEAP = 10
MAX_COMPLEX_MULTIPLICITY = 6
NEWTON_STEPS = 3


@dataclass(frozen=True)
class CommonRoot:
    """A point of the unit circle, not below the real axis, and how many zeros and poles cancel there."""

    point: acb
    multiplicity: int

    @property
    def is_real(self) -> bool:
        return bool(self.point.imag.is_zero())

    @property
    def degree(self) -> int:
        """How many roots it stands for, with their conjugates."""
        return self.multiplicity if self.is_real else 2 * self.multiplicity


class RoundedPolynomial:
    """A nonzero polynomial, of which each coefficient may be off by the part `rounding` of itself."""

    def __init__(self, poly: fmpq_poly, rounding: float) -> None:
        sizes = abs(float_coefficients(poly))
        self._powers = np.flatnonzero(sizes)
        self._errors = rounding * sizes[self._powers]
        with ctx.workprec(PRECISION):
            self._derivatives = [acb_poly(poly)]

    def taylor(self, point: acb, order: int) -> acb:
        """The coefficient of (z - point)^order."""
        with ctx.workprec(PRECISION):
            while len(self._derivatives) <= order:
                self._derivatives.append(self._derivatives[-1].derivative())
            return (self._derivatives[order](point) / math.factorial(order)).mid()

    def noise(self, order: int) -> float:
        """The most that rounding adds to that Taylor coefficient, anywhere on the circle."""
        errors = self._errors
        for k in range(order):
            errors = errors * (self._powers - k) / (k + 1)
        return float(errors.sum())

    def multiplicity(self, point: acb) -> int:
        """How many roots lie at `point` but for rounding."""
        quiet = self._small_terms(point, share=1)
        exact = self._small_terms(point, share=EPSILON**2)
        return quiet if quiet > exact and self._leaps_from_noise(point, quiet) else exact

    def _small_terms(self, point: acb, share: float) -> int:
        """How many of the first Taylor coefficients are below that share of their noise."""
        order = 0
        while abs(self.taylor(point, order)) < share * self.noise(order):
            order += 1
        return order

    def _leaps_from_noise(self, point: acb, order: int) -> bool:
        """Whether the Taylor coefficients before this one are far smaller than the trend of those from it on.

        Many roots that are merely near the point make the first coefficients tiny too, but those grow step by step.
        """
        size, following, after = (float(abs(self.taylor(point, order + step))) for step in range(3))
        growth = max(following / size, math.sqrt(after / size))
        last_noise = LEAP * self.noise(order - 1)
        if last_noise * growth >= size:
            return False
        # Roots in pairs on both sides of the point leave every other coefficient tiny, which then shows nothing.
        alternates = order > 1 and last_noise * after >= size * following
        return not alternates or LEAP * self.noise(order - 2) * growth**2 < size


def common_roots(num: fmpq_poly, den: fmpq_poly, rounding: float, *, real_only: bool) -> list[CommonRoot]:
    """Those at 1 and -1, and then complex ones from the outermost pole inward, until a pole does not cancel."""
    sides = (RoundedPolynomial(num, rounding), RoundedPolynomial(den, rounding))
    poles = Transfer.of("z", Ratio(fmpq_poly([1]), den)).poles
    found = []
    for sign in (1, -1):
        root = _common_root(sides, acb(sign))
        if root.multiplicity:
            found.append(root)
            poles = _nearest_first(poles, sign)[root.multiplicity :]
    if real_only:
        return found

    poles = poles[(poles.imag > 0) & (abs(poles) > 1 - WIDEST_SPLIT)]
    while len(poles):
        poles = _nearest_first(poles, poles[abs(poles).argmax()])
        complex_root = next((root for root in _roots_of_clusters(sides, poles) if _is_new(root, found)), None)
        if complex_root is None:
            break
        found.append(complex_root)
        poles = poles[complex_root.multiplicity :]
    # In a tangle of close roots, one zero may have answered for several points.
    return found if sum(root.degree for root in found) <= min(num.degree(), den.degree()) else []


Sides = tuple[RoundedPolynomial, RoundedPolynomial]  # the numerator and the denominator


def _common_root(sides: Sides, point: acb) -> CommonRoot:
    num, den = sides
    poles = den.multiplicity(point)
    return CommonRoot(point, min(poles, num.multiplicity(point)) if poles else 0)


def _is_new(root: CommonRoot, found: list[CommonRoot]) -> bool:
    """From a pole that does not cancel, the search may run to a real root, or to one that another pole has used."""
    point = complex(root.point)
    return point.imag > SIGNIFICANT and all(abs(point - complex(other.point)) > SIGNIFICANT for other in found)


def _nearest_first(poles: Complexes, point: complex) -> Complexes:
    return np.asarray(poles[np.argsort(abs(poles - point))])


def _roots_of_clusters(sides: Sides, poles: Complexes) -> Iterator[CommonRoot]:
    """The common roots that the first pole and its nearest neighbours may be parts of, the largest cluster first."""
    neighbours = int((abs(poles - poles[0]) < WIDEST_SPLIT).sum())
    for size in range(min(neighbours, MAX_COMPLEX_MULTIPLICITY), 0, -1):
        point = _refined(sides, complex(poles[:size].mean()), size)
        root = _common_root(sides, point)
        if root.multiplicity == size:
            yield root


def _refined(sides: Sides, start: complex, multiplicity: int) -> acb:
    """The point of the circle near `start` that suits both sides best, each weighed by its noise.

    An m-fold root is a simple root of derivative m - 1, to which this applies the Gauss-Newton method.
    """
    order = multiplicity - 1
    with ctx.workprec(PRECISION):
        point = acb(start)
        for _ in range(NEWTON_STEPS):
            pull = acb(0)
            stiffness = acb(0)
            for side in sides:
                value = side.taylor(point, order) / side.noise(order)
                slope = multiplicity * side.taylor(point, multiplicity) / side.noise(order)
                pull += slope.conjugate() * value
                stiffness += slope.conjugate() * slope
            point -= pull / stiffness
            point = (point / abs(point)).mid()
    return point
