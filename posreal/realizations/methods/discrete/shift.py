"""Shift and decompose (Czaja, Jaming and Matolcsi, 2008), with the exact condition on the residues.

Each pole gets a ring that loses no mass, so adding a constant to all its taps adds only a term in the dominant pole.
The dominant residue is thus a budget, from which each ring takes what makes its taps nonnegative. While the budget is
too small, one sample after another moves into a delay line, and the other residues shrink.

Several dominant poles split the response into phases, which share their rings. A repeated dominant pole is a chain
that the whole mass drives.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Complexes, Floats, Sparse

from ...analysis.discrete.phases import Group, Phases, PoleFault, Term, advanced, splits
from ...network import Network, parallel
from ..constructions.delay import behind_delay_line
from ..constructions.ring import circulant, least_size, roots_of_unity, weights
from ..problem import ROUNDING, Declined, Problem, require_one_channel
from .fir import fir

# For a repeated pole: how much of its distance from the dominant pole a ring keeps as room to pass mass on.
ROOMS = (1e-9, 0.25, 0.6)


@dataclass(frozen=True, eq=False)
class _Block:
    """One term as a ring for each power of its pole, with the dominant pole at 1."""

    pole: complex
    residues: Complexes  # [phase][power]
    size: int
    leak: float  # the mass that a ring with the least weights does not keep

    @property
    def order(self) -> int:
        return self.size * len(self.residues.T)

    def taps(self, steps: Array) -> Complexes:
        """[step][phase][power]: the complex tap of each ring after that many shifts."""
        powers = np.arange(self.residues.shape[1])
        return np.asarray(advanced(self.pole, self.residues, steps) * (2 if self.pole.imag else 1) / self.leak**powers)

    def need(self, steps: Array) -> Floats:
        """[step][phase]: minus the lowest tap, which is on the cell that is nearest to opposite."""
        taps, half = self.taps(steps), np.pi / self.size
        if self.size == 1:
            return np.asarray(np.maximum(-taps.real, 0).max(axis=2))
        return np.asarray((abs(taps) * np.cos((np.angle(-taps) + half) % (2 * half) - half)).max(axis=2))

    def matrix(self) -> Sparse:
        """The last ring keeps all of its mass, except for a positive pole, which cannot."""
        count, least = self.residues.shape[1], weights(self.pole, self.size)
        last = least.copy()
        if self.size > 1:
            # Weights that spell zero: two opposite cells, or one cell and the two that are nearest to opposite it.
            spare = weights(-1, self.size) + np.eye(1, self.size)[0]
            last += self.leak * np.roll(spare, least.argmax()) / spare.sum()
        rings = sparse.block_diag([circulant(least)] * (count - 1) + [circulant(last)])
        return rings + self.leak * sparse.eye_array(self.order, k=-self.size) if count > 1 else rings


def shift(problem: Problem) -> Iterator[Network]:
    require_one_channel(problem)
    transfer = problem.transfer
    if not transfer.poles.any():
        yield from fir(problem)
        return
    try:
        ways = splits(transfer)
    except PoleFault as fault:
        raise Declined(str(fault)) from None
    with np.errstate(all="ignore"):
        networks = list(filter(None, (_shifted(problem, split) for split in ways)))
    if not networks:
        raise Declined(f"its rings and delay line need more than {problem.max_order} states")
    for network in networks:
        yield from (network, network.dual())


def _shifted(problem: Problem, split: Phases) -> Network | None:
    delay = problem.transfer.delay
    plans = list(filter(None, (_plan(split, room, (problem.max_order - delay) // split.period) for room in ROOMS)))
    if not plans:
        return None
    _, steps, blocks = min(plans, key=lambda plan: plan[0])
    parts = [_interleaved(split, group, own, steps) for group, own in zip(split.groups, blocks, strict=True)]
    return behind_delay_line(problem, delay + steps * split.period, parallel(parts))


def _plan(split: Phases, room: float, limit: int) -> tuple[int, int, list[list[_Block]]] | None:
    """The order and the number of shifts, both in periods, and each group's blocks."""
    if sum(len(group.terms) for group in split.groups) > 2 * limit:
        return None
    blocks = [[_block(term, group, room) for term in group.terms[1:]] for group in split.groups]
    size = sum(
        sum(block.order for block in own) + group.terms[0].residues.shape[1] - any(block.size > 1 for block in own)
        for group, own in zip(split.groups, blocks, strict=True)
    )
    start = 0
    while start <= limit - size:
        steps = np.arange(start, min(8 * start + 8, limit - size + 1))
        enough = np.all(
            [_affordable(group, own, steps) for group, own in zip(split.groups, blocks, strict=True)], axis=0
        )
        if enough.any():
            return size + int(steps[enough.argmax()]), int(steps[enough.argmax()]), blocks
        start += len(steps)
    return None


