"""A line of cycles in continuous time: one of equal stages for each pair of poles, and one stage for each real pole."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from posreal.base.arrays import Complexes, Floats, Sparse
from posreal.systems.transfer import Transfer

from ...analysis.continuous.coordinates import Cascade


@dataclass(frozen=True)
class Cycle:
    """`size` stages that each lose `rate` and pass on `link`, the last to the first. A real pole has one stage."""

    size: int
    rate: float
    link: float = 0.0

    @classmethod
    def of(cls, pole: complex, size: int) -> Cycle:
        """The cycle that has `pole` as its eigenvalue next to the dominant one."""
        if not pole.imag:
            return cls(1, -pole.real)
        link = abs(pole.imag) / math.sin(2 * math.pi / size)
        return cls(size, link * math.cos(2 * math.pi / size) - pole.real, link)

    @property
    def matrix(self) -> Sparse:
        turn = sparse.eye_array(self.size, k=-1) + sparse.eye_array(self.size, k=self.size - 1)
        return self.link * turn - self.rate * sparse.eye_array(self.size)


def line_poles(transfer: Transfer, origin: float) -> list[complex]:
    """Relative to `origin` and in the cascade's order, with one for each pair."""
    return [mode.pole - origin for mode in transfer.modes[::-1] for _ in range(mode.multiplicity)]


def through(
    form: Cascade, cycles: Sequence[Cycle], states: Complexes, done: int
) -> tuple[Complexes, Complexes, Floats]:
    """Follow `states`, whose first `done` coordinates are zero, along the cycles.

    Returns the taps [stage][output][column of states], what leaves the last cycle, and the link out of each.
    """
    taps, links = [], []
    for cycle in cycles:
        first = states
        for stage in range(cycle.size):
            taps.append(form.C @ states)
            states = form.A @ states + cycle.rate * states
            states = states / cycle.link if stage < cycle.size - 1 else states - cycle.link * first
        done += 2 if cycle.link else 1
        states[:done] = 0  # the cycle has taken its poles out, up to rounding
        links.append(float(np.linalg.norm(states)) or 1.0)
        states = states / links[-1]
    return np.array(taps).reshape(-1, len(form.C), states.shape[1]), states, np.array(links)


def line_network(form: Cascade, cycles: Sequence[Cycle]) -> tuple[Sparse, Complexes]:
    """A and the taps [output][stage] of the line, which is fed at its first stage."""
    taps, _, links = through(form, cycles, form.start[:, None], 0)
    return line_matrix(form, cycles, links), taps[:, :, 0].T


def line_matrix(form: Cascade, cycles: Sequence[Cycle], links: Floats) -> Sparse:
    ends = np.cumsum([cycle.size for cycle in cycles])
    joints = sparse.coo_array((links[:-1], (ends[:-1], ends[:-1] - 1)), shape=(ends[-1], ends[-1]))
    blocks = sparse.block_diag([replace(cycle, rate=cycle.rate - form.origin).matrix for cycle in cycles])
    return blocks + joints
