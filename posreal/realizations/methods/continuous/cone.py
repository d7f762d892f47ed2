"""Kim and Ryou's polygon cones: every other pole borrows a share of the dominant pole's residue.

A pair becomes a ring of m cells that conserves what it holds, apart from the dominant decay. Adding a share to each
of its taps then adds only a multiple of the dominant term, and a large enough share makes the taps nonnegative. A pole
of multiplicity n takes n rings, each leaking into the next. A real pole is a ring of one cell, and leaks into the
dominant pole's cells.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from posreal.base.arrays import Floats, Sparse
from posreal.systems.transfer import Mode

from ...analysis.continuous.bounds import ring_size
from ...analysis.continuous.existence import settled
from ...network import Network, parallel
from ..constructions.ring import circulant, roots_of_unity
from ..problem import Declined, Problem, require_one_channel

ROUNDING = 1e-11  # of a pole on a polygon's edge, or of a budget that is met exactly
MAX_EXTRA_CELLS = 24


@dataclass(frozen=True, eq=False)
class _Rings:
    """The rings of one mode."""

    pole: complex  # relative to the dominant one
    leak: float
    taps: Floats  # [ring][cell], before the share is added

    @classmethod
    def of(cls, mode: Mode, dominant: float, size: int) -> _Rings:
        pole, residues = mode.pole - dominant, mode.residues[:, 0, 0]
        # The fastest leak that the polygon allows keeps the taps of the higher powers smallest.
        leak = -pole.real - (pole.imag * math.tan(math.pi / size) if pole.imag else 0)
        weights = residues / (leak if len(residues) > 1 else 1) ** np.arange(len(residues))
        return cls(pole, leak, np.outer(weights * (2 if pole.imag else 1), roots_of_unity(size)).real)

    @property
    def share(self) -> float:
        return max(0.0, -float(self.taps.min()))

    def network(self, dominant: float, share: float) -> Network:
        count, size = self.taps.shape
        leaks = [self.leak] * (count - 1) + [self.leak if size == 1 else 0.0]
        A = sparse.block_diag([_generator(self.pole, leak, size) for leak in leaks])
        A = A + self.leak * sparse.eye_array(count * size, k=-size) if count > 1 else A
        taps = np.maximum(self.taps.ravel() + share, 0)
        return Network(A + dominant * sparse.eye_array(count * size), np.eye(count * size, 1), [taps], [[0.0]])


def _generator(pole: complex, leak: float, size: int) -> Sparse:
    """The circulant with columns that sum to -leak and the eigenvalue `pole`: each cell feeds its two neighbours."""
    column = np.zeros(size)
    if size > 1:
        angle = 2 * math.pi / size
        total, drift = (-pole.real - leak) / (2 * math.sin(angle / 2) ** 2), pole.imag / math.sin(angle)
        backward = (total - drift) / 2 if total - drift > ROUNDING * total else 0
        column[[1, -1]] = backward + drift, backward
    column[0] = -leak - column.sum()
    return circulant(column)


def cone(problem: Problem) -> Iterator[Network]:
    require_one_channel(problem)
    transfer = settled(problem.transfer, problem.tolerance)
    if not transfer.modes:
        raise Declined("the filter has no poles")
    top, *others = transfer.modes
    dominant, budget = top.pole.real, top.residues[:, 0, 0].real
    if not top.is_real or any(mode.pole.real >= dominant for mode in others):
        raise Declined("no real pole lies to the right of all the others")
    if budget.min() < 0:
        raise Declined("a residue of the dominant pole is negative")
    sizes = [_least_size(mode, dominant) for mode in others]
    if (least := sum(size * mode.multiplicity for size, mode in zip(sizes, others, strict=True))) > problem.max_order:
        raise Declined(f"its polygons need {least} states")
    chosen = _within_budget(others, dominant, sizes, budget[0])
    network = _assembled(chosen, dominant, budget)
    yield replace(network, D=transfer.polynomial_part()[0]).pruned()


def _least_size(mode: Mode, dominant: float) -> int:
    if mode.is_real:
        return 1
    size = ring_size(dominant - mode.pole.real, mode.pole.imag)
    # A repeated pair must lie strictly inside the polygon, to have something left to leak.
    return max(3, math.ceil(size * (1 - ROUNDING if mode.multiplicity == 1 else 1 + 1e-6)))


def _within_budget(modes: list[Mode], dominant: float, sizes: list[int], budget: float) -> list[_Rings]:
    """Polygons of the least size, enlarged where that saves most for each state, until their shares fit."""
    options = [
        [_Rings.of(mode, dominant, size + extra) for extra in range(1 if mode.is_real else MAX_EXTRA_CELLS + 1)]
        for mode, size in zip(modes, sizes, strict=True)
    ]
    if (needed := sum(min(rings.share for rings in row) for row in options)) > budget * (1 + ROUNDING):
        raise Declined(f"the other poles need {needed:.6g} of the dominant residue, which is only {budget:.6g}")
    chosen = [row[0] for row in options]
    while (excess := sum(rings.share for rings in chosen) - budget * (1 + ROUNDING)) > 0:
        gains = [
            (min(now.share - rings.share, excess) / (rings.taps.size - now.taps.size), k, rings)
            for k, now in enumerate(chosen)
            for rings in options[k]
            if rings.taps.size > now.taps.size
        ]
        _, k, rings = max(gains, key=lambda gain: gain[0])
        chosen[k] = rings
    return chosen


def _assembled(chosen: list[_Rings], dominant: float, budget: Floats) -> Network:
    """The rings side by side. What is left of the budget goes to one of them, or to cells of the dominant pole."""
    spare = max(0.0, budget[0] - sum(rings.share for rings in chosen))
    host = next((rings for rings in chosen if rings.pole.imag), None) if len(budget) == 1 else None
    shares = [rings.share + spare * (rings is host) for rings in chosen]
    parts = [rings.network(dominant, share) for rings, share in zip(chosen, shares, strict=True)]
    if host is None:
        link = abs(dominant) or 1.0
        A = dominant * np.eye(len(budget)) + link * np.eye(len(budget), k=1)
        weights = np.r_[spare, budget[1:]] / link ** np.arange(len(budget))
        unit = budget.max() if len(budget) == 1 else weights.max()
        parts.append(Network(A, weights[:, None] / unit, unit * np.eye(1, len(budget)), [[0.0]]))
    ends = np.cumsum([part.order for part in parts])
    # Mass spread evenly over the host's last ring, or put in the dominant cell, shows the dominant pole alone.
    sink = np.arange(-host.taps.shape[1], 0) + ends[chosen.index(host)] if host else ends[-1:] - len(budget)
    network = parallel(parts)
    A, sink_gain = network.A.tolil(), network.C.toarray()[0, sink].sum()
    for rings, share, end in zip(chosen, shares, ends, strict=False):
        if share and not rings.pole.imag:
            A[sink, end - 1] = rings.leak * share / sink_gain
    return replace(network, A=A)