def _relative(term: Term, group: Group) -> tuple[complex, Complexes]:
    scale = group.terms[0].pole.real
    return term.pole / scale, term.residues / scale ** np.arange(term.residues.shape[1])


def _block(term: Term, group: Group, room: float) -> _Block:
    pole, residues = _relative(term, group)
    size = least_size(pole, 1 - room * (1 - abs(pole)) if residues.shape[1] > 1 else 1 + 4e-16)
    kept = weights(pole, size).sum() if size <= 2**16 else 1.0
    return _Block(pole, residues, size, max(0.0, 1 - kept))


def _shares(group: Group, blocks: list[_Block], steps: Array) -> tuple[Floats, Floats]:
    """The dominant residues [step][phase][power], and the part [block][step] of the budget that each block takes."""
    dominant = advanced(*_relative(group.terms[0], group), steps).real
    dominant[abs(dominant) <= 100 * ROUNDING * abs(dominant).max(axis=2, keepdims=True)] = 0
    needs = np.array([block.need(steps) for block in blocks]).reshape(-1, *dominant.shape[:2])
    return dominant, np.where(needs > 0, needs / abs(dominant[:, :, 0]), 0).max(axis=2)


def _affordable(group: Group, blocks: list[_Block], steps: Array) -> Array:
    dominant, shares = _shares(group, blocks, steps)
    return np.asarray((dominant >= 0).all(axis=(1, 2)) & (shares.sum(axis=0) <= 1 + 100 * ROUNDING))


def _decomposed(group: Group, blocks: list[_Block], steps: int) -> tuple[Sparse, Floats, Floats]:
    """A, b and taps[phase][state] of a group, with the dominant pole at 1."""
    at = np.array([steps])
    dominant, shares = (values.squeeze(axis) for values, axis in zip(_shares(group, blocks, at), (0, 1), strict=True))
    budget, rings, feeds, taps, masses = dominant[:, :1], [], [], [], []
    for block, share in zip(blocks, shares, strict=True):
        own = np.kron(block.taps(at)[0], roots_of_unity(block.size)).real
        # A positive pole with nonnegative residues stands alone, and takes nothing.
        rings.append(block.matrix())
        feeds.append(np.eye(1, block.order)[0] * (share or 1))
        taps.append(own / share + budget if share else own)
        masses.append(np.full(block.order, share > 0))
    host = next((k for k, block in enumerate(blocks) if block.size > 1 and shares[k]), len(blocks))
    if host == len(blocks):
        rings, feeds, taps = [*rings, sparse.eye_array(1)], [*feeds, np.zeros(1)], [*taps, budget]
        masses.append(np.ones(1, bool))
    ends, mass = np.cumsum([len(feed) for feed in feeds]), np.concatenate(masses)
    A, b = sparse.block_diag(rings, format="csr"), np.concatenate(feeds)
    # What is left of the budget, and what positive poles lose, goes evenly to one ring, so that no other mode stirs.
    even = np.zeros(len(b))
    size = blocks[host].size if host < len(blocks) else 1
    even[ends[host] - size : ends[host]] = 1 / size
    lost = np.zeros(len(b))
    lost[ends[: len(blocks)] - 1] = [block.leak * (block.size == 1) for block in blocks]
    A = A + sparse.csr_array(even[:, None]) @ sparse.csr_array((lost * mass)[None])
    b = b + even * max(0, 1 - shares.sum())
    C = np.hstack(taps)
    C[ROUNDING * budget >= C] = 0
    if more := dominant.shape[1] - 1:
        drive = sparse.eye_array(more, 1) @ sparse.csr_array(mass[None].astype(float))
        A = sparse.block_array([[A, None], [drive, sparse.csr_array(np.eye(more) + np.eye(more, k=-1))]])
    return A, np.r_[b, np.zeros(more)], np.hstack([C, dominant[:, 1:]])


def _interleaved(split: Phases, group: Group, blocks: list[_Block], steps: int) -> Network:
    """A layer of states for each phase. Each hands its contents to the next, and the last applies A."""
    A, b, C = _decomposed(group, blocks, steps)
    period, size = split.period, len(b)
    rate = np.float64(abs(group.terms[0].mode.pole))
    onward = sparse.eye_array(period * size, k=-size) if period > 1 else sparse.csr_array((size, size))
    around = sparse.kron(sparse.eye_array(period, k=period - 1), A * rate**period)
    taps = np.zeros((period, size))
    taps[group.phases] = C * (split.radius**group.phases * rate ** (period * steps))[:, None]
    return Network(onward + around, np.r_[b, np.zeros(taps.size - size)][:, None], taps.reshape(1, -1), [[0.0]])
