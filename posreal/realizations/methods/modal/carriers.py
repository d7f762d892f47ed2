"""Carriers: groups of nonnegative cells that together hold one signed or complex state."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Complexes, Floats, Sparse

from ..constructions.ring import circulant, least_size, roots_of_unity, weights


@dataclass(frozen=True, eq=False)
class Carrier:
    """Contents x stand for the number cells @ x, which each step multiplies by the pole: cells @ A = pole * cells."""

    cells: Complexes
    sources: Array
    targets: Array
    shares: Floats
    swing: float  # about abs(cells) @ x, once a constant 1 into cell 0 has settled

    @property
    def size(self) -> int:
        return len(self.cells)

    @property
    def A(self) -> Sparse:
        return sparse.coo_array((self.shares, (self.targets, self.sources)), shape=(self.size, self.size))


def ring_carrier(pole: complex, size: int) -> Carrier:
    column = weights(pole, size)
    A = circulant(column).tocoo()
    return Carrier(roots_of_unity(size), A.col, A.row, A.data, _settled(1, column.sum()))


def smallest_carrier(pole: complex, radius: float) -> Carrier:
    """For a pole above the real axis, the fewest cells whose spectral radius is below `radius`.

    The matrices that trace the edge of Karpelevich's region are tried in order of size, so no nonnegative matrix
    with this eigenvalue is smaller. The ring is one of them.
    """
    turn, ring_size = cmath.phase(pole) / (2 * math.pi), least_size(pole, radius)
    low, high = (0, 1), (1, 2)  # the Farey fractions on either side of `turn`
    for size in range(3, ring_size + 1):
        if low[1] + high[1] == size:
            mediant = (low[0] + high[0], size)
            low, high = (mediant, high) if mediant[0] <= turn * size else (low, mediant)
        (_, q), (r, s) = sorted((low, high), key=lambda fraction: fraction[1])
        if q > 1 and size in (s, size // q * q) and (carrier := _linked_cycles(pole, radius, size // q, q, r, s)):
            return carrier
    return ring_carrier(pole, ring_size)


def _linked_cycles(pole: complex, radius: float, count: int, q: int, r: int, s: int) -> Carrier | None:
    """`count` cycles of q cells, each leaking into the next, so that the way round all of them takes s steps."""
    skipped = count * q - s
    # A cycle's cells are worth `twist` times those of the one before, with twist^count = pole^skipped.
    angle = 2 * math.pi * (q * r % s) / s + skipped / count * (cmath.phase(pole) - 2 * math.pi * r / s)
    twist, lap = cmath.rect(abs(pole) ** (skipped / count), angle), pole**q
    passed = lap.imag / twist.imag
    kept = lap.real - passed * twist.real
    passed, kept = (share if abs(share) > 2e-15 * q * abs(lap) else 0.0 for share in (passed, kept))
    if min(passed, kept) < 0 or kept + passed * radius ** (skipped / count) >= radius**q:
        return None
    extra = max(0, -skipped)
    cycles = np.outer(twist ** np.arange(count), pole ** np.arange(q)).ravel()
    cells = np.r_[cycles, pole ** np.arange(-extra, 0.0)]
    ends = np.arange(q - 1, count * q, q)
    onward, shares = (np.arange(len(cells)) + 1) % len(cells), np.ones(len(cells))
    shares[ends] = passed
    if skipped > 0:
        onward[-1] = skipped
    return Carrier(
        cells,
        np.r_[np.arange(len(cells)), ends],
        np.r_[onward, ends - q + 1],
        np.r_[shares, [kept] * count],
        _settled(abs(cells).sum() / count, kept + passed),
    )


def _settled(lap: float, share: float) -> float:
    """The sum of a series of laps that each keep `share` of the last."""
    return float(lap / (1 - share)) if share < 1 else math.inf
