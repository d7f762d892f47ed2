"""A continuous filter at a sample rate.

A pole p moves to exp(p / fs) under the zero-order hold, and to (2 + p / fs) / (2 - p / fs) under the bilinear map.
A `System` holds exact numbers, so the new poles and numerators are computed in ball arithmetic and then rounded to
decimals with far more digits than a double has. A value typed `Any` here is one of FLINT's.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np
from flint import acb, arb, arb_mat, arb_poly, ctx, fmpq, fmpq_poly

from posreal.base.arrays import Floats
from posreal.base.errors import InputError
from posreal.base.exact import rational
from posreal.base.tolerances import EPSILON, EVALUATION_NOISE

from .notations import MAX_EXACT_STATES
from .state_space import StateSpace
from .system import System, as_fraction, descending_coefficients, sample_rate
from .transfer import PRECISION, Ratio, roots
from .transfer.factors import rational_factor

METHODS = ("zoh", "bilinear")
# The decimal places of a pole or a zero.
PLACES = 40
# A transfer matrix is written as polynomials, whose digits must fit in a filter file. So its poles get fewer places.
MIN_PLACES = 20
POLYNOMIAL_DIGITS = 900
# The natural logarithm of 1e100: growth in one sample that still leaves room for products in doubles.
MAX_LOG_GROWTH = 230
# A pole p with p / fs this near to 2 is taken to be at 2 fs, where the bilinear map has no value.
BILINEAR_SINGULARITY = 1e-12
# An entry of a held matrix below this is dropped, because its products would underflow.
SMALLEST_ENTRY = 1e-250
# A numerator that has not settled at this precision is taken as it is.
MAX_BITS = 2**15
# Below 2 to this power a number is zero: far below any digit that is kept, but as a rational it would fill the memory.
MIN_EXPONENT = -(2**17)

Space = TypeVar("Space", bound=StateSpace)


class Root(NamedTuple):
    """A real root, or a conjugate pair by its upper member. The parts are FLINT rationals."""

    real: Any
    imag: Any


class SampledEntry(NamedTuple):
    """One entry of the discrete filter: a FLINT polynomial over the monic polynomial with these poles."""

    numerator: Any
    poles: list[Root]


def discretize(system: System, fs: float, method: str = "zoh") -> System:
    """The discrete filter that `system` becomes at `fs` samples per unit of time, accurate to about 40 digits.

    "zoh" holds each input sample until the next, and "bilinear" substitutes s = 2 fs (z - 1) / (z + 1).
    """
    rate = checked_rate(system, fs, method)
    keys = _discrete_keys(system, rate, method)
    return System(**keys, domain="z", name=system.name, fs=as_fraction(rate))


def checked_rate(system: System, fs: Any, method: str) -> Any:
    """`fs` as a FLINT rational, if `system` can be discretized at that rate."""
    if method not in METHODS:
        raise InputError(f"unknown discretization {method!r:.40}; choose from {', '.join(METHODS)}")
    if system.domain != "s":
        raise InputError("the filter is already discrete; only a continuous one can be discretized")
    if fs is None:
        raise InputError("a continuous filter needs a sample rate; pass --fs HZ")
    rate = sample_rate(fs)
    if system.advance:
        raise InputError("the continuous filter is improper, so it differentiates its input; add poles to roll it off")

    poles_per_sample = system.poles / float(rate)
    log_growth = np.maximum(poles_per_sample.real, 0).sum()
    if method == "zoh" and log_growth > MAX_LOG_GROWTH:
        raise InputError(f"at fs = {float(rate):g} the filter grows more than 1e100 times in one sample; raise fs")
    if method == "bilinear" and (abs(poles_per_sample - 2) < BILINEAR_SINGULARITY).any():
        raise InputError("the bilinear map sends the pole at s = 2 fs to infinity; change fs")
    return rational(rate)


def aliasing_warning(system: System, fs: float) -> str | None:
    """A warning if a pole of the continuous `system` rings at half of `fs` or above."""
    frequency = abs(system.poles.imag).max(initial=0) / (2 * math.pi)
    if system.domain != "s" or 2 * frequency < fs:
        return None
    alias = abs(frequency - fs * round(frequency / fs))
    return (
        f"a pole rings at {frequency:.6g} Hz, which a sample rate of {fs:g} Hz aliases to {alias:.6g} Hz; "
        f"use an fs above {2 * frequency:.6g}"
    )


def discretize_matrices(space: Space, rate: Any, method: str) -> Space:
    """The same states at the sample rate. A zero-order hold takes Metzler matrices to nonnegative ones.

    Not for a descriptor form.
    """
    A, B, C, D = (matrix.toarray() for matrix in (space.A, space.B, space.C, space.D))
    order, inputs = B.shape
    if method == "zoh":
        # A held input is one more state, which does not change during the sample.
        with_inputs = np.block([[A, B], [np.zeros((inputs, order + inputs))]])
        step, leaks = _exponential(with_inputs, rate)
        held = replace(space, A=step[:order, :order], B=step[:order, order:], E=None)
        return held.with_leaks(leaks[:order])

    period = 1 / float(rate)
    half_step = A * period / 2
    inverse = np.linalg.inv(np.eye(order) - half_step)
    feed = inverse @ B * period
    mapped = replace(space, A=inverse @ (np.eye(order) + half_step), B=feed, C=C @ inverse, D=D + C @ feed / 2, E=None)
    return mapped.with_leaks(-2 * np.diag(inverse @ half_step))


def _discrete_keys(system: System, rate: Any, method: str) -> dict[str, Any]:
    """The discrete filter's coefficients, in the most accurate form that a filter file can hold."""
    if system.large_network is not None:
        return discretize_matrices(system.large_network, rate, method).matrices()
    if system.shape == (1, 1):
        return _as_roots(_sampled(system.transfer.ratios[0], rate, method, PLACES))

    degree = max(ratio.den.degree() for ratio in system.transfer.ratios)
    places = min(PLACES, POLYNOMIAL_DIGITS // max(degree, 1))
    if places >= MIN_PLACES:
        entries = [[_sampled(ratio, rate, method, places) for ratio in row] for row in system.transfer.entries]
        return _as_polynomials(entries)
    if system.network is None or system.network.E is not None:
        raise InputError(f"an entry of this transfer matrix has {degree} poles; give it as A, B, C and D instead")
    return discretize_matrices(system.network, rate, method).matrices()


def _exponential(matrix: Floats, rate: Any) -> tuple[Floats, Floats]:
    """exp(matrix / rate), with an exact zero wherever an entry cannot be told from one, and 1 less its diagonal."""
    if len(matrix) > MAX_EXACT_STATES:
        from scipy.linalg import expm

        step = expm(matrix / float(rate))
        rounding = EPSILON * abs(step).max(axis=1, keepdims=True)
        return np.where(abs(step) < rounding, 0, step), 1 - np.diag(step)

    # In doubles, a fast pole would cost the slow ones their last digits, and zeros their sign.
    with ctx.workprec(PRECISION):
        exact = arb_mat([[rational(entry) for entry in row] for row in matrix])
        balls = (exact / arb(rate)).exp().entries()
        entries = np.array([0.0 if ball.contains(0) else float(ball) for ball in balls])
        leaks = np.array([float(1 - ball) for ball in balls[:: len(matrix) + 1]])
    entries[abs(entries) < SMALLEST_ENTRY] = 0
    return entries.reshape(matrix.shape), leaks


def _sampled(ratio: Ratio, rate: Any, method: str, places: int) -> SampledEntry:
    """One continuous entry at the sample rate, with its poles rounded to this many decimal places."""
    with ctx.workprec(PRECISION):
        poles_per_sample = [pole / acb(rate) for pole in _repeated_roots(ratio.factors)]
        if method == "zoh":
            moved = [pole.exp() for pole in poles_per_sample]
        else:
            moved = [(2 + pole) / (2 - pole) for pole in poles_per_sample]
        poles = _rounded_roots(moved, places)
    if method == "zoh":
        return SampledEntry(_held_numerator(ratio, rate, poles), poles)
    return SampledEntry(_bilinear_numerator(ratio, rate), poles)


def _bilinear_numerator(ratio: Ratio, rate: Any) -> Any:
    """num(s) (z + 1)^n with s = 2 fs (z - 1) / (z + 1), divided by what makes the denominator of degree n monic."""
    above = fmpq_poly([-2 * rate, 2 * rate])
    below = fmpq_poly([1, 1])
    degree = ratio.den.degree()
    numerator = fmpq_poly()
    for power, coefficient in enumerate(ratio.num.coeffs()):
        numerator += coefficient * above**power * below ** (degree - power)
    return numerator / ratio.den(2 * rate)


def _held_numerator(ratio: Ratio, rate: Any, poles: list[Root]) -> Any:
    """The numerator that gives the first samples of the held filter, which the poles then continue."""
    denominator = _monic_polynomial(poles)
    digits = _numerator_digits(poles)
    bits = 2 * math.ceil(math.log2(10) * digits)
    while True:
        with ctx.workprec(bits):
            # In powers of 1 / z, the numerator is the start of the impulse response times the denominator.
            series = arb_poly(_held_samples(ratio, rate)) * arb_poly(denominator.coeffs()[::-1])
            balls = [series[power] for power in range(denominator.degree(), -1, -1)]
            error = max(ball.rad() for ball in balls)
            size = max(abs(ball.mid()) for ball in balls)
            if error * 10**digits <= size or bits > MAX_BITS:
                coefficients = [0 if ball.contains(0) else _midpoint(ball) for ball in balls]
                return _with_dc_zero_of(ratio, _rounded_numerator(fmpq_poly(coefficients), poles))
        bits *= 2


def _with_dc_zero_of(ratio: Ratio, numerator: Any) -> Any:
    """A hold keeps the DC gain. If that is 0, what rounding has left of it is taken out again."""
    if ratio.num(0) != 0 or numerator == 0:
        return numerator
    return numerator - fmpq_poly([numerator(1)]).left_shift(numerator.degree())


def _held_samples(ratio: Ratio, rate: Any) -> list[Any]:
    """Samples 0 to n of the impulse response, from the companion form in units of the sample period."""
    order = ratio.den.degree()
    direct, remainder = divmod(ratio.num, ratio.den)

    # The last state is the held input.
    generator = arb_mat(order + 1, order + 1)
    taps = arb_mat(1, order + 1)
    for k in range(order):
        generator[k, k + 1] = 1
        generator[order - 1, k] = -ratio.den[k] / rate ** (order - k)
        taps[0, k] = remainder[k] / rate ** (order - k)
    step = generator.exp()

    # The input is 1 during the first sample, and 0 from then on.
    state = arb_mat([[step[k, order]] for k in range(order)] + [[0]])
    samples = [arb(direct[0])]
    for _ in range(order):
        samples.append((taps * state)[0, 0])
        state = step * state
    return samples


def _numerator_digits(poles: list[Root]) -> int:
    """Those that a numerator needs: near a pole, its terms cancel down to the size of the denominator."""
    cancelled = []
    for pole in poles:
        gap_to_circle = abs(1 - math.hypot(pole.real, pole.imag)) or EVALUATION_NOISE
        count = 2 if pole.imag else 1
        cancelled.append(count * abs(math.log10(gap_to_circle)))
    return PLACES + math.ceil(sum(cancelled))


def _rounded_numerator(numerator: Any, poles: list[Root]) -> Any:
    """With decimal coefficients, the largest of which keeps the digits that these poles call for."""
    if numerator == 0:
        return numerator
    whole_bits = numerator.numer().height_bits() - numerator.denom().bit_length()
    places = _numerator_digits(poles) - math.floor(whole_bits * math.log10(2))
    return fmpq_poly([_decimal(coefficient, places) for coefficient in numerator.coeffs()])


def _as_roots(entry: SampledEntry) -> dict[str, Any]:
    """The keys of a filter with one input and one output."""
    poles = _with_conjugates(entry.poles)
    if entry.numerator == 0:
        return {"zeros": [], "poles": poles, "gain": Fraction(0)}
    _, factors = entry.numerator.factor_squarefree()
    zeros = _rounded_roots(_repeated_roots(factors), PLACES)
    leading = entry.numerator[entry.numerator.degree()]
    gain = _rounded_numerator(fmpq_poly([leading]), poles=[])[0]
    return {"zeros": _with_conjugates(zeros), "poles": poles, "gain": as_fraction(gain)}


def _as_polynomials(entries: list[list[SampledEntry]]) -> dict[str, Any]:
    """The keys of a transfer matrix."""

    def numerator(entry: SampledEntry) -> list[Fraction]:
        return descending_coefficients(_rounded_numerator(entry.numerator, entry.poles))

    def denominator(entry: SampledEntry) -> list[Fraction]:
        return descending_coefficients(_monic_polynomial(entry.poles))

    return {
        "num": [[numerator(entry) for entry in row] for row in entries],
        "den": [[denominator(entry) for entry in row] for row in entries],
    }


def _repeated_roots(factors: Any) -> list[Any]:
    """The roots of (polynomial, multiplicity) pairs as balls, each as often as its multiplicity."""
    balls: list[Any] = []
    for factor, multiplicity in factors:
        balls += roots(factor) * int(multiplicity)
    return balls


def _rounded_roots(balls: list[Any], places: int) -> list[Root]:
    """Those that are not below the real axis, rounded to this many decimal places."""
    negligible = arb(10) ** -(places + 1)

    def rounded(part: Any) -> Any:
        return fmpq(0) if abs(part) < negligible else _decimal(_midpoint(part), places)

    every_root = [Root(rounded(ball.real), rounded(ball.imag)) for ball in balls]
    return [root for root in every_root if root.imag >= 0]


def _with_conjugates(upper: list[Root]) -> list[list[Fraction]]:
    """Every root as [real part, imaginary part]."""
    every_root = []
    for root in upper:
        real = as_fraction(root.real)
        imag = as_fraction(root.imag)
        every_root.append([real, imag])
        if imag:
            every_root.append([real, -imag])
    return every_root


def _monic_polynomial(upper: list[Root]) -> Any:
    factors = [rational_factor(root.real, root.imag) for root in upper]
    return math.prod(factors, start=fmpq_poly([1]))


def _midpoint(ball: Any) -> Any:
    mantissa, exponent = ball.mid().man_exp()
    if exponent <= MIN_EXPONENT:  # from a very fast pole
        return fmpq(0)
    return mantissa * fmpq(2) ** int(exponent)


def _decimal(value: Any, places: int) -> Any:
    unit = fmpq(10) ** -places
    return (value / unit).round() * unit
