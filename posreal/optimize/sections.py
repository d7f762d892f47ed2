"""A filter as sections of first and second order, and the signed state-space forms of one section.

x stands for z^-1. Coefficients are exact fractions until a form is written down, so that a narrow filter keeps the
digits of its small differences.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq_poly

from posreal.base.exact import lowest_power
from posreal.base.tolerances import FEW_ROUNDINGS
from posreal.realizations.network import Network
from posreal.systems.system import as_fraction
from posreal.systems.transfer import Ratio, roots

ONE = Fraction(1)
ZERO = Fraction(0)
# A pair whose real part is larger than this is nearer to 1 or -1 than the direct form suits.
NEAR_THE_END = 0.5


class Factor(NamedTuple):
    """1 + first x + second x^2, with one of its roots in z."""

    first: Fraction
    second: Fraction
    root: complex

    @property
    def coefficients(self) -> tuple[Fraction, Fraction, Fraction]:
        return ONE, self.first, self.second


NO_FACTOR = Factor(ZERO, ZERO, 0j)


class Section(NamedTuple):
    """(taps[0] + taps[1] x + taps[2] x^2) / poles"""

    taps: tuple[Fraction, Fraction, Fraction]
    poles: Factor


class Cascade(NamedTuple):
    """gain x^delay times the sections, of which the least resonant comes first."""

    gain: float
    delay: int
    sections: list[Section]


class Form(Enum):
    DIRECT = auto()
    DELTA = auto()  # for every pair of poles
    NEAREST = auto()  # the delta form for a pair near 1 or -1, and the direct form for any other


def cascade_of(ratio: Ratio) -> Cascade:
    """For a proper ratio that is not 0. The sharpest poles choose first among the zeros, and take the nearest."""
    pole_pairs, real_poles = factors_of(ratio.den)
    zero_pairs, real_zeros = factors_of(ratio.num)
    # Zeros from opposite ends give the cheapest taps, such as 1 - x^2.
    real_zeros.sort(key=lambda zero: zero.root.real)
    while len(real_zeros) > 1:
        left, right = real_zeros.pop(0), real_zeros.pop()
        zero_pairs.append(Factor(left.first + right.first, left.first * right.first, right.root))

    sections = []
    for poles in sorted(pole_pairs + real_poles, key=lambda factor: -abs(factor.root)):
        fitting, other = (zero_pairs, real_zeros) if poles.second else (real_zeros, zero_pairs)
        choices = fitting or other
        zeros = min(choices, key=lambda zeros: abs(zeros.root - poles.root), default=NO_FACTOR)
        if choices:
            choices.remove(zeros)
        sections.append(Section(zeros.coefficients, poles))
    sections += [Section(zeros.coefficients, NO_FACTOR) for zeros in zero_pairs + real_zeros]
    gain = float(as_fraction(ratio.num[ratio.num.degree()]))
    return Cascade(gain, ratio.den.degree() - ratio.num.degree(), sections[::-1])


def factors_of(polynomial: fmpq_poly) -> tuple[list[Factor], list[Factor]]:
    """Its complex pairs of roots, and its real roots other than 0."""
    pairs = []
    reals = []
    for real, imaginary in _upper_roots(polynomial):
        root = complex(real, imaginary)
        if imaginary:
            pairs.append(Factor(-2 * real, real**2 + imaginary**2, root))
        else:
            reals.append(Factor(-real, ZERO, root))
    return pairs, reals


def _upper_roots(polynomial: fmpq_poly) -> Iterator[tuple[Fraction, Fraction]]:
    _, factors = polynomial.right_shift(lowest_power(polynomial)).factor()
    for factor, count in factors:
        for root in roots(factor):
            if not root.imag < 0:
                yield from [(_midpoint(root.real), _midpoint(root.imag))] * count


def _midpoint(ball: arb) -> Fraction:
    mantissa, exponent = ball.mid().man_exp()
    return Fraction(int(mantissa)) * Fraction(2) ** int(exponent)


def section_network(section: Section, form: Form) -> Network:
    """x times the section. Its feedback comes first, and gives the signal w = u / poles, which the taps then read.

    In the direct form the states are the last three values of w. The delta form keeps p = w[n - 1], the difference
    v = w[n] - c w[n - 1] and its last value, where c is 1 or -1. For poles near c, v is narrow and the feedback's
    coefficients are small, so they need few digits. This is the delta operator's form, and the state-variable
    filter's loop.
    """
    b0, b1, b2 = section.taps
    a1, a2, root = section.poles
    is_far_from_the_ends = form is Form.NEAREST and abs(root.real) < NEAR_THE_END
    if form is Form.DIRECT or not a2 or is_far_from_the_ends:
        return _network([[-a1, -a2, ZERO], [ONE, ZERO, ZERO], [ZERO, ONE, ZERO]], [b0, b1, b2])
    c = ONE if root.real >= 0 else -ONE
    A = [[-(c + a1), -(1 + c * a1 + a2), ZERO], [ONE, c, ZERO], [ONE, ZERO, ZERO]]
    return _network(A, [b0, c * b0 + b1 + c * b2, -c * b2])


def _network(A: list[list[Fraction]], taps: list[Fraction]) -> Network:
    scale = max(abs(tap) for tap in taps)
    C = [[_as_meant(tap, scale) for tap in taps]]
    leaks = np.array([float(1 - row[state]) for state, row in enumerate(A)])
    network = Network(np.array(A, float), np.eye(len(A), 1), np.array(C), np.zeros((1, 1)))
    return network.with_leaks(leaks)


def _as_meant(tap: Fraction, scale: Fraction) -> float:
    """A tap that only rounding keeps from 0, or from a power of two, is taken for that."""
    if abs(tap) <= FEW_ROUNDINGS * scale:
        return 0.0
    power = math.copysign(2.0 ** round(math.log2(abs(tap))), tap)
    return power if abs(tap / Fraction(power) - 1) <= FEW_ROUNDINGS else float(tap)
