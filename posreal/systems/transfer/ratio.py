"""One rational function, and its impulse response in integer arithmetic."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq_poly

from posreal.base.arrays import Floats
from posreal.base.exact import rational

from .balls import PRECISION, Evaluator


@dataclass(frozen=True, eq=False)
class Ratio:
    """num / den in FLINT's rational polynomials, kept coprime and with den monic."""

    num: Any
    den: Any
    hints: tuple[Any, ...] = ()  # irreducible polynomials that may divide den, which spares a slow factorization

    def __post_init__(self) -> None:
        common = self.num.gcd(self.den)
        den = self.den // common
        lead = den[den.degree()]
        object.__setattr__(self, "num", self.num // common / lead)
        object.__setattr__(self, "den", den / lead)

    def __add__(self, other: Ratio) -> Ratio:
        return Ratio(self.num * other.den + other.num * self.den, self.den * other.den)

    @property
    def advance(self) -> int:
        """The degree of the polynomial part; 0 if proper."""
        return max(0, int(self.num.degree() - self.den.degree()))

    def strictly_proper(self) -> Ratio:
        return Ratio(self.num % self.den, self.den, self.hints)

    def substituted(self, scale: float, shift: float) -> Ratio:
        """This at scale * z + shift."""
        line = fmpq_poly([rational(shift), rational(scale)])
        return Ratio(self.num(line), self.den(line), tuple(factor(line) for factor, _ in self.factors))

    @cached_property
    def delay(self) -> int:
        """The number of poles at 0."""
        return next(k for k, c in enumerate(self.den.numer().coeffs()) if c)

    def tail(self, samples: int) -> Ratio:
        """The strictly proper part of z^samples times this."""
        cancelled = min(samples, self.delay)
        den = self.den.right_shift(cancelled)
        return Ratio(self.num.left_shift(samples - cancelled) % den, den, self.hints)

    @cached_property
    def factors(self) -> list[tuple[Any, int]]:
        """The irreducible factors of den, with multiplicities."""
        found, rest = [(fmpq_poly([0, 1]), self.delay)] * bool(self.delay), self.den.right_shift(self.delay)
        for hint in self.hints:
            count = 0
            while not (division := divmod(rest, hint))[1]:
                rest, count = division[0], count + 1
            found += [(fmpq_poly(hint.numer()) / hint.numer().content(), count)] * bool(count)
        return found + [(factor, int(count)) for factor, count in rest.factor()[1]]

    @cached_property
    def evaluators(self) -> tuple[Evaluator, Evaluator]:
        """For num and den."""
        return Evaluator(self.num), Evaluator(self.den)

    def count(self, factor: Any) -> int:
        """The multiplicity of one irreducible factor in den."""
        return next((count for candidate, count in self.factors if candidate == factor), 0)

    def series(self, bits: int) -> Iterator[int]:
        """The coefficients of z^0, z^-1, ... of a proper ratio, times 2^bits, each step rounded down."""
        order = self.den.degree()
        scale = int(self.den.denom())
        feedback = [(k, int(c)) for k, c in enumerate(self.den.numer().coeffs()[::-1]) if k and c]
        drive = [(int(c.p) * scale << bits) // int(c.q) for c in (self.num[order - k] for k in range(order + 1))]
        reach = feedback[-1][0] if feedback else 0
        past = [0] * reach
        pending = iter(drive)
        while True:
            total = next(pending, 0)
            for lag, coefficient in feedback:
                total -= coefficient * past[-lag]
            total //= scale
            yield total
            past.append(total)
            if len(past) > reach + 4096:
                del past[:4096]

    def impulse(self, length: int) -> Floats:
        """The first samples of a proper ratio, accurate to the last bit of the largest."""
        bits = self._bits_for(length)
        return np.fromiter((scaled_float(v, bits) for v in islice(self.series(bits), length)), float, length)

    def scaled_impulse(self, length: int, radius: float) -> list[Any]:
        """Sample k over radius^k, as FLINT balls that keep their digits however far the samples decay."""
        bits = self._bits_for(length) + math.ceil(length * max(0, -math.log2(radius)))
        with ctx.workprec(PRECISION):
            base = arb(radius)
            return [arb((value, -bits)) / base**k for k, value in enumerate(islice(self.series(bits), length))]

    def _bits_for(self, length: int) -> int:
        """Enough for `series` to keep 192 bits of the largest of this many samples."""
        size = int(self.num.numer().height_bits()) - int(self.num.denom().bit_length())
        recursive = self.den.degree() - self.delay
        return 192 + max(0, -size) + min(int(recursive) * length.bit_length(), 4096)


def scaled_float(value: int, bits: int) -> float:
    """value / 2^bits; infinite beyond the range of doubles."""
    try:
        return value / (1 << bits)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
