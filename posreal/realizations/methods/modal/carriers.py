"""Carriers: groups of nonnegative states that together hold one signed or complex number."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Complexes, Floats, Sparse
from posreal.base.tolerances import FEW_ROUNDINGS

from ...analysis.farey import by_denominator, farey_neighbours
from ..constructions.ring import TRIANGLE, circulant, least_size, roots_of_unity, weights


@dataclass(frozen=True, eq=False)
class Carrier:
    """Contents x stand for the number worths @ x, which each step multiplies by the pole: worths @ A = pole * worths.

    Each step, state targets[k] gets shares[k] times the contents of state sources[k].
    """

    worths: Complexes
    sources: Array
    targets: Array
    shares: Floats
    swing: float  # about abs(worths) @ x, once a constant 1 into state 0 has settled

    @property
    def size(self) -> int:
        return len(self.worths)

    @property
    def A(self) -> Sparse:
        return sparse.coo_array((self.shares, (self.targets, self.sources)), shape=(self.size, self.size))


def ring_carrier(pole: complex, size: int) -> Carrier:
    """The ring of this size, whose states are worth the roots of unity."""
    column = weights(pole, size)
    A = circulant(column).tocoo()
    swing = _sum_of_laps(1, column.sum())
    return Carrier(roots_of_unity(size), sources=A.col, targets=A.row, shares=A.data, swing=swing)


def smallest_carrier(pole: complex, radius: float) -> Carrier:
    """For a pole above the real axis, the fewest states whose spectral radius is below `radius`.

    The eigenvalues of the stochastic matrices of one order fill Karpelevich's region. The matrices that trace its
    edge are tried in order of size, so no nonnegative matrix with this eigenvalue is smaller. The ring is one of them.
    """
    ring_size = least_size(pole, radius)
    for arc in _arcs(cmath.phase(pole) / math.tau, ring_size):
        carrier = _linked_cycles(pole, radius, arc)
        if carrier is not None:
            return carrier
    return ring_carrier(pole, ring_size)


@dataclass(frozen=True)
class _Arc:
    """The edge of Karpelevich's region of order N, between two neighbouring roots of unity.

    The symbols are those of Kirkland, Laffey and Smigoc (2020). The arc's ends are at the angles 2 pi p/q and
    2 pi r/s, where p/q and r/s are Farey neighbours of order N with q < s, and d = floor(N / q).
    """

    q: int
    r: int
    s: int
    d: int

    @property
    def size(self) -> int:
        """The states of the matrices that trace it."""
        return max(self.d * self.q, self.s)

    @property
    def skipped(self) -> int:
        """By how many steps a way round of s steps is shorter than d cycles of q. Negative if it is longer."""
        return self.d * self.q - self.s


def _arcs(turn: float, largest: int) -> Iterator[_Arc]:
    """The arcs at the angle 2 pi turn, by rising order up to `largest`, without those that a ring traces."""
    # Up to the order 1 / turn, the neighbour below is 0/1, whose arc is the ring's.
    first_order = max(TRIANGLE, math.floor(1 / turn))
    next_change = first_order
    for order in range(first_order, largest + 1):
        if order == next_change:
            first, second = _arc_ends(turn, order)
            # No fraction between two neighbours has a smaller denominator than the sum of theirs.
            next_change = first.denominator + second.denominator
        q = first.denominator
        arc = _Arc(q, r=second.numerator, s=second.denominator, d=order // q)
        is_ring = arc.q == 1
        is_new = arc.size == order  # otherwise it is the arc of the order before
        if is_new and not is_ring:
            yield arc


def _arc_ends(turn: float, order: int) -> tuple[Fraction, Fraction]:
    """p/q and r/s. They stay in the upper half plane even if the angle has been rounded to pi."""
    below_half = math.nextafter(0.5, 0)
    return by_denominator(farey_neighbours(min(turn, below_half), order))


def _linked_cycles(pole: complex, radius: float, arc: _Arc) -> Carrier | None:
    """d cycles of q states, each leaking into the next, so that the way round all of them takes s steps.

    Each state hands its contents to the next. The last of a cycle sends the share `kept` back to that cycle's first
    state, and the share `passed` on to the next cycle. The nonzero eigenvalues are then the roots of

        (z^q - kept)^d = passed^d z^(d q - s),

    which trace the arc as long as kept + passed = 1. State k of cycle c is worth twist^c pole^k, where twist is a d-th
    root of pole^(d q - s). So the pole is an eigenvalue if pole^q = kept + passed * twist, which fixes both shares.

    None if a share is negative, or if the spectral radius is not below `radius`.
    """
    twist = _twist(pole, arc)
    kept, passed = _shares(pole, twist, arc.q)
    if min(kept, passed) < 0:
        return None
    within_radius = kept + passed * radius ** (arc.skipped / arc.d) < radius**arc.q
    if not within_radius:
        return None

    # Where the cycles are too short for a way round of s steps, plain delays follow them.
    delays = max(0, -arc.skipped)
    cycle_worths = np.outer(twist ** np.arange(arc.d), pole ** np.arange(arc.q)).ravel()
    worths = np.r_[cycle_worths, pole ** np.arange(-delays, 0.0)]

    states = np.arange(arc.size)
    cycle_starts = arc.q * np.arange(arc.d)
    cycle_ends = cycle_starts + arc.q - 1
    # Where the cycles are too long, the last state closes the way round part of the way into the first cycle.
    onward = states + 1
    onward[-1] = max(0, arc.skipped)
    onward_shares = np.ones(arc.size)
    onward_shares[cycle_ends] = passed
    return Carrier(
        worths,
        sources=np.r_[states, cycle_ends],
        targets=np.r_[onward, cycle_starts],
        shares=np.r_[onward_shares, np.full(arc.d, kept)],
        swing=_sum_of_laps(abs(worths).sum() / arc.d, kept + passed),
    )


def _twist(pole: complex, arc: _Arc) -> complex:
    """The d-th root of pole^(d q - s) that would be pole^q, were the pole at the arc's end exp(2 pi i r/s)."""
    exponent = arc.skipped / arc.d
    angle_at_end = math.tau * (arc.q * arc.r % arc.s) / arc.s
    angle_from_end = cmath.phase(pole) - math.tau * arc.r / arc.s
    return cmath.rect(abs(pole) ** exponent, angle_at_end + exponent * angle_from_end)


def _shares(pole: complex, twist: complex, q: int) -> tuple[float, float]:
    """The real (kept, passed) with pole^q = kept + passed * twist."""
    lap = pole**q
    passed = lap.imag / twist.imag
    kept = lap.real - passed * twist.real
    # Each of the q factors of the lap adds to the rounding of both its parts.
    rounding = 2 * FEW_ROUNDINGS * q * abs(lap)
    if abs(kept) <= rounding:
        kept = 0.0
    if abs(passed) <= rounding:
        passed = 0.0
    return kept, passed


def _sum_of_laps(first_lap: float, share: float) -> float:
    """The sum of a series of laps that each keep `share` of the last."""
    return float(first_lap / (1 - share)) if share < 1 else math.inf
