"""Filters whose impulse response ends: means, trapezoids and Gaussians."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq_poly

from posreal.base.exact import polynomial_product, rational
from posreal.systems.notations import MAX_TAPS
from posreal.systems.system import System, as_fraction

from .digits import gap_of
from .parameters import LEAST_TIME_CONSTANT, MAX_ORDER, MAX_TIME_CONSTANT, Number, duration, rate, whole, within

SIGMAS_EACH_SIDE = 4
LEAST_SIGMA = Fraction(1, 20)


def average(length: Number, *, stages: Number = 1, fs: Number | None = None) -> System:
    """The mean of the last N samples, K times over: ((1 - z^-N) / (N (1 - z^-1)))^K, a CIC filter with a DC gain of 1.

    >>> from posreal import filters
    >>> filters.average(length=2, stages=2).impulse(4).ravel().tolist()
    [0.25, 0.5, 0.25, 0.0]
    """
    count = whole(stages, "--stages", 1, MAX_ORDER)
    samples = whole(length, "--length", 1, (MAX_TAPS - 1) // count)
    return _sums([samples] * count, fmpq_poly([1]), samples**count, fs)


def trapezoid(rise: Number, flat: Number, *, decay: Number | None = None, fs: Number | None = None) -> System:
    """Means of N and of N + M samples in series, for a `rise` of N and a `flat` top of M.

    With a `decay` of D samples it is times (N + M) (1 - exp(-1 / D) z^-1), so a pulse h exp(-n / D) gives a top of h.

    >>> from posreal import filters
    >>> filters.trapezoid(rise=2, flat=2).impulse(6).ravel().tolist()
    [0.125, 0.25, 0.25, 0.25, 0.125, 0.0]
    """
    longest_span = MAX_TAPS - 2
    short = whole(rise, "--rise", 1, longest_span // 2)
    long = short + whole(flat, "--flat", 0, longest_span - 2 * short)
    if decay is None:
        return _sums([short, long], fmpq_poly([1]), short * long, fs)
    pole = 1 - gap_of(within(decay, "--decay", LEAST_TIME_CONSTANT, MAX_TIME_CONSTANT, "samples"))
    return _sums([short, long], fmpq_poly([1, rational(-pole)]), short, fs)


def gaussian(sigma: Number, *, fs: Number | None = None) -> System:
    """Taps exp(-(n - L)^2 / (2 S^2)) for n = 0 to 2 L, with L = ceil(4 S), scaled to sum to 1.

    >>> from posreal import filters
    >>> filters.gaussian(sigma=0.5).impulse(5).ravel().round(4).tolist()
    [0.0003, 0.1065, 0.7866, 0.1065, 0.0003]
    """
    samples = duration(sigma, "--sigma", fs, LEAST_SIGMA, (MAX_TAPS - 1) // (2 * SIGMAS_EACH_SIDE))
    half = math.ceil(SIGMAS_EACH_SIDE * samples)
    width = float(samples)
    taps = [math.exp(-((offset / width) ** 2) / 2) for offset in range(-half, half + 1)]
    total = math.fsum(taps)
    return System(b=[tap / total for tap in taps], fs=rate(fs))


def _sums(lengths: Sequence[int], factor: fmpq_poly, divisor: int, fs: Number | None) -> System:
    """Moving sums in series, times a `factor` in z^-1, over a `divisor`. Each is a comb over an integrator."""
    one = fmpq_poly([1])
    combs = polynomial_product(one - one.left_shift(length) for length in lengths)
    integrators = fmpq_poly([1, -1]) ** len(lengths)
    return System(b=_coefficients(combs * factor), a=_coefficients(integrators * divisor), fs=rate(fs))


def _coefficients(poly: fmpq_poly) -> list[Fraction | int]:
    return [as_fraction(coefficient) if coefficient else 0 for coefficient in poly.coeffs()]
