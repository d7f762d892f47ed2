"""Exact arithmetic on constants, where every language agrees on the result."""

from dataclasses import replace
from fractions import Fraction

from posreal.base.exact import MAX_EXPONENT

from .literals import Complex, Matrix, Scalar, Unreadable, Value, Word, mapped
from .tokens import Language

COMPUTED = "computed, and posreal runs no code; write out its numbers"

# Enough for 1,000 digits and any exponent of a double, and few enough to keep each step quick.
_MAX_BITS = 5000
_LARGEST = 10**MAX_EXPONENT
_SMALLEST = Fraction(1, _LARGEST)


def operate(left: Value, operator: str, right: Value, language: Language) -> Value:
    """An array can only be multiplied or divided by a number."""
    if isinstance(left, Matrix) and not isinstance(right, Matrix) and operator in ("*", "/"):
        return _scaled(left, operator, right, language)
    if isinstance(right, Matrix) and not isinstance(left, Matrix) and operator == "*":
        return _scaled(right, operator, left, language)
    if isinstance(left, Matrix) or isinstance(right, Matrix):
        raise Unreadable(COMPUTED)
    return _operate_on_scalars(left, operator, right, language)


def negated(value: Value) -> Value:
    return mapped(_negated_scalar, value)


def _negated_scalar(value: Scalar) -> Scalar:
    if isinstance(value, Complex):
        return Complex(-value.real, -value.imaginary)
    return -_real(value)


def _scaled(matrix: Matrix, operator: str, factor: Scalar, language: Language) -> Value:
    if matrix.may_be_python_list and operator == "*" and isinstance(factor, int):
        raise Unreadable("a list times a whole number, which Python repeats and MATLAB scales; write out its numbers")
    matrix = replace(matrix, may_be_python_list=False)
    return mapped(lambda value: _operate_on_scalars(value, operator, factor, language), matrix)


def _operate_on_scalars(left: Scalar, operator: str, right: Scalar, language: Language) -> Scalar:
    if not (isinstance(left, Complex) or isinstance(right, Complex)):
        return _operate_on_reals(_real(left), operator, _real(right), language)
    if operator in ("+", "-"):
        other = _parts(right)
    elif operator in ("*", "/") and not isinstance(right, Complex):
        other = (Fraction(_real(right)),) * 2
    else:
        raise Unreadable(COMPUTED)
    parts = zip(_parts(left), other, strict=True)
    return Complex(*(Fraction(_operate_on_reals(first, operator, second, language)) for first, second in parts))


def _operate_on_reals(left: int | Fraction, operator: str, right: int | Fraction, language: Language) -> int | Fraction:
    result: int | Fraction
    match operator:
        case "+":
            result = left + right
        case "-":
            result = left - right
        case "*":
            result = left * right
        case "/":
            result = _quotient(left, right, language)
        case "<<" if isinstance(left, int) and isinstance(right, int) and 0 <= right <= _MAX_BITS:
            result = left << right
        case "**" if _has_exact_power(left, right):
            result = left ** int(right) if right >= 0 else Fraction(left) ** int(right)
        case _:
            raise Unreadable(COMPUTED)
    if _bits(result) > _MAX_BITS:
        raise Unreadable("too long a number; round it")
    if result and not _SMALLEST <= abs(Fraction(result)) <= _LARGEST:
        raise Unreadable(f"outside 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}; rescale the filter")
    return result


def _has_exact_power(base: int | Fraction, exponent: int | Fraction) -> bool:
    is_defined = base != 0 or exponent > 0
    return is_defined and exponent.denominator == 1 and _bits(base) * abs(exponent.numerator) <= _MAX_BITS


def _quotient(left: int | Fraction, right: int | Fraction, language: Language) -> int | Fraction:
    if not right:
        raise Unreadable("divided by zero; correct it")
    if not (language.is_typed and isinstance(left, int) and isinstance(right, int)):
        return Fraction(left) / right
    if left % right:
        raise Unreadable(f"divided as whole numbers, which {language.value} rounds; write a point, as in 1.0 / 3")
    return left // right


def _real(value: int | Fraction | Word) -> int | Fraction:
    if not isinstance(value, Word):
        return value
    if value.is_sized and value.has_top_bit:
        raise Unreadable("computed from a word that may be negative; write out its numbers")
    return value.code


def _parts(value: Scalar) -> tuple[Fraction, ...]:
    return value if isinstance(value, Complex) else (Fraction(_real(value)), Fraction(0))


def _bits(value: int | Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())
