"""Denominators rebuilt from their roots, so that one pole can move or go without its algebraic conjugates."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from flint import ctx, fmpq, fmpq_poly

from posreal.base.exact import rational

from .balls import PRECISION
from .ratio import Ratio


def with_roots(ratio: Ratio, new: Mapping[str, Sequence[Any]]) -> Ratio:
    """With some factors of the denominator, named by `str`, rebuilt from the `real_factor`s of these roots."""
    factors = []
    for factor, count in ratio.factors:
        parts = [real_factor(root) for root in new[str(factor)]] if str(factor) in new else [factor]
        factors += [(part / part[part.degree()], count) for part in parts if part.degree()]
    den = math.prod((factor**count for factor, count in factors), start=fmpq_poly([1]))
    return Ratio(ratio.num, den, tuple(factor for factor, _ in factors))


def real_factor(root: Any) -> Any:
    """z - root if real; a pair's quadratic is counted at its upper root. Takes a complex number or a FLINT ball."""
    re, im = (rational(x) if isinstance(x, float) else _rounded(x) for x in (root.real, root.imag))
    return rational_factor(re, im)


def rational_factor(re: Any, im: Any) -> Any:
    """The `real_factor` of a root with these rational parts."""
    return fmpq_poly([1] if im < 0 else [re * re + im * im, -2 * re, 1] if im else [-re, 1])


def _rounded(ball: Any) -> Any:
    with ctx.workprec(PRECISION // 3):
        mantissa, exponent = (+ball).mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)
