"""Which windows divide a list of taps, and which of them leave the fewest taps behind.

A window is W_N = 1 + x + ... + x^(N-1), and a comb is 1 - x^N = (1 - x) W_N. A comb divides a polynomial just when the
coefficients in each class of places modulo N sum to 0, and the quotient is the running sum within each class.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq_poly, fmpz

from posreal.base.arrays import Array, Floats

Lengths = tuple[int, ...]  # of windows, longest first

# Exact taps are searched modulo this prime. Eight million residues can be summed in 64 bits.
PRIME = 2**40 - 87
MAX_WINDOWS = 32
# The taps are differenced up to this many times to sift the lengths.
SIFTED_DIFFERENCES = 8
# So few lengths are left that dividing by each is quicker than sifting again.
FEW_LENGTHS = 24
# The search gives up after this many divisions that leave a remainder.
MAX_MISSES = 128


@dataclass(frozen=True, eq=False)
class Taps:
    """A polynomial's coefficients: residues modulo `PRIME`, or doubles that may each be off by their `slack`."""

    values: Array
    slack: Floats | None = None

    @classmethod
    def exact(cls, poly: fmpq_poly) -> Taps:
        """A multiple of `poly` in whole numbers."""
        return cls(np.array([int(coefficient) % PRIME for coefficient in poly.numer().coeffs()], np.int64))

    @classmethod
    def rounded(cls, values: Floats, noise: float) -> Taps:
        """Each value may be off by `noise` times the largest."""
        return cls(values, np.full(len(values), noise * abs(values).max()))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, places: slice) -> Taps:
        return Taps(self.values[places], None if self.slack is None else self.slack[places])

    @property
    def nonzero(self) -> Array:
        """Whether each coefficient is surely not 0."""
        if self.slack is None:
            return np.asarray(self.values % PRIME != 0)
        return np.asarray(abs(self.values) > self.slack)

    @property
    def is_swamped(self) -> bool:
        """Whether even the largest coefficient could hide in the slack somewhere."""
        return self.slack is not None and bool(self.slack.max() >= abs(self.values).max())

    @cached_property
    def differenced(self) -> Taps:
        """Times 1 - x."""
        values = np.diff(self.values, prepend=0, append=0)
        if self.slack is None:
            return Taps(values % PRIME)
        return Taps(values, np.convolve(self.slack, [1, 1]))

    def class_sums(self) -> Taps:
        """For each N, the sum of the coefficients whose distance from the largest one is a multiple of N."""
        centre = int(abs(self.values).argmax())
        slack = None if self.slack is None else _class_sums(self.slack, centre)
        return Taps(_class_sums(self.values, centre), slack)

    def has_window(self, length: int) -> bool:
        """Whether that window leaves no remainder."""
        if length > len(self):
            return False
        combed = self.differenced
        slack = None if combed.slack is None else _folded(combed.slack, length)
        return not Taps(_folded(combed.values, length), slack).nonzero.any()

    def without_window(self, length: int) -> Taps:
        """Divided by a window that it has."""
        combed = self.differenced
        size = len(combed) - length
        if combed.slack is None:
            return Taps(_running_sums(combed.values[:size], length) % PRIME)
        # Errors pile up along a running sum, so the second half is summed from the far end.
        half = size // 2
        start = slice(size - half)
        end = slice(-1, -1 - half, -1)
        values = [_running_sums(combed.values[start], length), -_running_sums(combed.values[end], length)[::-1]]
        slack = [_running_sums(combed.slack[start], length), _running_sums(combed.slack[end], length)[::-1]]
        return Taps(np.concatenate(values), np.concatenate(slack))


def _folded(values: Array, stride: int) -> Array:
    """The sum of each class of places modulo `stride`."""
    whole = len(values) - len(values) % stride
    sums: Array = values[:whole].reshape(-1, stride).sum(axis=0)
    sums[: len(values) - whole] += values[whole:]
    return sums


def _running_sums(values: Array, stride: int) -> Array:
    """result[n] = values[n] + result[n - stride]"""
    rows = np.zeros((math.ceil(len(values) / stride), stride), values.dtype)
    rows.ravel()[: len(values)] = values
    return rows.cumsum(axis=0).ravel()[: len(values)]


