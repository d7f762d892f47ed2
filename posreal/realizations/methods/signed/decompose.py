"""The form T1 - R / (z - w) of Benvenuti, Farina and Anderson, as Czaja, Jaming and Matolcsi use it.

T1 is made to lose exactly 1 - w of its weighted contents each step. Adding R times those weights to its taps then
adds R / (z - w) to its response, which one more state takes away again.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from posreal.base.arrays import Array, Floats

from ...network import Network
from ...rails import by_sign, with_taps
from ..modal.expansion import EXCESS
from ..modal.order_limit import Limit
from ..problem import Declined, Problem
from .shared_states import signed_networks

# The largest group of cells whose Perron vector is worth a dense eigenvalue problem, to save one state.
DENSE_CELLS = 200


def decompose(problem: Problem) -> Iterator[Network]:
    size, transfer = abs(problem.transfer.poles).max(initial=0), problem.transfer
    # Powers of two make w cheap in hardware.
    rates = [1 - 0.5**k for k in range(1, 45)] if transfer.stable else [size * (1 + 2 * EXCESS)]
    # R grows as w nears 1, so the smallest rings may be too tight. Those for hardware leave more room.
    for attempt in (problem, replace(problem, goal="hardware"))[: 1 + (problem.goal == "order")]:
        signed = signed_networks(attempt, Limit(problem.max_order, added=2))
        if found := [network for one in signed for network in _decompositions(one, rates) if problem.fits(network)]:
            yield from found
            return
    raise Declined("R / (z - w) is too large for doubles to hold the difference within the tolerance")


def _decompositions(signed: Network, rates: list[float]) -> Iterator[Network]:
    """What the cells lose beyond 1 - w must go where no tap sees it: into a ring's common mode, or a new cell."""
    if (signed.C.data >= 0).all():
        yield with_taps(signed, signed.C, signed.D)
        return
    groups = _last_groups(signed)
    w, weights, losses = _best_rate(signed, groups, rates)
    lost = sparse.csr_array(losses[None])
    for hidden in islice((v for group in groups if (v := _hidden_vector(signed, group)) is not None), 1):
        A = signed.A + sparse.csr_array(hidden[:, None] / (weights @ hidden)) @ lost
        yield _raised(replace(signed, A=A), w, weights)
    # With w very near 1 only this one is accurate, since its new cell holds w itself, without rounding.
    A = sparse.block_array([[signed.A, None], [lost, sparse.csr_array([[w]])]])
    grown = sparse.eye_array(signed.order + 1, signed.order)
    yield _raised(Network(A, grown @ signed.B, signed.C @ grown.T, signed.D), w, np.r_[weights, 1])


def _raised(network: Network, w: float, weights: Floats) -> Network:
    """Given weights @ A = w * weights, T1 with its taps raised to zero or above, and the state of R / (z - w)."""
    C = network.C.toarray()
    R = (-C / weights).max(axis=1).clip(0)[:, None]
    taps = C + R * weights
    taps[taps < 4e-16 * abs(C)] = 0
    A = sparse.block_diag([network.A, [[w]]])
    B = sparse.vstack([network.B, sparse.csr_array((network.B.T @ weights)[None])])
    return Network(A, B, sparse.block_diag([taps, R]), by_sign(network.D), output="difference")


def _last_groups(network: Network) -> list[Array]:
    """The strongly connected groups of cells that feed no other, smallest first."""
    count, labels = csgraph.connected_components(network.A, connection="strong")
    targets, sources = (labels[cells] for cells in network.A.tocoo().coords)
    last = np.setdiff1d(np.arange(count), sources[sources != targets])
    return sorted((np.flatnonzero(labels == label) for label in last), key=len)


def _best_rate(network: Network, groups: list[Array], rates: list[float]) -> tuple[float, Floats, Floats]:
    """The w that makes R / (z - w) smallest, and positive weights with weights @ A = w * weights - losses."""
    taps = network.C.toarray()
    # Each group loses through the cell whose tap most needs raising.
    leaky = [group[taps[:, group].min(axis=0).argmin()] for group in groups]
    best, best_peak = None, math.inf
    for w in (w for w in rates if replace(network, A=network.A / w).is_stable("z")):
        solve = splu(sparse.csc_array(w * sparse.eye_array(network.order) - network.A.T)).solve
        losses = np.zeros(network.order)
        losses[leaky] = 1
        with np.errstate(all="ignore"):
            needs = abs(taps).max(axis=0) / solve(losses)
            losses[leaky] = [needs[group].max() for group in groups]
            weights = solve(losses)
            peak = (-taps / weights).max() * (network.B.T @ weights).max() / (abs(1 - w) or 1)
        if best and best_peak < peak:
            break
        best, best_peak = (w, weights, losses), peak if np.isfinite(peak) else math.inf
    if best is None:
        raise Declined("no w below 1 is above the spectral radius")
    return best


def _hidden_vector(network: Network, group: Array) -> Floats | None:
    """The group's Perron vector, if the taps cancel on it."""
    if not 1 < len(group) <= DENSE_CELLS:
        return None
    values, vectors = np.linalg.eig(network.A[group][:, group].toarray())
    vector = np.zeros(network.order)
    vector[group] = abs(vectors[:, values.real.argmax()])
    return vector if (abs(network.C @ vector) <= 1e-13 * (abs(network.C) @ vector)).all() else None
