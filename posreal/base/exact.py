"""Users' numbers as exact fractions: a number means the decimal that was typed."""

import math
import re
from bisect import bisect_left
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_poly

from .arrays import Floats
from .errors import InputError

# Every number must fit a double, and be short enough for exact arithmetic to stay quick.
MAX_EXPONENT = 300
MAX_DIGITS = 1000

ExactComplex = tuple[Fraction, Fraction]  # the real and the imaginary part

_ZERO = Fraction(0)
_LARGEST = 10**MAX_EXPONENT

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_COMPLEX = re.compile(rf"(?:(?P<real>[-+]?{_DECIMAL})(?=[-+]))?(?P<sign>[-+]?)(?P<imag>{_DECIMAL})?[ij]", re.ASCII)
_RATIO = re.compile(r"[-+]?\d+/0*[1-9]\d*", re.ASCII)


def number(value: object, where: str) -> Fraction:
    """`value` exactly; a float counts as its shortest decimal. `where` names it in errors."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, float | int | Decimal) and value is not False and not value:  # most of a long comb
        return _ZERO
    text = _number_text(value, where)
    if len(text) > MAX_DIGITS:
        raise InputError(f"{where} has more than {MAX_DIGITS} digits; round it")
    if _RATIO.fullmatch(text):
        return Fraction(text)
    return _read_decimal(text, where)


def _number_text(value: object, where: str) -> str:
    """A real number of any accepted type, as it would be typed."""
    if isinstance(value, complex | np.complexfloating) and value.imag == 0:
        value = value.real
    if isinstance(value, float | np.floating):
        return repr(float(value))
    if isinstance(value, bool) or not isinstance(value, int | str | Decimal | np.integer):
        raise InputError(f"{where} must be a real number, not {value!r:.40}")
    # Python refuses to print a huge integer, so its size is checked first.
    if isinstance(value, int) and abs(value) > _LARGEST:
        raise InputError(f"{where} is above 1e{MAX_EXPONENT}; rescale the filter")
    return str(value).strip()


def _read_decimal(text: str, where: str) -> Fraction:
    try:
        decimal = Decimal(text)
    except InvalidOperation:
        raise InputError(f"{where} must be a real number, not {text!r:.40}") from None
    if not decimal.is_finite():
        raise InputError(f"{where} is {text}; every number must be finite")
    if decimal.is_zero():  # whatever its exponent
        return Fraction(0)
    if abs(decimal.adjusted()) > MAX_EXPONENT:
        raise InputError(f"{where} is {text:.40}, outside 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}; rescale the filter")
    return Fraction(decimal)


def complex_number(value: object, where: str) -> ExactComplex:
    """A real number, `[re, im]`, `"0.2+0.3j"` or a Python complex, as exact real and imaginary parts."""
    real, imag = _complex_parts(value, where)
    return number(real, where), number(imag, where)


def _complex_parts(value: object, where: str) -> tuple[object, object]:
    if isinstance(value, complex | np.complexfloating):
        return value.real, value.imag
    if isinstance(value, list | tuple | np.ndarray):
        if len(value) != 2:
            raise InputError(f'{where} must be a number, [re, im] or "0.2+0.3j", not {value!r:.40}')
        return value[0], value[1]
    if isinstance(value, str):
        match = _COMPLEX.fullmatch(value.replace(" ", "").strip("()"))
        if match:
            imag = match["imag"] or "1"  # a bare j is 1j
            return match["real"] or 0, match["sign"] + imag
    return value, 0


def to_json(value: Fraction) -> float | str:
    """The plainest JSON value that `number` reads back as `value`: a float, or the text of a decimal or a ratio."""
    if not value:
        return 0.0
    nearest = float(value)
    if math.isfinite(nearest) and Decimal(repr(nearest)).as_integer_ratio() == value.as_integer_ratio():
        return nearest
    # A decimal that ends has fewer places than its denominator has bits.
    places = value.denominator.bit_length()
    scaled = value * 10**places
    if scaled.denominator != 1:
        return str(value)
    digits = str(scaled.numerator)
    significant = digits.rstrip("0")
    exponent = len(digits) - len(significant) - places
    return str(Decimal(f"{significant}e{exponent}"))


def rational(value: Fraction | float) -> fmpq:
    """As FLINT's rational type; a float counts as its shortest decimal."""
    if not isinstance(value, Fraction):
        value = Fraction(repr(float(value)))
    return fmpq(value.numerator, value.denominator)


def to_float(value: fmpq) -> float:
    """The double nearest to a FLINT rational; infinite beyond the range of doubles."""
    return nearest_double(int(value.p), int(value.q))


def nearest_double(numerator: int, denominator: int) -> float:
    """numerator / denominator, for a positive denominator; infinite beyond the range of doubles."""
    try:
        return numerator / denominator
    except OverflowError:
        return math.inf if numerator > 0 else -math.inf


def polynomial(descending: Iterable[Fraction | float]) -> fmpq_poly:
    """FLINT's rational polynomial, from coefficients in descending powers."""
    coefficients = [rational(coefficient) if coefficient else 0 for coefficient in descending]
    return fmpq_poly(coefficients[::-1])


def polynomial_product(factors: Iterable[fmpq_poly]) -> fmpq_poly:
    """The product of these polynomials; the polynomial 1 if there are none."""
    return math.prod(factors, start=fmpq_poly([1]))


def leading_coefficient(poly: fmpq_poly) -> fmpq:
    """The coefficient of the highest power."""
    return poly[poly.degree()]


def monic(poly: fmpq_poly) -> fmpq_poly:
    """A nonzero polynomial, scaled so that its leading coefficient is 1."""
    return poly / leading_coefficient(poly)


def lowest_power(poly: fmpq_poly) -> int:
    """The highest power of the variable that divides a nonzero polynomial, found by bisection."""
    whole = poly.numer()
    return bisect_left(range(len(whole)), True, key=lambda power: whole.truncate(power + 1) != 0)


def float_coefficients(poly: fmpq_poly) -> Floats:
    """The double nearest to each coefficient, in ascending powers."""
    denominator = int(poly.denom())
    return np.array([nearest_double(int(coefficient), denominator) for coefficient in poly.numer().coeffs()], float)
