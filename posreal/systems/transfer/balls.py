"""Roots and values of exact polynomials, as FLINT's certified balls."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from flint import acb, acb_poly, arb, ctx, fmpq, fmpz_poly

# Bits for roots and residues: enough for the cancellation among poles that rounding has split.
PRECISION = 320
# A polynomial with fewer nonzero coefficients than this part of its degree is evaluated term by term.
SPARSE = 1 / 32


def roots(factor: Any) -> tuple[Any, ...]:
    """Certified roots of a square-free rational polynomial. Real ones have an imaginary part of exactly 0."""
    return _roots(tuple(int(c) for c in factor.numer().coeffs()))


@lru_cache(maxsize=1024)
def _roots(coefficients: tuple[int, ...]) -> tuple[Any, ...]:
    stride = math.gcd(*(k for k, c in enumerate(coefficients) if c))
    with ctx.workprec(PRECISION):
        if stride * SPARSE < 1:
            return tuple(root for root, _ in fmpz_poly(list(coefficients)).complex_roots())
        # A comb filter is a short polynomial in z^stride.
        powers = (power for power in _roots(coefficients[::stride]) if not power.imag < 0)
        upper = [root for power in powers for root in _upper_roots(power, stride)]
        return (*upper, *(root.conjugate() for root in upper if not root.imag.is_zero()))


def _upper_roots(power: Any, n: int) -> list[Any]:
    """The n-th roots of `power` and of its conjugate that are not below the real axis."""
    if power.imag.is_zero():
        size = abs(power.real).root(n)
        turns = (fmpq(k, n) for k in range(int(power.real < 0), n + 1, 2))
        return [acb(size * arb.cos_pi_fmpq(turn), size * arb.sin_pi_fmpq(turn)) for turn in turns]
    found = (power.root(n) * acb(fmpq(2 * k, n)).exp_pi_i() for k in range(n))
    return [root.conjugate() if root.imag < 0 else root for root in found]


def newton_coefficients(poly: Any, nodes: Sequence[Any]) -> list[Any]:
    """Balls c with poly = c[0] + c[1] (x - nodes[0]) + c[2] (x - nodes[0]) (x - nodes[1]) + ..., one for each node."""
    with ctx.workprec(PRECISION):
        rest, found = [arb(poly[k]) for k in reversed(range(max(len(nodes), len(poly))))], []
        for node in nodes:
            for k in range(1, 0 if node.is_zero() else len(rest)):
                rest[k] += node * rest[k - 1]
            found.append(rest.pop())
    return found


class Evaluator:
    """A rational polynomial, ready to be evaluated at many points."""

    def __init__(self, poly: Any) -> None:
        self._poly = poly
        self._terms = [(k, c) for k, c in enumerate(poly.coeffs()) if c]
        # The radius of a complex ball outgrows its true error by up to a bit for each degree.
        self._bits = PRECISION + max(0, int(poly.degree()))
        with ctx.workprec(self._bits):
            self._derivatives = [] if len(self._terms) < SPARSE * poly.degree() else [acb_poly(poly)]

    def value(self, point: Any, derivative: int = 0) -> Any:
        """That Taylor coefficient at the midpoint of `point`, at the working precision."""
        point = point.mid()
        if not self._derivatives:
            terms = ((k, c) for k, c in self._terms if k >= derivative)
            return sum((point ** (k - derivative) * c * math.comb(k, derivative) for k, c in terms), acb(0))
        while len(self._derivatives) <= derivative:
            with ctx.workprec(self._bits):
                self._derivatives.append(self._derivatives[-1].derivative())
        return self._derivatives[derivative](point) / math.factorial(derivative)

    def taylor(self, point: Any, terms: int) -> list[Any]:
        """The first Taylor coefficients. The next one tells how much the radius of `point` adds to each."""
        if point.is_zero():
            return [acb(self._poly[k]) for k in range(terms)]
        with ctx.workprec(self._bits):
            values = [self.value(point, k) for k in range(terms + 1)]
            errors = [arb(0, 4 * (k + 1) * point.rad() * abs(values[k + 1])) for k in range(terms)]
            return [values[k] + acb(error, 0 if point.imag.is_zero() else error) for k, error in enumerate(errors)]
