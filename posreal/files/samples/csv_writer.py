"""Output values as text, formatted a block at a time."""

from typing import BinaryIO

import numpy as np

from posreal.base.arrays import Array

from .processor import Codes, Core

_MAX_PLACES = 18  # so that the digits after the point fit int64


class CsvWriter:
    def __init__(self, file: BinaryIO, core: Core) -> None:
        self._file, self._lsb = file, float(core.output.lsb)
        self.clipped = 0
        self.warnings: list[str] = []

    def write(self, codes: Codes) -> None:
        cells = _characters(codes.ravel(), self._lsb)
        ends = np.full(codes.shape, ord(","), np.uint8)
        ends[:, -1] = ord("\n")
        self._file.write(np.hstack([cells, ends.reshape(-1, 1)]).tobytes().translate(None, b"\0"))

    def finish(self) -> None:
        pass


def _characters(codes: Codes, lsb: float) -> Array:
    """A row of characters for each value, padded anywhere with zero bytes."""
    multiplier, divisor = lsb.as_integer_ratio()
    places = divisor.bit_length() - 1
    largest = max(int(codes.max()), -int(codes.min()), 1) * multiplier
    if places > _MAX_PLACES or largest >= 2**63:
        distinct, which = np.unique(codes, return_inverse=True)
        texts = np.array(list(map(repr, (distinct * lsb).tolist())), "S")
        return texts[which].view(np.uint8).reshape(len(codes), -1)
    size = abs(codes) * multiplier
    whole = _digits(size >> places, len(str(largest >> places)))
    whole[:-1] *= np.logical_or.accumulate(whole[:-1] != ord("0"))
    parts = [(codes < 0)[None] * np.uint8(ord("-")), whole]
    if places:
        remainder = size & (divisor - 1)
        fraction = _digits(remainder * 5**places, places)
        fraction *= np.logical_or.accumulate(fraction[::-1] != ord("0"))[::-1]
        parts += [(remainder > 0)[None] * np.uint8(ord(".")), fraction]
    return np.vstack(parts).T


def _digits(values: Array, count: int) -> Array:
    """[place][value], the highest place first."""
    digits = np.empty((count, len(values)), np.uint8)
    for place in reversed(range(count)):
        rest = values // 10
        digits[place] = values - rest * 10 + ord("0")
        values = rest
    return digits
