"""Analog sections as digital ones. The transform is exact, since doubles would spoil a section near the unit circle."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq_poly

from posreal.base.exact import rational
from posreal.systems.system import as_fraction

from .digits import DOUBLE_DIGITS, places_for, significant

COEFFICIENTS = 3  # above the line of a section, and below it


def warped(cycles: Fraction) -> float:
    """The analog frequency that s = (1 - z^-1) / (1 + z^-1) takes to so many cycles a sample."""
    if cycles > Fraction(1, 4):
        return 1 / warped(Fraction(1, 2) - cycles)
    return math.tan(math.pi * cycles)


def digital_section(analog: Sequence[float], unit: float) -> list[Fraction]:
    """b0 b1 b2 a0 a1 a2 from the same in descending powers of s / `unit`, which start with 0 for a single pole."""
    degree = 2 if analog[COEFFICIENTS] else 1
    b = _transformed(analog[:COEFFICIENTS], degree, unit)
    a = _transformed(analog[COEFFICIENTS:], degree, unit)
    shape = [coefficient / b[0] for coefficient in b]
    monic = [coefficient / a[0] for coefficient in a]
    places = places_for(float(min(_margins(shape) + _margins(monic))))

    # The gain is rounded on its own, with a digit to spare, so that zeros at z = 1 and z = -1 stay there.
    gain = significant(b[0] / a[0], DOUBLE_DIGITS - 1)
    numerator = [gain * round(coefficient, places) for coefficient in shape]
    denominator = [round(coefficient, places) for coefficient in monic]
    if places == DOUBLE_DIGITS:
        return [Fraction(repr(float(coefficient))) for coefficient in numerator + denominator]
    return numerator + denominator


def _margins(monic: Sequence[Fraction]) -> list[Fraction]:
    """How far the roots are from z = 1, from z = -1 and from the circle. One that is right there stays there."""
    _, c1, c2 = monic
    return [abs(margin) for margin in (1 + c1 + c2, 1 - c1 + c2, 1 - c2) if margin]


def _transformed(descending: Sequence[float], degree: int, unit: float) -> list[Fraction]:
    """In ascending powers of z^-1, after the fraction is cleared of (1 + z^-1)^degree."""
    difference = fmpq_poly([1, -1]) / rational(unit)
    total = fmpq_poly([1, 1])
    poly = fmpq_poly()
    for power in range(degree + 1):
        poly += rational(descending[-1 - power]) * difference**power * total ** (degree - power)
    return [as_fraction(poly[power]) for power in range(COEFFICIENTS)]
