"""A line of cycles in continuous time: one of equal stages for each pair of poles, and one stage for each real pole.

The last stage of each cycle feeds the first of the next. `stages.py` says what a stage is, and how its tap follows
from the filter's cascade form. Poles and rates are measured from the dominant pole.
"""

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
    """`size` stages that each lose `rate` and pass on `link`, the last to the first. A real pole has one stage.

    Its eigenvalues are link w - rate, for each w with w^size = 1.
    """

    size: int
    rate: float
    link: float = 0.0

    @classmethod
    def of(cls, pole: complex, size: int) -> Cycle:
        """The cycle that has `pole` as its eigenvalue next to the dominant one."""
        if not pole.imag:
            return cls(1, -pole.real)
        angle = 2 * math.pi / size
        link = abs(pole.imag) / math.sin(angle)
        rate = link * math.cos(angle) - pole.real
        return cls(size, rate, link)

    @property
    def degree(self) -> int:
        """How many of the filter's poles it holds."""
        return 2 if self.link else 1

    @property
    def matrix(self) -> Sparse:
        """Its block of A."""
        onward = sparse.eye_array(self.size, k=-1)
        last_to_first = sparse.eye_array(self.size, k=self.size - 1)
        return self.link * (onward + last_to_first) - self.rate * sparse.eye_array(self.size)


def line_poles(transfer: Transfer, origin: float) -> list[complex]:
    """The poles relative to `origin` and in the cascade's order, with one for each pair."""
    poles = []
    for mode in reversed(transfer.modes):
        poles += [mode.pole - origin] * mode.multiplicity
    return poles


def follow_cycles(
    form: Cascade, cycles: Sequence[Cycle], vectors: Complexes, poles_done: int
) -> tuple[Complexes, Complexes, Floats]:
    """Follow each column of `vectors` along the cycles. Its first `poles_done` coordinates are zero.

    Returns the taps [stage][output][column], the vectors that leave the last cycle, and the link out of each cycle.
    """
    taps = []
    links = []
    for cycle in cycles:
        entering = vectors
        for stage in range(cycle.size):
            taps.append(form.C @ vectors)
            vectors = form.A @ vectors + cycle.rate * vectors
            if stage < cycle.size - 1:
                vectors = vectors / cycle.link
        vectors = vectors - cycle.link * entering

        # The cycle has taken its poles out, up to rounding.
        poles_done += cycle.degree
        vectors[:poles_done] = 0
        link = float(np.linalg.norm(vectors)) or 1.0
        links.append(link)
        vectors = vectors / link
    return np.array(taps).reshape(-1, len(form.C), vectors.shape[1]), vectors, np.array(links)


def line_network(form: Cascade, cycles: Sequence[Cycle]) -> tuple[Sparse, Complexes]:
    """A and the taps [output][stage] of the line, which is fed at its first stage."""
    taps, _, links = follow_cycles(form, cycles, form.start[:, None], poles_done=0)
    return line_matrix(form, cycles, links), taps[:, :, 0].T


def line_matrix(form: Cascade, cycles: Sequence[Cycle], links: Floats) -> Sparse:
    """A of the line, from the link out of each cycle. The last link leads nowhere."""
    blocks = [replace(cycle, rate=cycle.rate - form.origin).matrix for cycle in cycles]
    ends = np.cumsum([cycle.size for cycle in cycles])
    order = ends[-1]
    first_stages = ends[:-1]
    joints = sparse.coo_array((links[:-1], (first_stages, first_stages - 1)), shape=(order, order))
    return sparse.block_diag(blocks) + joints