def _class_sums(values: Array, centre: int) -> Array:
    """result[N] = ... + values[centre - N] + values[centre] + values[centre + N] + ..., for every N at once.

    Short strides are summed one by one, and the long ones together, a multiple at a time.
    """
    split = math.isqrt(len(values))
    sums = np.full(len(values), values[centre])
    for stride in range(1, split):
        sums[stride] = values[centre % stride :: stride].sum()
    for side in (values[centre:], values[centre::-1]):
        for multiple in range(1, len(side) // split + 1):
            terms = side[split * multiple :: multiple]
            sums[split : split + len(terms)] += terms
    return sums


def possible_lengths(taps: Taps) -> list[int]:
    """Every length whose window divides the taps, and some others, longest first.

    The window's comb then divides (1 - x)^K times the taps for every K from 1, so any one class sums to 0.
    Smooth taps pass that test at many lengths, but only until K is high enough to leave a few spikes.
    """
    is_possible = np.arange(len(taps) + 1) > 1
    for _ in range(SIFTED_DIFFERENCES):
        taps = taps.differenced
        is_possible &= ~taps.class_sums().nonzero[: len(is_possible)]
        if is_possible.sum() <= FEW_LENGTHS:
            break
    return [int(length) for length in np.flatnonzero(is_possible)[::-1]]


def sparsest_quotients(entries: Sequence[Taps]) -> tuple[Lengths, Sequence[Taps]]:
    """Windows that divide every entry, and the quotients. Of equally sparse ones, the fewest and shortest win.

    Taking the longest window again and again undoes any product of windows alone. Another factor can lend it zeros,
    as 1 + x^3N does to make W_2N of W_N, so windows are then shortened or given back for as long as that helps.
    """
    quotients = _Quotients(entries)
    greedy = quotients.longest_first(possible_lengths(min(entries, key=len)))
    best = min((greedy[:count] for count in range(len(greedy) + 1)), key=quotients.cost)
    if quotients.terms(best) > len(entries):
        best = min(quotients.improved(best), quotients.improved(greedy), key=quotients.cost)
    return best, quotients.without(best) or entries


class _Quotients:
    """The entries divided by any set of windows."""

    def __init__(self, entries: Sequence[Taps]) -> None:
        self._entries = entries
        self._terms: dict[Lengths, float] = {}
        # The latest quotient and those that led to it, since the next often starts with the same windows.
        self._path: dict[Lengths, Sequence[Taps]] = {(): entries}

    def without(self, lengths: Lengths) -> Sequence[Taps] | None:
        """None if there is a remainder, or if noise leaves nothing certain."""
        if lengths in self._path:
            return self._path[lengths]
        dividends = self.without(lengths[:-1])
        if dividends is None or not all(taps.has_window(lengths[-1]) for taps in dividends):
            return None
        quotients = [taps.without_window(lengths[-1]) for taps in dividends]
        if any(taps.is_swamped for taps in quotients):
            return None
        self._path = {start: taps for start, taps in self._path.items() if start == lengths[: len(start)]}
        self._path[lengths] = quotients
        return quotients

    def terms(self, lengths: Lengths) -> float:
        """How many nonzero coefficients are left. Infinite if these windows do not divide."""
        if lengths not in self._terms:
            quotients = self.without(lengths)
            self._terms[lengths] = math.inf if quotients is None else sum(taps.nonzero.sum() for taps in quotients)
        return self._terms[lengths]

    def cost(self, lengths: Lengths) -> tuple[float, int, int]:
        return self.terms(lengths), len(lengths), sum(lengths)

    def longest_first(self, possible: list[int]) -> Lengths:
        """Each of these lengths in turn, as often as it divides what is left."""
        taken: Lengths = ()
        room = min(len(taps) for taps in self._entries)
        misses = 0
        for length in possible:
            while length <= room and len(taken) < MAX_WINDOWS and misses < MAX_MISSES:
                if self.terms((*taken, length)) == math.inf:
                    misses += 1
                    break
                taken += (length,)
                room -= length - 1
        return taken

    def improved(self, lengths: Lengths) -> Lengths:
        """After the best of the `_shortenings`, again and again, until none helps."""
        while True:
            best = min([lengths, *_shortenings(lengths)], key=self.cost)
            if best == lengths:
                return lengths
            lengths = best


def _shortenings(lengths: Lengths) -> Iterator[Lengths]:
    """With one or all of the windows of some length dropped, or shortened by a prime factor. These still divide."""
    for length in sorted(set(lengths)):
        others = [other for other in lengths if other != length]
        copies = lengths.count(length)
        divisors = {1} | {length // int(prime) for prime, _ in fmpz(length).factor()}
        for divisor in sorted(divisors):
            for changed in sorted({1, copies}):
                mixed = others + [length] * (copies - changed) + [divisor] * changed
                yield tuple(sorted((kept for kept in mixed if kept > 1), reverse=True))
