"""Roots on the unit circle that a polynomial would have but for the rounding of its coefficients.

Rounding splits an m-fold root far apart, but it leaves the first m Taylor coefficients there as small as the rounding
itself. So those are tested, and not the roots.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
from flint import acb, acb_poly, ctx, fmpq_poly

from posreal.base.arrays import Complexes
from posreal.base.exact import float_coefficients
from posreal.base.tolerances import EPSILON

from .transfer import PRECISION, Ratio, Transfer

# How far from the circle rounding may have thrown the parts of a repeated root.
WIDEST_SPLIT = 0.03
# The next root must be this many times farther off than rounding can move the centre of the others.
ISOLATION = 100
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
        """How many roots lie at `point` but for rounding.

        Many roots that are merely near it make the first Taylor coefficients tiny too. Those then grow step by step,
        where after a true root they leap out of the noise.
        """
        sizes = (float(abs(self.taylor(point, order))) for order in count())
        exact = 0
        order = 0
        for order, size in enumerate(sizes):
            if size > self.noise(order) or not self.noise(order):
                break
            if exact == order and size <= EPSILON**2 * self.noise(order):
                exact += 1
        if order == exact or size == 0:
            return exact
        drift = self.noise(order - 1) / size
        # About one over the distance to the next root.
        nearness = max((later / size) ** (1 / step) for step, later in enumerate(islice(sizes, 2), 1))
        return order if ISOLATION * drift * nearness < 1 else exact


def common_roots(num: fmpq_poly, den: fmpq_poly, rounding: float) -> list[CommonRoot]:
    """Those at 1 and -1, and then complex ones from the outermost pole inward, until a pole does not cancel."""
    sides = (RoundedPolynomial(num, rounding), RoundedPolynomial(den, rounding))
    poles = Transfer.of("z", Ratio(fmpq_poly([1]), den)).poles
    found = []
    for sign in (1, -1):
        root = _common_root(sides, acb(sign))
        if root.multiplicity:
            found.append(root)
            poles = _nearest_first(poles, sign)[root.multiplicity :]

    poles = poles[(poles.imag > 0) & (abs(poles) > 1 - WIDEST_SPLIT)]
    while len(poles):
        poles = _nearest_first(poles, poles[abs(poles).argmax()])
        complex_root = next(_roots_of_clusters(sides, poles), None)
        if complex_root is None:
            break
        found.append(complex_root)
        poles = poles[complex_root.multiplicity :]
    return found


Sides = tuple[RoundedPolynomial, RoundedPolynomial]  # the numerator and the denominator


def _common_root(sides: Sides, point: acb) -> CommonRoot:
    num, den = sides
    poles = den.multiplicity(point)
    return CommonRoot(point, min(poles, num.multiplicity(point)) if poles else 0)


def _nearest_first(poles: Complexes, point: complex) -> Complexes:
    return np.asarray(poles[np.argsort(abs(poles - point))])


def _roots_of_clusters(sides: Sides, poles: Complexes) -> Iterator[CommonRoot]:
    """The common roots that the first pole and its nearest neighbours may be parts of, the largest cluster first."""
    neighbours = int((abs(poles - poles[0]) < WIDEST_SPLIT).sum())
    for size in range(min(neighbours, MAX_COMPLEX_MULTIPLICITY), 0, -1):
        point = _refined(sides, complex(poles[:size].mean()), size)
        root = _common_root(sides, point)
        if root.multiplicity == size and point.imag > 0:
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
