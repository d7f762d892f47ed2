"""Any discrete filter as T1(z) - R / (z - w): a positive filter less a single pole."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from posreal.base.arrays import Array, Floats
from posreal.base.tolerances import FEW_ROUNDINGS, SOLVER_NOISE

from ...network import Network
from ...rails import by_sign, with_taps
from ..modal.expansion import EXCESS_GROWTH
from ..modal.order_limit import OrderLimit
from ..problem import Declined, Problem
from .shared_states import signed_networks

# The largest group of states whose Perron vector is worth a dense eigenvalue problem, to save one state.
DENSE_STATES = 200
# The values of w that are tried for a stable filter. Powers of two make them cheap in hardware.
STABLE_RATES = tuple(1 - 0.5**shift for shift in range(1, 45))
# One state for R / (z - w), and at most one for the losses.
ADDED_STATES = 2


@dataclass(frozen=True, eq=False)
class _Balance:
    """Positive weights and nonnegative losses of the states, with weights @ A = w * weights - losses."""

    w: float
    weights: Floats
    losses: Floats


def decompose(problem: Problem) -> Iterator[Network]:
    """The form T1(z) - R / (z - w), where T1 is positive, R >= 0, and w is above the modulus of every pole.

    T1 starts as a network with signed taps. It is made to keep exactly w of its weighted contents each step, which is
    weights @ A = w * weights. Adding R times those weights to its taps then makes them nonnegative, and adds a
    multiple of 1 / (z - w) to its response, which one more state takes away again.

    The form is that of Benvenuti, Farina and Anderson (1999), as Czaja, Jaming and Matolcsi (2008, section 2) use it.
    Reaching it by weighting a signed network is posreal's own.
    """
    rates = _rates(problem)
    attempts = [problem]
    if problem.goal == "order":
        # R grows as w nears 1, so the smallest rings may be too tight. Those for hardware leave more room.
        attempts.append(replace(problem, goal="hardware"))

    for attempt in attempts:
        found = []
        for signed in signed_networks(attempt, OrderLimit(problem.max_order, ADDED_STATES)):
            found += [network for network in _decompositions(signed, rates) if problem.fits(network)]
        if found:
            yield from found
            return
    raise Declined("R / (z - w) is too large for doubles to hold the difference within the tolerance")


def _rates(problem: Problem) -> tuple[float, ...]:
    """The values of w to try, in rising order."""
    if problem.transfer.stable:
        return STABLE_RATES
    largest_pole = abs(problem.transfer.poles).max(initial=0)
    return (largest_pole * (1 + 2 * EXCESS_GROWTH),)  # beyond the carriers' own growth


def _decompositions(signed: Network, rates: tuple[float, ...]) -> Iterator[Network]:
    """What the states lose beyond 1 - w must go where no tap sees it: into a ring's common mode, or a new state."""
    if (signed.C.data >= 0).all():
        yield with_taps(signed, signed.C, signed.D)
        return
    groups = _last_groups(signed)
    balance = _best_balance(signed, groups, rates)
    losses = sparse.csr_array(balance.losses[None])

    hidden = _hidden_vector(signed, groups)
    if hidden is not None:
        unit_of_hidden = sparse.csr_array(hidden[:, None] / (balance.weights @ hidden))
        yield _raised(replace(signed, A=signed.A + unit_of_hidden @ losses), balance.w, balance.weights)

    # With w very near 1 only this one is accurate, since its new state holds w itself, without rounding.
    A = sparse.block_array([[signed.A, None], [losses, sparse.csr_array([[balance.w]])]])
    padding = sparse.eye_array(signed.order + 1, signed.order)
    with_new_state = Network(A, padding @ signed.B, signed.C @ padding.T, signed.D)
    yield _raised(with_new_state, balance.w, np.r_[balance.weights, 1])


def _raised(network: Network, w: float, weights: Floats) -> Network:
    """Given weights @ A = w * weights, T1 with its taps raised to zero or above, and the state of R / (z - w)."""
    signed_taps = network.C.toarray()
    R = (-signed_taps / weights).max(axis=1, keepdims=True).clip(0)
    taps = signed_taps + R * weights
    taps[taps < FEW_ROUNDINGS * abs(signed_taps)] = 0

    weighted_feed = sparse.csr_array((network.B.T @ weights)[None])
    A = sparse.block_diag([network.A, [[w]]])
    B = sparse.vstack([network.B, weighted_feed])
    C = sparse.block_diag([taps, R])
    return Network(A, B, C, by_sign(network.D), output="difference")


def _last_groups(network: Network) -> list[Array]:
    """The strongly connected groups of states that feed no other, smallest first."""
    count, labels = csgraph.connected_components(network.A, connection="strong")
    entries = network.A.tocoo()
    targets = labels[entries.row]
    sources = labels[entries.col]
    last = np.setdiff1d(np.arange(count), sources[sources != targets])
    return sorted((np.flatnonzero(labels == label) for label in last), key=len)


def _best_balance(network: Network, groups: list[Array], rates: tuple[float, ...]) -> _Balance:
    """The balance at the w where the peak of R / (z - w) stops falling."""
    best = None
    best_peak = math.inf
    for w in rates:
        above_spectral_radius = replace(network, A=network.A / w).is_stable("z")
        if not above_spectral_radius:
            continue
        with np.errstate(all="ignore"):
            balance = _balance(network, groups, w)
            peak = _subtracted_peak(network, balance)
        if peak > best_peak:
            break
        best = balance
        best_peak = peak if np.isfinite(peak) else math.inf
    if best is None:
        raise Declined("no w below 1 is above the spectral radius")
    return best


def _balance(network: Network, groups: list[Array], w: float) -> _Balance:
    """Each of the last groups loses through one state: the one whose tap most needs raising."""
    taps = network.C.toarray()
    leaky_states = [group[taps[:, group].min(axis=0).argmin()] for group in groups]
    weights_for = splu(sparse.csc_array(w * sparse.eye_array(network.order) - network.A.T)).solve

    # Try equal losses, and then scale each group's so that its weights just cover its taps.
    losses = np.zeros(network.order)
    losses[leaky_states] = 1
    needs = abs(taps).max(axis=0) / weights_for(losses)
    losses[leaky_states] = [needs[group].max() for group in groups]
    return _Balance(w, weights_for(losses), losses)


def _subtracted_peak(network: Network, balance: _Balance) -> float:
    """The largest gain of the pole that is taken away."""
    R = (-network.C.toarray() / balance.weights).max()
    weighted_feed = (network.B.T @ balance.weights).max()
    gap = abs(1 - balance.w) or 1
    return float(R * weighted_feed / gap)


def _hidden_vector(network: Network, groups: list[Array]) -> Floats | None:
    """The Perron vector of the first group on which the taps cancel."""
    for group in groups:
        if not 1 < len(group) <= DENSE_STATES:
            continue
        values, vectors = np.linalg.eig(network.A[group][:, group].toarray())
        vector = np.zeros(network.order)
        vector[group] = abs(vectors[:, values.real.argmax()])
        taps_cancel = abs(network.C @ vector) <= SOLVER_NOISE * (abs(network.C) @ vector)
        if taps_cancel.all():
            return vector
    return None
