"""From lists of coefficients to the keys of a `System`, in exact arithmetic."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from posreal.base.errors import InputError
from posreal.base.exact import MAX_EXPONENT, complex_number, number, polynomial
from posreal.systems.notations import MAX_DEGREE, MAX_TAPS

from .found_filter import FoundFilter, Keys

Rows = Sequence[Sequence[Any]]
Stage = tuple[Sequence[Any], Sequence[Any]]  # b and a of one filter in a cascade

SIDE_LENGTH = 3  # of a section's numerator or denominator
SECTION_WIDTH = 6  # b0 b1 b2 a0 a1 a2
SHORT_SECTION_WIDTH = 5  # without a0

_MAX_SECTIONS = MAX_DEGREE // 2


def reals(values: Sequence[Any], name: str) -> list[Fraction]:
    """Exact values of numbers in any notation. `name` is what messages call them."""
    if len(values) > MAX_TAPS:
        raise InputError(f"{name} has {len(values)} coefficients; the limit is {MAX_TAPS}")
    return [_real(value, f"{name}[{index}]") for index, value in enumerate(values)]


def _real(value: Any, where: str) -> Fraction:
    try:
        return number(value, where)
    except InputError:
        if value == "":
            raise InputError(f"{where} is an empty field; write 0 there if that is meant") from None
        if isinstance(value, list):  # a pair here is a nested list, not [re, im]
            raise
    real, imaginary = complex_number(value, where)
    if imaginary:
        raise InputError(f"{where} is complex; give a real filter, such as the real or imaginary part alone")
    return real


def flattened(rows: Rows) -> list[Any]:
    return [value for row in rows for value in row]


def polynomials(b: Sequence[Any], a: Sequence[Any] | None, domain: str | None) -> Keys:
    """b and a as a filter tool means them: powers of z^-1, or descending powers of s."""
    if a is None:
        return {"b": reals(b, "b"), "domain": "z"}
    if domain == "s":
        return {"num": reals(b, "b"), "den": reals(a, "a"), "domain": "s"}
    return {"b": reals(b, "b"), "a": reals(a, "a"), "domain": "z"}


def sections(rows: Rows, scales: Sequence[Any] = ()) -> Keys:
    """Rows b0 b1 b2 a0 a1 a2 times all of `scales`, each in its own section so that no number grows long."""
    _check_section_count(len(rows))
    _check_section_count(len(scales) - 1)
    sos = [reals(row, f"sos[{index}]") for index, row in enumerate(rows)]
    if sos:
        for index, scale in enumerate(reals(scales, "gain")):
            section = sos[min(index, len(sos) - 1)]
            numerator = [scale * value for value in section[:SIDE_LENGTH]]
            _check_range(numerator)
            section[:SIDE_LENGTH] = numerator
    return {"sos": sos, "domain": "z"}


def with_a0(rows: Rows, *, negated: bool) -> list[list[Fraction]]:
    """Rows b0 b1 b2 a1 a2, or b0 b1 b2 -a1 -a2 if `negated`, as rows b0 b1 b2 1 a1 a2."""
    _check_section_count(len(rows))
    sign = -1 if negated else 1
    full_rows = []
    for index, row in enumerate(rows):
        b0, b1, b2, a1, a2 = reals(row, f"sos[{index}]")
        full_rows.append([b0, b1, b2, Fraction(1), sign * a1, sign * a2])
    return full_rows


def cascade(stages: Sequence[Stage], gains: Sequence[Any]) -> Keys:
    """The product of filters b, a: as sections if each is one."""
    _check_section_count(max(len(stages), len(gains) - 1))
    if all(0 < len(side) <= SIDE_LENGTH for stage in stages for side in stage):
        rows = [padded(b, SIDE_LENGTH) + padded(a, SIDE_LENGTH) for b, a in stages]
        return sections(rows, gains)
    numerators = [b for b, _ in stages] + [[gain] for gain in gains]
    denominators = [a for _, a in stages]
    return {"b": _product(numerators, "b"), "a": _product(denominators, "a"), "domain": "z"}


def warn_of_lost_gain(found: FoundFilter) -> FoundFilter:
    """For sections that came without scale values."""
    if all(section[:1] == [1] for section in found.keys["sos"]):
        return found.with_warnings(
            "every section has b0 = 1 and there is no gain; check that the scale values were saved"
        )
    return found


def padded(values: Sequence[Any], length: int) -> list[Any]:
    """With zeros at the end, up to `length`."""
    return list(values) + [0] * (length - len(values))


def _product(factors: Rows, name: str) -> list[Fraction]:
    degree = sum(len(factor) - 1 for factor in factors)
    if degree > MAX_DEGREE:
        raise InputError(f"the cascade has degree {degree}; the limit is {MAX_DEGREE}")
    product: Any = math.prod(polynomial(reals(factor, name)[::-1]) for factor in factors)
    values = [Fraction(int(product[power].p), int(product[power].q)) for power in range(degree + 1)]
    _check_range(values)
    return values


def _check_range(values: list[Fraction]) -> None:
    smallest = 10.0**-MAX_EXPONENT
    largest = 10.0**MAX_EXPONENT
    if not all(smallest <= abs(value) <= largest for value in values if value):
        raise InputError(f"a product of coefficients is outside 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}; rescale them")


def _check_section_count(count: int) -> None:
    if count > _MAX_SECTIONS:
        raise InputError(f"there are {count} sections; the limit is {_MAX_SECTIONS}")
