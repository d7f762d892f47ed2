"""One rational function: its factors, its values, and its impulse response in integer arithmetic."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice, repeat

import numpy as np
from flint import acb, arb, ctx, fmpq, fmpq_poly

from posreal.base.arrays import Complexes, Floats
from posreal.base.exact import float_coefficients, leading_coefficient, lowest_power, nearest_double, rational
from posreal.base.tolerances import EVALUATION_NOISE, SOLVER_NOISE

from .balls import PRECISION, Evaluator
from .poles import Domain

# A finite response with more delays than this is evaluated in doubles, for speed.
LONG_DELAY_LINE = 64
# With more delays than this, a filter that also has other poles is treated as taps and feedback apart.
LONG_FILTER = 4096
# The bits that an impulse response keeps of its largest sample.
SAMPLE_BITS = 192
# The most bits that are added for the growth of rounding errors in a recursion.
MAX_GUARD_BITS = 4096
# A recursion forgets its old samples this many at a time.
FORGOTTEN_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Ratio:
    """num / den in FLINT's rational polynomials, kept coprime and with den monic."""

    num: fmpq_poly
    den: fmpq_poly
    # Irreducible polynomials that may divide den, which spares a slow factorization.
    hints: tuple[fmpq_poly, ...] = ()

    def __post_init__(self) -> None:
        num, den = _coprime(self.num, self.den)
        lead = leading_coefficient(den)
        object.__setattr__(self, "num", num / lead)
        object.__setattr__(self, "den", den / lead)

    def __add__(self, other: Ratio) -> Ratio:
        return Ratio(self.num * other.den + other.num * self.den, self.den * other.den)

    @classmethod
    def zero(cls) -> Ratio:
        """The function that is 0 everywhere."""
        return cls(fmpq_poly(), fmpq_poly([1]))

    @property
    def degree(self) -> int:
        """The number of poles."""
        return int(self.den.degree())

    @property
    def advance(self) -> int:
        """The degree of the polynomial part; 0 if proper."""
        return max(0, int(self.num.degree()) - self.degree)

    @cached_property
    def delay(self) -> int:
        """The number of poles at 0."""
        return lowest_power(self.den)

    @property
    def is_finite(self) -> bool:
        """Whether every pole is at 0, so that in the z domain the impulse response ends."""
        return self.delay == self.degree

    @property
    def direct(self) -> fmpq:
        """The direct term: the constant in the polynomial part."""
        return (self.num // self.den)[0]

    def strictly_proper(self) -> Ratio:
        """Without the polynomial part."""
        return Ratio(self.num % self.den, self.den, self.hints)

    def substituted(self, scale: float | Fraction, shift: float | Fraction) -> Ratio:
        """This at scale * z + shift."""
        line = fmpq_poly([rational(shift), rational(scale)])
        hints = tuple(factor(line) for factor, _ in self.factors)
        return Ratio(self.num(line), self.den(line), hints)

    def tail(self, samples: int) -> Ratio:
        """The strictly proper part of z^samples times this."""
        cancelled = min(samples, self.delay)
        num = self.num.left_shift(samples - cancelled)
        den = self.den.right_shift(cancelled)
        return Ratio(num % den, den, self.hints)

    @cached_property
    def factors(self) -> list[tuple[fmpq_poly, int]]:
        """The irreducible factors of den, with multiplicities."""
        factors = []
        if self.delay:
            factors.append((fmpq_poly([0, 1]), self.delay))
        rest = self.den.right_shift(self.delay)
        for hint in self.hints:
            rest, count = divide_out(rest, hint)
            if count:
                # Scaled as FLINT scales the factors that it finds, so that equal factors compare equal.
                primitive = fmpq_poly(hint.numer()) / hint.numer().content()
                factors.append((primitive, count))
        _, others = rest.factor()
        return factors + [(factor, int(count)) for factor, count in others]

    def count(self, factor: fmpq_poly) -> int:
        """The multiplicity of one irreducible factor in den."""
        for candidate, count in self.factors:
            if candidate == factor:
                return count
        return 0

    @cached_property
    def evaluators(self) -> tuple[Evaluator, Evaluator]:
        """For num and den."""
        return Evaluator(self.num), Evaluator(self.den)

    def response(self, points: Complexes, domain: Domain) -> Complexes:
        """The value at each point, correctly rounded unless this is a long delay line."""
        if domain == "z" and self.delay + self.advance > LONG_FILTER:
            return self._long_response(points)
        is_delay_line = domain == "z" and self.is_finite and not self.advance
        if is_delay_line and self.delay > LONG_DELAY_LINE:
            # Nothing cancels in the peak of a finite response, so doubles are enough.
            return np.asarray(np.polyval(self._taps[::-1], 1 / points), complex)
        return self._exact_response(points)

    @cached_property
    def _taps(self) -> Floats:
        """The numerator in powers of z^-1, from z^advance on."""
        taps = np.zeros(self.degree + self.advance + 1)
        taps[: len(self.num)] = float_coefficients(self.num)
        return taps[::-1]

    def _long_response(self, points: Complexes) -> Complexes:
        """The taps in doubles and the feedback exactly, except where the feedback would magnify the taps' errors."""
        feedback = self.den.right_shift(self.delay)
        gains = Ratio(fmpq_poly([1]).left_shift(feedback.degree()), feedback)._exact_response(points)
        with np.errstate(all="ignore"):
            values = _power_series(self._taps, 1 / points) * gains * points**self.advance
            errors = SOLVER_NOISE * abs(self._taps).sum() * abs(gains)
        if not self.is_finite:
            is_doubtful = ~(errors <= EVALUATION_NOISE * abs(values).max(initial=0))
            values[is_doubtful] = self._exact_response(points[is_doubtful])
        return np.asarray(values)

    def _exact_response(self, points: Complexes) -> Complexes:
        if len(points) == 0:
            return points
        num, den = self.evaluators
        values = []
        with ctx.workprec(PRECISION):
            for point in points:
                ball = acb(point.real, point.imag)
                # Midpoints, since the radius of a complex ball outgrows its true error in a long polynomial.
                quotient = num.value(ball).mid() / den.value(ball).mid()
                values.append(complex(quotient.mid()))
        return np.array(values, complex)

    def series(self, bits: int) -> Iterator[int]:
        """The coefficients of z^0, z^-1, ... of a proper ratio, times 2^bits, each step rounded down.

        It runs the difference equation, multiplied through by `scale` so that the feedback is in whole numbers.
        """
        scale = int(self.den.denom())
        den_by_lag = [int(coefficient) for coefficient in reversed(self.den.numer().coeffs())]
        feedback = [(lag, coefficient) for lag, coefficient in enumerate(den_by_lag) if lag and coefficient]
        whole_num = self.num.numer()
        divisor = int(self.num.denom())
        drive = (((int(whole_num[power]) * scale) << bits) // divisor for power in range(self.degree, -1, -1))
        longest_lag = self.degree - self.delay
        past = [0] * longest_lag
        for total in chain(drive, repeat(0)):
            for lag, coefficient in feedback:
                total -= coefficient * past[-lag]
            sample = total // scale
            yield sample
            past.append(sample)
            if len(past) > longest_lag + FORGOTTEN_AT_ONCE:
                del past[:FORGOTTEN_AT_ONCE]

    def impulse(self, length: int) -> Floats:
        """The first samples of a proper ratio, accurate to the last bit of the largest."""
        bits = self.bits_for(length)
        samples = islice(self.series(bits), length)
        return np.fromiter((scaled_float(sample, bits) for sample in samples), float, length)

    def scaled_impulse(self, length: int, radius: float) -> list[arb]:
        """Sample k over radius^k, as FLINT balls that keep their digits however far the samples decay."""
        bits_lost_to_decay = math.ceil(length * max(0, -math.log2(radius)))
        bits = self.bits_for(length) + bits_lost_to_decay
        samples = islice(self.series(bits), length)
        with ctx.workprec(PRECISION):
            base = arb(radius)
            return [arb((sample, -bits)) / base**k for k, sample in enumerate(samples)]

    def bits_for(self, length: int) -> int:
        """Enough for `series` to keep `SAMPLE_BITS` of the largest of this many samples."""
        log_numerator = int(self.num.numer().height_bits()) - int(self.num.denom().bit_length())
        leading_zeros = max(0, -log_numerator)
        # Each pole in the recursion can add up the rounding errors of all the samples.
        guard_bits = (self.degree - self.delay) * length.bit_length()
        return SAMPLE_BITS + leading_zeros + min(guard_bits, MAX_GUARD_BITS)


def _power_series(coefficients: Floats, points: Complexes) -> Complexes:
    """The sum of coefficients[n] point^n for each point: block by block, and then by Horner's rule over the blocks."""
    width = math.isqrt(len(coefficients))
    blocks = np.pad(coefficients, (0, -len(coefficients) % width)).reshape(-1, width)
    powers = np.vander(points, width + 1, increasing=True).T
    total = np.zeros(len(points), complex)
    for block in (blocks @ powers[:width])[::-1]:
        total = total * powers[width] + block
    return total


def _coprime(num: fmpq_poly, den: fmpq_poly) -> tuple[fmpq_poly, fmpq_poly]:
    """Without their common factor. Powers of z are set aside, since a long delay would slow the search for it."""
    if num == 0:
        return num, fmpq_poly([1])
    zeros_at_origin = lowest_power(num)
    poles_at_origin = lowest_power(den)
    num = num.right_shift(zeros_at_origin)
    den = den.right_shift(poles_at_origin)
    common = num.gcd(den)
    if common != 1:
        num /= common
        den /= common
    cancelled = min(zeros_at_origin, poles_at_origin)
    return num.left_shift(zeros_at_origin - cancelled), den.left_shift(poles_at_origin - cancelled)


def divide_out(poly: fmpq_poly, factor: fmpq_poly) -> tuple[fmpq_poly, int]:
    """A nonzero polynomial without every power of `factor`, and how many it had."""
    count = 0
    while True:
        quotient, remainder = divmod(poly, factor)
        if remainder != 0:
            return poly, count
        poly = quotient
        count += 1


def scaled_float(value: int, bits: int) -> float:
    """value / 2^bits; infinite beyond the range of doubles."""
    return nearest_double(value, 1 << bits)
