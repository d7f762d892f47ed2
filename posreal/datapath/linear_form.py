"""A node as an exact weighted sum of the graph's sources, plus a bounded truncation error."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

# Every weight is a fraction with a power of two below, held as an integer with this many binary places.
PLACES = 1024
ONE = 1 << PLACES


def shifted(value: int, places: int) -> int:
    """floor(value * 2^places)"""
    return value << places if places >= 0 else value >> -places


@dataclass(frozen=True)
class Form:
    """sum(weight * source) + constant + error, where low <= error <= high and low <= 0 <= high.

    The keys of `weights` are the indices of nodes. All numbers but the last are in units of 1 / ONE.
    """

    weights: dict[int, int]
    constant: int = 0
    low: int = 0
    high: int = 0
    zero_bits: int = 0  # so many of the node's low bits are known to be 0, and dropping them loses nothing

    @classmethod
    def source(cls, index: int) -> Form:
        return cls({index: ONE})

    def plus(self, other: Form) -> Form:
        # Walk the shorter one, since a long sum grows by one term at a time.
        few, many = sorted((self.weights, other.weights), key=len)
        weights = dict(many)
        for source, weight in few.items():
            weights[source] = weights.get(source, 0) + weight
        return Form(weights, self.constant + other.constant, self.low + other.low, self.high + other.high)

    def minus(self, other: Form) -> Form:
        return self.plus(other.times(-1))

    def times(self, factor: int) -> Form:
        weights = {source: weight * factor for source, weight in self.weights.items()}
        low, high = sorted((self.low * factor, self.high * factor))
        return Form(weights, self.constant * factor, low, high)

    def shifted(self, places: int) -> Form:
        """floor(this * 2^places). Dropping k bits of an integer loses at most 1 - 2^-k."""
        if places == 0:
            return self
        lost = max(0, ONE - shifted(ONE, places + self.zero_bits))
        weights = {source: shifted(weight, places) for source, weight in self.weights.items()}
        low = shifted(self.low, places) - lost
        return Form(weights, shifted(self.constant, places), low, shifted(self.high, places))

    def exact_at(self, values: Sequence[int] | Mapping[int, int]) -> int:
        """Its value without the error, in units of 1 / ONE."""
        return self.constant + sum(weight * values[source] for source, weight in self.weights.items())

    def greatest(self, lows: Sequence[int], highs: Sequence[int]) -> int:
        """The greatest integer that it can be while each source is from its low to its high."""
        ends = sum(weight * (highs if weight > 0 else lows)[source] for source, weight in self.weights.items())
        return (ends + self.constant + self.high) >> PLACES

    def least(self, lows: Sequence[int], highs: Sequence[int]) -> int:
        return -self.times(-1).greatest(lows, highs)
