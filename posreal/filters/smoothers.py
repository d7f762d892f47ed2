"""Chains of equal one-pole stages."""

from __future__ import annotations

import math
from fractions import Fraction

from posreal.base.errors import InputError
from posreal.systems.system import System

from .digits import gap_of, rounded_gap, significant
from .parameters import LEAST_TIME_CONSTANT, MAX_ORDER, MAX_TIME_CONSTANT, Number, duration, frequency, rate, whole


def smoother(
    tau: Number | None = None, *, order: Number = 1, cutoff: Number | None = None, fs: Number | None = None
) -> System:
    """K stages of y[n] = p y[n - 1] + (1 - p) u[n], with p = exp(-1 / T) for a `tau` of T.

    A `cutoff` in place of `tau` puts the whole filter 3 dB down there, at half of the power.

    >>> from posreal import filters
    >>> slow = filters.smoother(cutoff=10, order=2, fs=125e6)
    >>> slow.response(1).real.item()
    1.0
    """
    stages = whole(order, "--order", 1, MAX_ORDER)
    if tau is not None and cutoff is None:
        gap = _gap(tau, fs)
    elif cutoff is not None and tau is None:
        gap = _gap_for_cutoff(frequency(cutoff, "--cutoff", fs), stages)
    else:
        raise InputError("a smoother needs either --tau or --cutoff")
    return System(sos=[_stage(gap)] * stages, fs=rate(fs))


def cr_rc(tau: Number, *, order: Number = 1, fs: Number | None = None) -> System:
    """The CR-RC^K pulse shaper: 1 - z^-1 and K + 1 stages of a `smoother`, whose step response peaks at 1.

    >>> from posreal import filters
    >>> step = filters.cr_rc(tau=10.5, order=4).impulse(100).cumsum()
    >>> int(step.argmax()), round(float(step.max()), 12)
    (40, 1.0)
    """
    integrations = whole(order, "--order", 1, MAX_ORDER)
    gap = _gap(tau, fs)
    pole = 1 - gap
    # Sample n of the step response is gap^(K + 1) C(n + K, K) pole^n, which grows while n is below K pole / gap.
    top = math.floor(integrations * pole / gap)
    decayed = math.exp(top * math.log1p(-gap)) if top else 1
    gain = significant(1 / (decayed * float(gap**integrations * math.comb(top + integrations, top))))
    differentiator = [gain, -gain, 0, 1, -pole, 0]
    return System(sos=[differentiator, *[_stage(gap)] * integrations], fs=rate(fs))


def _gap(tau: Number, fs: Number | None) -> Fraction:
    return gap_of(duration(tau, "--tau", fs, LEAST_TIME_CONSTANT, MAX_TIME_CONSTANT))


def _gap_for_cutoff(cycles: Fraction, stages: int) -> Fraction:
    """A stage with the gap g = 1 - p passes g^2 / (g^2 + 4 p sin^2(pi f)) of the power, which must be 2^(-1 / K)."""
    loss = math.expm1(math.log(2) / stages)
    return rounded_gap(2 / (1 + math.sqrt(1 + loss / math.sin(math.pi * cycles) ** 2)))


def _stage(gap: Fraction) -> list[Fraction | int]:
    return [gap, 0, 0, 1, gap - 1, 0]
