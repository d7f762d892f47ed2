"""From lists of coefficients to the keys of a `System`, in exact arithmetic."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from posreal.base.errors import InputError
from posreal.base.exact import MAX_EXPONENT, complex_number, number, polynomial
from posreal.systems.notations import MAX_DEGREE, MAX_TAPS

from .reading import Found

Keys = dict[str, Any]
Rows = Sequence[Sequence[Any]]


def reals(values: Sequence[Any], name: str) -> list[Fraction]:
    if len(values) > MAX_TAPS:
        raise InputError(f"{name} has {len(values)} coefficients; the limit is {MAX_TAPS}")
    return [_real(value, f"{name}[{k}]") for k, value in enumerate(values)]


def _real(value: Any, where: str) -> Fraction:
    try:
        return number(value, where)
    except InputError:
        if value == "":
            raise InputError(f"{where} is an empty cell; write 0 there if that is meant") from None
        if isinstance(value, list):  # a pair here is a nested list, not [re, im]
            raise
    real, imaginary = complex_number(value, where)
    if imaginary:
        raise InputError(f"{where} is complex; give a real filter, such as the real or imaginary part alone")
    return real


def polynomials(b: Sequence[Any], a: Sequence[Any] | None, domain: str | None) -> Keys:
    """b and a as a filter tool means them: powers of z^-1, or descending powers of s."""
    if domain == "s" and a is not None:
        return {"num": reals(b, "b"), "den": reals(a, "a"), "domain": "s"}
    return {"b": reals(b, "b"), "domain": "z"} | ({} if a is None else {"a": reals(a, "a")})


def sections(rows: Rows, scales: Sequence[Any] = ()) -> Keys:
    """Rows b0 b1 b2 a0 a1 a2 times all of `scales`, each in its own section so that no number grows long."""
    _check_sections(len(rows))
    _check_sections(len(scales) - 1)
    sos = [reals(row, f"sos[{k}]") for k, row in enumerate(rows)]
    for k, scale in enumerate(reals(scales, "gain") if sos else ()):
        section = sos[min(k, len(sos) - 1)]
        section[:3] = _in_range([scale * value for value in section[:3]])
    return {"sos": sos, "domain": "z"}


def five_columns(rows: Rows, *, negated: bool) -> list[list[Fraction]]:
    """Rows b0 b1 b2 a1 a2, or b0 b1 b2 -a1 -a2, as six columns."""
    _check_sections(len(rows))
    sign = -1 if negated else 1
    exact = (reals(row, f"sos[{k}]") for k, row in enumerate(rows))
    return [[*row[:3], Fraction(1), sign * row[3], sign * row[4]] for row in exact]


def cascade(stages: Sequence[tuple[Sequence[Any], Sequence[Any]]], gains: Sequence[Any]) -> Keys:
    """The product of filters b, a: as sections if each is one."""
    _check_sections(max(len(stages), len(gains) - 1))
    if all(0 < len(side) <= 3 for stage in stages for side in stage):
        return sections([[*b, 0, 0][:3] + [*a, 0, 0][:3] for b, a in stages], gains)
    numerators = [*(b for b, _ in stages), *([gain] for gain in gains)]
    return {"b": _product(numerators, "b"), "a": _product([a for _, a in stages], "a"), "domain": "z"}


def warn_of_lost_gain(found: Found) -> Found:
    """For sections that came without scale values."""
    if all(section[:1] == [1] for section in found.keys["sos"]):
        return found.warned("every section has b0 = 1 and there is no gain; check that the scale values were saved")
    return found


def _product(factors: Rows, name: str) -> list[Fraction]:
    length = sum(len(factor) - 1 for factor in factors) + 1
    if length > MAX_DEGREE + 1:
        raise InputError(f"the cascade has degree {length - 1}; the limit is {MAX_DEGREE}")
    product: Any = math.prod(polynomial(reals(factor, name)[::-1]) for factor in factors)
    return _in_range([Fraction(int(product[k].p), int(product[k].q)) for k in range(length)])


def _in_range(values: list[Fraction]) -> list[Fraction]:
    if any(value and not 10.0**-MAX_EXPONENT <= abs(value) <= 10.0**MAX_EXPONENT for value in values):
        raise InputError(f"a product of coefficients is outside 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}; rescale them")
    return values


def _check_sections(count: int) -> None:
    if count > MAX_DEGREE // 2:
        raise InputError(f"there are {count} sections; the limit is {MAX_DEGREE // 2}")
