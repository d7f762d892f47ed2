"""Undo what rounding does to a repeated pole, which it splits into a cluster, often with complex pairs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from flint import ctx, fmpq, fmpq_poly
from scipy.cluster import hierarchy

from .exact import rational
from .transfer import PRECISION, Ratio, Transfer, contour, roots


def merge_poles(transfer: Transfer, tolerance: float) -> Transfer:
    """Replace each cluster of poles by one repeated pole, while the response moves by less than tolerance * peak."""
    owners = [(factor, root) for factor, _ in transfer.factors for root in roots(factor)]
    poles = np.array([complex(root) for _, root in owners], complex)
    if not poles.any():
        return transfer
    counts = np.array([[_count(ratio, factor) for factor, _ in owners] for ratio in transfer.ratios])
    points = contour(transfer.poles, transfer.domain)
    response = abs(transfer.response(points)).reshape(len(points), -1).T
    change = np.ones(response.shape, complex)
    moved: dict[int, complex] = {}

    def move(members: list[int], target: complex) -> bool:
        nonlocal change
        moves = dict.fromkeys(members, target)
        if target.imag:
            moves |= {int(np.argmin(abs(poles - poles[k].conjugate()))): target.conjugate() for k in members}
        trial = change.copy()
        with np.errstate(all="ignore"):
            for k, to in moves.items():
                trial *= ((points - poles[k]) / (points - to)) ** counts[:, k, None]
            if not (response * abs(trial - 1)).max() < tolerance * response.max():
                return False
        change = trial
        moved.update(moves)
        return True

    # Widest clusters first, so that a five-fold pole is not mistaken for two pairs and a single.
    pending = [hierarchy.ClusterNode(0)]
    if len(poles) > 1:
        pending = [
            hierarchy.to_tree(hierarchy.linkage(abs(poles[:, None] - poles)[np.triu_indices(len(poles), 1)], "single"))
        ]
    while pending:
        node = pending.pop()
        members = node.pre_order()
        cluster, weights = poles[members], counts[:, members].sum(axis=0)
        centre = complex(np.average(cluster, weights=weights))
        if np.array_equal(np.sort(cluster), np.sort(cluster.conj())):
            if transfer.domain == "z" and cluster.any() and move(members, 0j):
                continue
            if len(members) > 1 and move(members, complex(centre.real)):
                continue
        elif len(members) > 1 and cluster.imag.min() > 0 and move(members, centre):
            continue
        if not node.is_leaf():
            pending += [node.left, node.right]
    return transfer.map(lambda ratio: _with_moved_poles(ratio, owners, moved)) if moved else transfer


def _count(ratio: Ratio, factor: Any) -> int:
    return next((count for candidate, count in ratio.factors if candidate == factor), 0)


def _with_moved_poles(ratio: Ratio, owners: list[tuple[Any, Any]], moved: dict[int, complex]) -> Ratio:
    den = fmpq_poly([1])
    for factor, count in ratio.factors:
        own = [k for k, (owner, _) in enumerate(owners) if owner == factor]
        if any(k in moved for k in own):
            factor = math.prod(_real_factor(moved.get(k, owners[k][1])) for k in own)
        den *= (factor / factor[factor.degree()]) ** count
    return Ratio(ratio.num, den)


def _real_factor(root: Any) -> Any:
    """z - root if real; a pair's quadratic is counted at its upper root."""
    re, im = (rational(x) if isinstance(x, float) else _rounded(x) for x in (root.real, root.imag))
    return fmpq_poly([1] if im < 0 else [re * re + im * im, -2 * re, 1] if im else [-re, 1])


def _rounded(ball: Any) -> Any:
    with ctx.workprec(PRECISION // 3):
        mantissa, exponent = (+ball).mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)
