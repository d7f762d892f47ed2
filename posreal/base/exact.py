"""Users' numbers as exact fractions: a number means the decimal that was typed."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_poly

from .errors import InputError

MAX_EXPONENT = 300
MAX_DIGITS = 1000

ExactComplex = tuple[Fraction, Fraction]

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_COMPLEX = re.compile(rf"(?:(?P<re>[-+]?{_DECIMAL})(?=[-+]))?(?P<im>[-+]?(?:{_DECIMAL})?)[ij]", re.ASCII)
_RATIO = re.compile(r"[-+]?\d+/0*[1-9]\d*", re.ASCII)


def number(value: object, where: str) -> Fraction:
    """`value` exactly; a float counts as its shortest decimal. `where` names it in errors."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, complex | np.complexfloating) and value.imag == 0:
        value = value.real
    if isinstance(value, bool) or not isinstance(value, int | float | str | Decimal | np.integer | np.floating):
        raise InputError(f"{where} must be a real number, not {value!r:.40}")
    if isinstance(value, int) and abs(value) > 10**MAX_EXPONENT:
        raise InputError(f"{where} is above 1e{MAX_EXPONENT}; rescale the filter")
    text = (repr(float(value)) if isinstance(value, float | np.floating) else str(value)).strip()
    if len(text) > MAX_DIGITS:
        raise InputError(f"{where} has more than {MAX_DIGITS} digits; round it")
    if _RATIO.fullmatch(text):
        return Fraction(text)
    try:
        decimal = Decimal(text)
    except InvalidOperation:
        raise InputError(f"{where} must be a real number, not {text!r:.40}") from None
    if not decimal.is_finite():
        raise InputError(f"{where} is {text}; every number must be finite")
    if decimal and abs(decimal.adjusted()) > MAX_EXPONENT:
        raise InputError(f"{where} is {text:.40}, outside 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}; rescale the filter")
    return Fraction(decimal) if decimal else Fraction(0)


def complex_number(value: object, where: str) -> ExactComplex:
    """A real number, `[re, im]`, `"0.2+0.3j"` or a Python complex, as exact real and imaginary parts."""
    if isinstance(value, complex | np.complexfloating):
        value = [value.real, value.imag]
    if isinstance(value, str) and (parts := _COMPLEX.fullmatch(value.replace(" ", "").strip("()"))):
        value = [parts["re"] or 0, parts["im"] + "1" * (parts["im"] in "+-")]
    if isinstance(value, list | tuple | np.ndarray):
        if len(value) != 2:
            raise InputError(f'{where} must be a number, [re, im] or "0.2+0.3j", not {value!r:.40}')
        return number(value[0], where), number(value[1], where)
    return number(value, where), Fraction(0)


def to_json(value: Fraction) -> float | str:
    """The plainest JSON value that `number` reads back as `value`."""
    nearest = float(value)
    if math.isfinite(nearest) and Fraction(repr(nearest)) == value:
        return nearest
    places = value.denominator.bit_length()
    scaled = value * 10**places
    if scaled.denominator != 1:
        return str(value)
    digits = str(scaled.numerator).rstrip("0")
    return str(Decimal(f"{digits}e{len(str(scaled.numerator)) - len(digits) - places}"))


def rational(value: Fraction | float) -> Any:
    """As FLINT's rational type; a float counts as its shortest decimal."""
    exact = value if isinstance(value, Fraction) else Fraction(repr(float(value)))
    return fmpq(exact.numerator, exact.denominator)


def polynomial(descending: Iterable[Fraction | float]) -> Any:
    """FLINT's rational polynomial, from coefficients in descending powers."""
    return fmpq_poly([rational(c) for c in descending][::-1])


def to_float(value: Any) -> float:
    """The double nearest to a FLINT rational; infinite beyond the range of doubles."""
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
