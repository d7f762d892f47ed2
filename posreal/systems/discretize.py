"""A continuous filter at a sample rate."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from flint import acb, arb, arb_mat, arb_poly, ctx, fmpq, fmpq_poly

from posreal.base.arrays import Floats
from posreal.base.errors import InputError
from posreal.base.exact import number, rational

from .notations import MAX_EXACT_STATES
from .state_space import StateSpace
from .system import System
from .transfer import PRECISION, Ratio, roots
from .transfer.factors import rational_factor

METHODS = ("zoh", "bilinear")
PLACES = 40
# A transfer matrix is written as polynomials, whose digits must fit in a filter file.
MIN_PLACES, POLYNOMIAL_DIGITS = 20, 900

Space = TypeVar("Space", bound=StateSpace)
Root = tuple[Any, Any]  # real and imaginary part, as FLINT rationals


def discretize(system: System, fs: float, method: str = "zoh") -> System:
    """The discrete filter that `system` becomes at `fs` samples per unit of time, accurate to about 40 digits.

    "zoh" holds each input sample until the next, and "bilinear" substitutes s = 2 fs (z - 1) / (z + 1).
    """
    rate = checked_rate(system, fs, method)
    labels: dict[str, Any] = {"domain": "z", "name": system.name, "fs": _fraction(rate)}
    degree = math.inf if system.large_network else max(ratio.den.degree() for ratio in system.transfer.ratios)
    if degree < math.inf and system.shape == (1, 1):
        return System(**_as_roots(*_sampled(system.transfer.ratios[0], rate, method, PLACES)), **labels)
    if degree <= POLYNOMIAL_DIGITS // MIN_PLACES:
        places = min(PLACES, POLYNOMIAL_DIGITS // max(int(degree), 1))
        entries = [[_sampled(ratio, rate, method, places) for ratio in row] for row in system.transfer.entries]
        num = [[_descending(_rounded(numerator, poles)) for numerator, poles in row] for row in entries]
        return System(num=num, den=[[_descending(_product(poles)) for _, poles in row] for row in entries], **labels)
    if system.network is None or system.network.E is not None:
        raise InputError(f"an entry of this transfer matrix has {degree} poles; give it as A, B, C and D instead")
    network = discretize_network(system.network, rate, method)
    return System(A=network.A, B=network.B, C=network.C, D=network.D, **labels)


def checked_rate(system: System, fs: Any, method: str) -> Any:
    """`fs` as a FLINT rational, if `system` can be discretized at that rate."""
    if method not in METHODS:
        raise InputError(f"unknown discretization {method!r:.40}; choose from {', '.join(METHODS)}")
    if system.domain != "s":
        raise InputError("the filter is already discrete; only a continuous one can be discretized")
    if fs is None:
        raise InputError("a continuous filter needs a sample rate; pass --fs HZ")
    if (rate := number(fs, "fs")) <= 0:
        raise InputError(f"fs is {float(rate):g}; a sample rate must be above 0")
    if system.advance:
        raise InputError("the continuous filter is improper, so it differentiates its input; add poles to roll it off")
    steps = system.poles / float(rate)
    if method == "zoh" and np.maximum(steps.real, 0).sum() > 230:
        raise InputError(f"at fs = {float(rate):g} the filter grows more than 1e100 times in one sample; raise fs")
    if method == "bilinear" and (abs(steps - 2) < 1e-12).any():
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


def discretize_network(network: Space, rate: Any, method: str) -> Space:
    """The same states at the sample rate. A zero-order hold takes Metzler matrices to nonnegative ones."""
    A, B, C, D = (matrix.toarray() for matrix in (network.A, network.B, network.C, network.D))
    n, period = network.order, 1 / float(rate)
    if method == "bilinear":
        inverse = np.linalg.inv(np.eye(n) - A * period / 2)
        B = inverse @ B * period
        matrices = inverse @ (np.eye(n) + A * period / 2), B, C @ inverse, D + C @ B / 2
    else:
        step = _exponential(np.block([[A, B], [np.zeros((B.shape[1], n + B.shape[1]))]]), rate)
        matrices = step[:n, :n], step[:n, n:], C, D
    A, B, C, D = matrices
    return replace(network, A=A, B=B, C=C, D=D, E=None)


def _exponential(matrix: Floats, rate: Any) -> Floats:
    if len(matrix) > MAX_EXACT_STATES:
        from scipy.linalg import expm

        step = expm(matrix / float(rate))
        return np.asarray(np.where(abs(step) < 1e-16 * abs(step).max(axis=1, keepdims=True), 0, step))
    # In doubles, a fast pole would cost the slow ones their last digits, and zeros their sign.
    with ctx.workprec(PRECISION):
        step = (arb_mat([[rational(x) for x in row] for row in matrix]) / arb(rate)).exp()
        entries = np.array([0.0 if x.contains(0) else float(x) for x in step.entries()]).reshape(matrix.shape)
    return np.where(abs(entries) < 1e-250, 0, entries)


def _sampled(ratio: Ratio, rate: Any, method: str, places: int) -> tuple[Any, list[Root]]:
    """The numerator, and the poles that are not below the real axis."""
    with ctx.workprec(PRECISION):
        steps = [root / acb(rate) for factor, count in ratio.factors for root in roots(factor) * count]
        poles = _upper([step.exp() if method == "zoh" else (2 + step) / (2 - step) for step in steps], places)
    if method == "zoh":
        return _held_numerator(ratio, rate, poles), poles
    up, down, order = fmpq_poly([-2 * rate, 2 * rate]), fmpq_poly([1, 1]), ratio.den.degree()
    terms = (c * up**k * down ** (order - k) for k, c in enumerate(ratio.num.coeffs()))
    return sum(terms, fmpq_poly()) / ratio.den(2 * rate), poles


def _held_numerator(ratio: Ratio, rate: Any, poles: list[Root]) -> Any:
    """The numerator that gives the first samples of the held filter, which the poles then continue."""
    den, bits = _product(poles), 2 * math.ceil(math.log2(10) * _digits(poles))
    while True:
        with ctx.workprec(bits):
            series = arb_poly(_held_samples(ratio, rate)) * arb_poly(den.coeffs()[::-1])
            terms = [series[k] for k in range(den.degree(), -1, -1)]
            error = max(term.rad() for term in terms)
            if error * 10 ** _digits(poles) <= max(abs(term.mid()) for term in terms) or bits > 2**15:
                return _rounded(fmpq_poly([0 if term.contains(0) else _midpoint(term) for term in terms]), poles)
        bits *= 2


def _held_samples(ratio: Ratio, rate: Any) -> list[Any]:
    """Samples 0 to n of the impulse response, from the companion form in units of the sample period."""
    n, (direct, rest) = ratio.den.degree(), divmod(ratio.num, ratio.den)
    generator, taps = arb_mat(n + 1, n + 1), arb_mat(1, n + 1)
    for k in range(n):
        generator[k, k + 1] = 1
        generator[n - 1, k] = -ratio.den[k] / rate ** (n - k)
        taps[0, k] = rest[k] / rate ** (n - k)
    step = generator.exp()
    state = arb_mat([[step[k, n] if k < n else 0] for k in range(n + 1)])
    samples = [arb(direct[0])]
    for _ in range(n):
        samples.append((taps * state)[0, 0])
        state = step * state
    return samples


def _digits(poles: list[Root]) -> int:
    """Those that a numerator needs: near a pole, its terms cancel down to the size of the denominator."""
    gaps = [(abs(1 - math.hypot(re, im)) or 1e-10, 2 if im else 1) for re, im in poles]
    return PLACES + math.ceil(sum(count * abs(math.log10(gap)) for gap, count in gaps))


def _rounded(poly: Any, poles: list[Root]) -> Any:
    if poly == 0:
        return poly
    size = poly.numer().height_bits() - poly.denom().bit_length()
    places = _digits(poles) - math.floor(size * math.log10(2))
    return fmpq_poly([_decimal(c, places) for c in poly.coeffs()])


def _as_roots(numerator: Any, poles: list[Root]) -> dict[str, Any]:
    factors = numerator.factor_squarefree()[1] if numerator != 0 else []
    zeros = _upper([root for factor, count in factors for root in roots(factor) * int(count)], PLACES)
    gain = _rounded(fmpq_poly([numerator[max(numerator.degree(), 0)]]), [])[0]
    return {"zeros": _with_conjugates(zeros), "poles": _with_conjugates(poles), "gain": _fraction(gain)}


def _upper(balls: list[Any], places: int) -> list[Root]:
    unit = arb(10) ** -(places + 1)
    rounded = [
        tuple(fmpq(0) if abs(part) < unit else _decimal(_midpoint(part), places) for part in (ball.real, ball.imag))
        for ball in balls
    ]
    return [(re, im) for re, im in rounded if im >= 0]


def _with_conjugates(upper: list[Root]) -> list[list[Fraction]]:
    return [[_fraction(re), _fraction(part)] for re, im in upper for part in ([im, -im] if im else [im])]


def _product(upper: list[Root]) -> Any:
    return math.prod((rational_factor(*root) for root in upper), start=fmpq_poly([1]))


def _descending(poly: Any) -> list[Fraction]:
    return [_fraction(c) for c in poly.coeffs()[::-1]] or [Fraction(0)]


def _midpoint(ball: Any) -> Any:
    mantissa, exponent = ball.mid().man_exp()
    # Far below any digit that is kept, a very fast pole's exponent would still fill the memory.
    return mantissa * fmpq(2) ** int(exponent) if exponent > -(2**17) else fmpq(0)


def _decimal(value: Any, places: int) -> Any:
    unit = fmpq(10) ** -places
    return (value / unit).round() * unit


def _fraction(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))
