"""The values of source text: numbers as each language spells them, matrices of them, and their declared types."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from posreal.base.errors import InputError
from posreal.base.exact import MAX_DIGITS, number


class Unreadable(Exception):
    """A value that is not understood. Its text follows "b is", and says what to do."""


class Complex(NamedTuple):
    real: Fraction
    imaginary: Fraction


@dataclass(frozen=True)
class Word:
    """Bits that do not say whether they are signed."""

    code: int
    width: int
    is_sized: bool  # whether the width was stated, and is not just that of the digits

    @property
    def has_top_bit(self) -> bool:
        return self.code >> (self.width - 1) != 0


# An int was written without a point, which matters to division in C.
Scalar = int | Fraction | Complex | Word


@dataclass(frozen=True)
class Matrix:
    rows: list[list[Scalar]]
    may_be_python_list: bool = False  # which * repeats
    may_be_wrapped: bool = False  # whether only line ends part its rows
    is_wrapped: bool = False  # whether they surely are the lines of one long row

    @property
    def size(self) -> int:
        return sum(map(len, self.rows))

    def values(self) -> Iterator[Scalar]:
        return (value for row in self.rows for value in row)


Value = Scalar | Matrix

_MAX_WIDTH = 999
_BITS_PER_DIGIT = {"b": 1, "o": 3, "x": 4, "h": 4}
_DECIMAL = re.compile(r"(?P<digits>[\d.]+(?:e[-+]?\d+)?)(?P<suffix>[ij]|[fd]|u?l{0,2}|[fiu]\d\d)", re.A)
_C_WORD = re.compile(r"(?P<width>)(?P<signed>)0(?P<base>[xb])(?P<digits>[\da-f]+)u?l{0,2}", re.A)
_VERILOG_WORD = re.compile(r"(?P<width>\d{0,3})'(?P<signed>s?)(?P<base>[bodh]) ?(?P<digits>\w+)", re.A)
_VHDL_WORD = re.compile(r'(?P<width>\d{0,3})(?P<signed>s?)u?(?P<base>[xbo]?)"(?P<digits>\w+)"', re.A)
_HEXADECIMAL_FLOAT = re.compile(r"(0x[\da-f.]+p[-+]?\d{1,3})[fl]?")

_FLOAT_TYPE = re.compile(r"\b(?:float|double|single|real|f32|f64)", re.I)
_FRACTIONAL_TYPE = re.compile(r"\bq(7|15|31)_t\b")
_SIGNED_TYPE = re.compile(r"\b(?:s?int|i|s|fract)(8|16|32|64)(?:_t)?\b", re.I)
_SIGNED_VECTOR = re.compile(r"\bsigned\b(?: ?\[(\d{1,3}):0\])?", re.I)
_WHOLE_TYPE = re.compile(r"\b(?:u?int(?:\d+(?:_t)?)?|integer|long|short|char|unsigned)\b", re.I)
_WIDTH_BY_NAME = {"short": 16, "fractional": 16}


def literal(token: str) -> Scalar:
    """The value of a token of the kind "number"."""
    text = token.lower().replace("_", "")
    try:
        if len(text) > MAX_DIGITS:
            raise ValueError
        if decimal := _DECIMAL.fullmatch(text):
            return _decimal(decimal["digits"], decimal["suffix"])
        if word := _C_WORD.fullmatch(text) or _VERILOG_WORD.fullmatch(text) or _VHDL_WORD.fullmatch(text):
            return _word(word)
        if hexadecimal := _HEXADECIMAL_FLOAT.fullmatch(text):
            return number(float.fromhex(hexadecimal[1]), "it")
    except (InputError, OverflowError, ValueError):
        pass
    raise Unreadable(f"written with {token!r:.40}, which is not a number within the limits; correct it")


def _decimal(digits: str, suffix: str) -> Scalar:
    if re.fullmatch(r"0\d*[1-9]\d*|0\d+e\d+", digits):
        raise Unreadable(f"written with {digits:.40}, whose leading 0 may mean another radix; remove it, or write 0x")
    if suffix in ("i", "j"):
        return Complex(Fraction(0), number(digits, "it"))
    value = number(digits, "it")
    is_whole = digits.isdigit() and not suffix.startswith(("f", "d"))
    return int(value) if is_whole else value


def _word(match: re.Match[str]) -> Scalar:
    base = match["base"] or "b"
    digits = match["digits"]
    if base == "d":
        code = int(digits)
        natural_width = code.bit_length() + 1
    else:
        code = int(digits, 1 << _BITS_PER_DIGIT[base])
        natural_width = len(digits) * _BITS_PER_DIGIT[base]
    width = int(match["width"] or natural_width)
    if not 0 < width <= _MAX_WIDTH or code >> width:
        raise ValueError
    word = Word(code, width, is_sized=bool(match["width"]) or match.re is _VHDL_WORD)
    return twos_complement(code, width) if match["signed"] and word.is_sized else word


def twos_complement(code: int, width: int) -> int:
    """A negative code stays as it is."""
    if not -(1 << (width - 1)) <= code < 1 << width:
        raise Unreadable(f"too large for its {width} bits; correct the numbers or the width")
    return code - (1 << width) if code >= 1 << (width - 1) else code


def mapped(function: Callable[[Scalar], Scalar], value: Value) -> Value:
    if isinstance(value, Matrix):
        return replace(value, rows=[list(map(function, row)) for row in value.rows])
    return function(value)


@dataclass(frozen=True)
class NumberType:
    """What a declaration or a cast says of its numbers. It may say nothing."""

    is_float: bool = False
    is_whole: bool = False
    is_signed: bool = False  # surely so
    width: int | None = None  # of a signed type
    fraction_bits: int = 0

    @staticmethod
    def named(words: str) -> NumberType:
        if _FLOAT_TYPE.search(words):
            return NumberType(is_float=True)
        if match := _FRACTIONAL_TYPE.search(words):
            return NumberType(is_whole=True, is_signed=True, width=int(match[1]) + 1, fraction_bits=int(match[1]))
        if "unsigned" in words.lower().split():
            return NumberType(is_whole=True)
        if match := _SIGNED_TYPE.search(words):
            return NumberType(is_whole=True, is_signed=True, width=int(match[1]))
        for name in words.split():
            if name in _WIDTH_BY_NAME:
                return NumberType(is_whole=True, is_signed=True, width=_WIDTH_BY_NAME[name])
        is_whole = bool(_WHOLE_TYPE.search(words))
        if match := _SIGNED_VECTOR.search(words):
            return NumberType(is_whole=True, is_signed=True, width=int(match[1]) + 1 if match[1] else None)
        return NumberType(is_whole=is_whole)

    @property
    def is_known(self) -> bool:
        return self.is_float or self.is_whole

    def convert(self, value: Scalar) -> Scalar:
        """As a variable of this type holds it."""
        if isinstance(value, Word):
            if self.is_signed and (self.width or value.is_sized):
                return twos_complement(value.code, self.width or value.width)
            return value
        if isinstance(value, Complex) or not self.is_known:
            return value
        if self.is_float:
            return Fraction(value)
        if value.denominator != 1:
            raise Unreadable("of a type for whole numbers, but holds others; round them, or change the type")
        return twos_complement(int(value), self.width) if self.width else int(value)
