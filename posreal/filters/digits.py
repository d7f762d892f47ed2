"""How many digits a coefficient gets. Near the unit circle the response hangs on a small difference between them."""

from __future__ import annotations

import math
from fractions import Fraction

# A decimal of this many digits is the shortest form of a double, so a file shows it as a plain number.
DOUBLE_DIGITS = 15
# So many of them may cancel before a double is no longer enough.
SPARE_DIGITS = 4


def places_for(difference: float) -> int:
    """The decimal places for coefficients of about 1, on this small a `difference` of which the response depends."""
    cancelled = math.ceil(-math.log10(difference))
    return DOUBLE_DIGITS if cancelled <= SPARE_DIGITS else DOUBLE_DIGITS + cancelled


def significant(value: Fraction | float, digits: int = DOUBLE_DIGITS) -> Fraction:
    return Fraction(f"{float(value):.{digits}g}")


def rounded_gap(gap: float) -> Fraction:
    """1 - p for a real pole p. The stage's gain is the same number, so that its DC gain is exactly 1."""
    return round(Fraction(gap), places_for(gap))


def gap_of(time_constant: Fraction) -> Fraction:
    """1 - exp(-1 / T), for T in samples."""
    return rounded_gap(-math.expm1(-1 / time_constant))
