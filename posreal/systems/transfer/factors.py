"""Denominators rebuilt from their roots, so that one pole can move or go without its algebraic conjugates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flint import acb, arb, ctx, fmpq, fmpq_poly

from posreal.base.exact import monic, polynomial_product, rational

from .balls import PRECISION
from .ratio import Ratio

# Bits kept of a root that becomes rational: twice those of a double, and well within those that are certified.
ROOT_BITS = PRECISION // 3


def with_roots(ratio: Ratio, new_roots: Mapping[str, Sequence[complex | acb]]) -> Ratio:
    """With some factors of the denominator rebuilt from the `real_factor`s of new roots.

    FLINT's polynomials cannot be keys, so `new_roots` names each factor by its `str`.
    """
    factors = []
    for factor, count in ratio.factors:
        pieces = [factor]
        if str(factor) in new_roots:
            pieces = [real_factor(root) for root in new_roots[str(factor)]]
        factors += [(monic(piece), count) for piece in pieces if piece.degree() > 0]
    den = polynomial_product(factor**count for factor, count in factors)
    return Ratio(ratio.num, den, hints=tuple(factor for factor, _ in factors))


def real_factor(root: complex | acb) -> fmpq_poly:
    """z - root for a real root. A pair's quadratic is counted at its upper root, and the lower root gives 1."""
    return rational_factor(_to_rational(root.real), _to_rational(root.imag))


def rational_factor(real: fmpq, imag: fmpq) -> fmpq_poly:
    """The `real_factor` of a root with these rational parts."""
    if imag < 0:
        return fmpq_poly([1])
    if imag == 0:
        return fmpq_poly([-real, 1])
    return fmpq_poly([real * real + imag * imag, -2 * real, 1])


def _to_rational(value: float | arb) -> fmpq:
    if isinstance(value, float):
        return rational(value)
    with ctx.workprec(ROOT_BITS):
        rounded = +value  # FLINT's unary plus rounds to the working precision
        mantissa, exponent = rounded.mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)
