"""Roots and values of exact polynomials, as FLINT's certified balls.

A ball is a midpoint and a radius that together hold the true value. `arb` is a real ball and `acb` a complex one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly, fmpz_poly

# Bits for roots and residues: enough for the cancellation among poles that rounding has split.
PRECISION = 320
# A polynomial whose terms are this many powers apart is treated as sparse, as a comb filter's is.
SPARSE_STRIDE = 32
# How many times its first-order estimate the error of a Taylor coefficient is allowed to be.
ERROR_ALLOWANCE = 4


def roots(factor: fmpq_poly) -> tuple[acb, ...]:
    """Certified roots of a square-free rational polynomial. Real ones have an imaginary part of exactly 0."""
    return _integer_polynomial_roots(tuple(int(coefficient) for coefficient in factor.numer().coeffs()))


@lru_cache(maxsize=1024)
def _integer_polynomial_roots(ascending: tuple[int, ...]) -> tuple[acb, ...]:
    powers = [power for power, coefficient in enumerate(ascending) if coefficient != 0]
    stride = math.gcd(*powers)
    with ctx.workprec(PRECISION):
        if stride < SPARSE_STRIDE:
            return tuple(root for root, _ in fmpz_poly(list(ascending)).complex_roots())
        # A comb filter is a short polynomial in z^stride.
        upper = []
        for value in _integer_polynomial_roots(ascending[::stride]):
            if not is_below_axis(value):
                upper += _upper_roots(value, stride)
        lower = [root.conjugate() for root in upper if not root.imag.is_zero()]
        return (*upper, *lower)


def is_below_axis(root: acb) -> bool:
    """Whether a root is the lower one of a conjugate pair, for which the upper one usually stands."""
    return bool(root.imag < 0)


def _upper_roots(value: acb, n: int) -> list[acb]:
    """The n-th roots of `value` and of its conjugate that are not below the real axis."""
    if value.imag.is_zero():
        modulus = abs(value.real).root(n)
        # The angles are even multiples of pi / n for a positive value, and odd ones for a negative value.
        first = 1 if value.real < 0 else 0
        angles = [fmpq(k, n) for k in range(first, n + 1, 2)]
        return [acb(modulus * arb.cos_pi_fmpq(angle), modulus * arb.sin_pi_fmpq(angle)) for angle in angles]
    principal = value.root(n)
    around = [principal * acb(fmpq(2 * k, n)).exp_pi_i() for k in range(n)]
    return [root.conjugate() if is_below_axis(root) else root for root in around]


def newton_coefficients(poly: fmpq_poly, nodes: Sequence[arb | acb]) -> list[arb | acb]:
    """Balls c with poly = c[0] + c[1] (x - nodes[0]) + c[2] (x - nodes[0]) (x - nodes[1]) + ..., one for each node."""
    length = max(len(nodes), len(poly))
    coefficients = []
    with ctx.workprec(PRECISION):
        descending = [arb(poly[power]) for power in reversed(range(length))]
        for node in nodes:
            # Horner's rule divides by x - node in place, and leaves the remainder last.
            if not node.is_zero():
                for k in range(1, len(descending)):
                    descending[k] += node * descending[k - 1]
            coefficients.append(descending.pop())
    return coefficients


class Evaluator:
    """A rational polynomial, ready to be evaluated at many points."""

    def __init__(self, poly: fmpq_poly) -> None:
        self._poly = poly
        self._terms = [(power, poly[power]) for power, whole in enumerate(poly.numer().coeffs()) if whole]
        self._is_sparse = len(self._terms) * SPARSE_STRIDE < poly.degree()
        self._derivatives: dict[int, list[acb_poly]] = {}  # by working precision
        # The radius of a complex ball outgrows its true error by up to a bit for each degree.
        self._bits = PRECISION + max(0, int(poly.degree()))

    def value(self, point: acb, derivative: int = 0) -> acb:
        """That Taylor coefficient at the midpoint of `point`, at the working precision."""
        point = point.mid()
        if not self._is_sparse:
            return self._derivative(derivative)(point) / math.factorial(derivative)
        total = acb(0)
        for power, coefficient in self._terms:
            if power >= derivative:
                total += point ** (power - derivative) * coefficient * math.comb(power, derivative)
        return total

    def _derivative(self, order: int) -> acb_poly:
        # At the precision of `taylor`, a long polynomial would take memory quadratic in its length.
        derivatives = self._derivatives.setdefault(ctx.prec, [])
        while len(derivatives) <= order:
            derivatives.append(derivatives[-1].derivative() if derivatives else acb_poly(self._poly))
        return derivatives[order]

    def taylor(self, point: acb, terms: int) -> list[acb]:
        """The first Taylor coefficients. The next one tells how much the radius of `point` adds to each."""
        if point.is_zero():
            return [acb(self._poly[k]) for k in range(terms)]
        coefficients = []
        with ctx.workprec(self._bits):
            values = [self.value(point, k) for k in range(terms + 1)]
            for k in range(terms):
                error = arb(0, ERROR_ALLOWANCE * (k + 1) * point.rad() * abs(values[k + 1]))
                imaginary_error = 0 if point.imag.is_zero() else error
                coefficients.append(values[k] + acb(error, imaginary_error))
        return coefficients
