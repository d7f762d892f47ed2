"""Output values as text, formatted a block at a time.

Formatting each value in Python would be slow. So the characters are computed as arrays, in which a zero byte stands
for no character.
"""

from typing import BinaryIO

import numpy as np

from posreal.base.arrays import Array

from .runnable_core import Codes, RunnableCore

_MAX_PLACES = 18  # so that the digits after the point fit int64
_MAX_INT64 = 2**63 - 1
_NO_CHARACTER = b"\0"


class CsvWriter:
    """A row for each sample, with commas between the columns."""

    def __init__(self, file: BinaryIO, core: RunnableCore) -> None:
        self._file = file
        self._lsb = float(core.output.lsb)
        self.clipped = 0
        self.warnings: list[str] = []

    def write(self, codes: Codes) -> None:
        fields = _characters(codes.ravel(), self._lsb)
        delimiters = np.full(codes.shape, ord(","), np.uint8)
        delimiters[:, -1] = ord("\n")
        padded_text = np.hstack([fields, delimiters.reshape(-1, 1)]).tobytes()
        self._file.write(padded_text.translate(None, _NO_CHARACTER))

    def finish(self) -> None:
        pass


def _characters(codes: Codes, lsb: float) -> Array:
    """The text of each code times `lsb`, as [value][character]."""
    # lsb = multiplier / 2^places, and each binary place takes one decimal place.
    multiplier, divisor = lsb.as_integer_ratio()
    places = divisor.bit_length() - 1
    largest = max(int(codes.max()), -int(codes.min()), 1) * multiplier
    if places > _MAX_PLACES or largest > _MAX_INT64:
        return _characters_of_doubles(codes, lsb)

    magnitudes = abs(codes) * multiplier
    whole_length = len(str(largest >> places))
    parts = [_mark("-", codes < 0), _whole_digits(magnitudes >> places, whole_length)]
    if places:
        remainders = magnitudes & (divisor - 1)
        parts += [_mark(".", remainders > 0), _fraction_digits(remainders, places)]
    return np.vstack(parts).T


def _characters_of_doubles(codes: Codes, lsb: float) -> Array:
    """The slow way, taken once for each distinct code."""
    distinct, positions = np.unique(codes, return_inverse=True)
    texts = np.array([repr(value) for value in (distinct * lsb).tolist()], "S")
    return texts[positions].view(np.uint8).reshape(len(codes), -1)


def _mark(character: str, wanted: Array) -> Array:
    """The character for the values where it is wanted, and none for the others."""
    characters: Array = wanted * np.uint8(ord(character))
    return characters


def _whole_digits(values: Array, length: int) -> Array:
    """Without leading zeros, but always with the units."""
    digits = _digits(values, length)
    has_begun = np.logical_or.accumulate(digits[:-1] != ord("0"))
    digits[:-1] *= has_begun
    return digits


def _fraction_digits(remainders: Array, places: int) -> Array:
    """Of remainders / 2^places, which is remainders 5^places / 10^places, without trailing zeros."""
    digits = _digits(remainders * 5**places, places)
    has_more = np.logical_or.accumulate(digits[::-1] != ord("0"))[::-1]
    digits *= has_more
    return digits


def _digits(values: Array, length: int) -> Array:
    """[place][value], the highest place first."""
    digits = np.empty((length, len(values)), np.uint8)
    for place in reversed(range(length)):
        rest = values // 10
        digits[place] = values - rest * 10 + ord("0")
        values = rest
    return digits
