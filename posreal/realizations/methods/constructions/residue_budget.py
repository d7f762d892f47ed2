"""Rings that share the dominant pole's residue, in discrete time. `shift` explains the idea.

Here the dominant pole is 1. The "mass" of some states is the sum of their contents. A unit of mass that is never
lost, seen through equal taps R, gives the dominant term R / (z - 1). So the input's unit of mass is shared out among
the rings, and every state that holds some of it gets R on top of its own tap. A ring with the share s has its own
taps divided by s, so the least share that makes them nonnegative is the most negative one over R.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Complexes, Floats, Sparse
from posreal.base.tolerances import EPSILON, MANY_ROUNDINGS

from ...analysis.discrete.phases import Group, Term, advanced
from .ring import circulant, least_size, roots_of_unity, weights

# What rounding can do to a residue over many shifts, as a part of it. A budget that is met exactly must pass.
RESIDUE_NOISE = 100 * MANY_ROUNDINGS
# The ring of a simple pole may keep all of its mass, so that the pole may lie on the very edge of its polygon.
FULL_RADIUS = 1 + 4 * EPSILON
# A larger ring is far beyond any usual limit on the order, and its weights are not worth computing.
MAX_WEIGHED_SIZE = 2**16


@dataclass(frozen=True, eq=False)
class _Rings:
    """One term, as a ring for each power of its pole. Each ring leaks into the next."""

    pole: complex
    residues: Complexes  # [phase][power]
    size: int  # of each ring: 1 for a positive pole, 2 for a negative one
    leak: float  # the mass that a ring with the least weights does not keep

    @classmethod
    def of(cls, term: Term, group: Group, room: float) -> _Rings:
        pole, residues = _relative_to_dominant(term, group)
        is_repeated = residues.shape[1] > 1
        max_radius = 1 - room * (1 - abs(pole)) if is_repeated else FULL_RADIUS
        size = least_size(pole, max_radius)
        kept = weights(pole, size).sum() if size <= MAX_WEIGHED_SIZE else 1.0
        return cls(pole, residues, size, leak=max(0.0, 1 - kept))

    @property
    def count(self) -> int:
        return int(self.residues.shape[1])

    @property
    def order(self) -> int:
        return self.count * self.size

    def complex_taps(self, shifts: Array) -> Complexes:
        """[number of shifts][phase][ring]: t, such that state k of the ring has the tap Re(t w^k)."""
        conjugates = 2 if self.pole.imag else 1
        residues = advanced(self.pole, self.residues, shifts)
        return np.asarray(residues * conjugates / self.leak ** np.arange(self.count))

    def need(self, shifts: Array) -> Floats:
        """[number of shifts][phase]: minus the lowest tap."""
        taps = self.complex_taps(shifts)
        if self.size == 1:
            return np.asarray(np.maximum(-taps.real, 0).max(axis=2))
        # The lowest tap is on the state that turns t nearest to the negative real axis.
        half_step = np.pi / self.size
        angle_missed = (np.angle(-taps) + half_step) % (2 * half_step) - half_step
        return np.asarray((abs(taps) * np.cos(angle_missed)).max(axis=2))

    def matrix(self) -> Sparse:
        """A. The last ring keeps all of its mass, except for a positive pole, which cannot."""
        least_weights = weights(self.pole, self.size)
        last_weights = least_weights.copy()
        if self.size > 1:
            # Weights that spell zero: two opposite states, or one state and the two that are nearest to opposite it.
            zero = weights(-1, self.size)
            zero[0] += 1
            last_weights += self.leak * np.roll(zero, least_weights.argmax()) / zero.sum()

        A = sparse.block_diag([circulant(least_weights)] * (self.count - 1) + [circulant(last_weights)])
        if self.count > 1:
            A = A + self.leak * sparse.eye_array(self.order, k=-self.size)
        return A


@dataclass(frozen=True, eq=False)
class _Block:
    """The states of one term, once its share is known."""

    A: Sparse
    feed: Floats
    taps: Floats  # [phase][state]
    ring_size: int
    holds_mass: bool
    lost: float  # the part of its last state's mass that leaves the block at each step


@dataclass(frozen=True, eq=False)
class ResidueBudget:
    """The phases that have one dominant pole, and the rings of their other poles."""

    group: Group
    rings: list[_Rings]

    @classmethod
    def of(cls, group: Group, room: float) -> ResidueBudget:
        """`room` is the part of its distance from the dominant pole that a repeated pole's rings keep, to leak it."""
        return cls(group, [_Rings.of(term, group, room) for term in group.terms[1:]])

    @property
    def order(self) -> int:
        """The rings' states and the dominant pole's, of which the first is saved if a ring can keep the mass."""
        dominant_states = int(self.group.terms[0].residues.shape[1])
        if any(rings.size > 1 for rings in self.rings):
            dominant_states -= 1
        return dominant_states + sum(rings.order for rings in self.rings)

    def suffices(self, shifts: Array) -> Array:
        """For each number of shifts, whether every tap can be made nonnegative."""
        dominant = self._dominant_residues(shifts)
        total_share = self._shares(shifts, dominant).sum(axis=0)
        return np.asarray((dominant >= 0).all(axis=(1, 2)) & (total_share <= 1 + RESIDUE_NOISE))

    def _dominant_residues(self, shifts: Array) -> Floats:
        """[number of shifts][phase][power]."""
        pole, residues = _relative_to_dominant(self.group.terms[0], self.group)
        shifted = advanced(pole, residues, shifts).real
        largest = abs(shifted).max(axis=2, keepdims=True)
        shifted[abs(shifted) <= RESIDUE_NOISE * largest] = 0
        return shifted

    def _shares(self, shifts: Array, dominant: Floats) -> Floats:
        """[term][number of shifts]: the part of the mass that each term needs, in the phase where it needs most."""
        budget = abs(dominant[:, :, 0])
        needs = np.array([rings.need(shifts) for rings in self.rings]).reshape(-1, *budget.shape)
        return np.asarray(np.where(needs > 0, needs / budget, 0).max(axis=2))

    def matrices(self, shifts: int) -> tuple[Sparse, Floats, Floats]:
        """A, the input's weights and the taps [phase][state], after a number of shifts that suffices."""
        batch = np.array([shifts])
        dominant = self._dominant_residues(batch)
        shares = self._shares(batch, dominant)[:, 0]
        budget = dominant[0, :, :1]
        higher_residues = dominant[0, :, 1:]
        blocks = [_block(rings, shifts, share, budget) for rings, share in zip(self.rings, shares, strict=True)]

        # The host keeps the mass that no other block does. Failing a ring, it is one state of the dominant pole.
        host = next((block for block in blocks if block.ring_size > 1 and block.holds_mass), None)
        if host is None:
            host = _Block(sparse.eye_array(1), np.zeros(1), budget, ring_size=1, holds_mass=True, lost=0.0)
            blocks.append(host)
        A, feed = _joined(blocks, host, spare_share=max(0, 1 - shares.sum()))
        taps = np.hstack([block.taps for block in blocks])
        taps[taps <= MANY_ROUNDINGS * budget] = 0

        higher_powers = higher_residues.shape[1]
        if higher_powers:
            A = _with_accumulators(A, blocks, higher_powers)
        return A, np.r_[feed, np.zeros(higher_powers)], np.hstack([taps, higher_residues])


def _relative_to_dominant(term: Term, group: Group) -> tuple[complex, Complexes]:
    """The term's pole and residues, with the group's dominant pole at 1."""
    dominant = group.terms[0].pole.real
    powers = np.arange(term.residues.shape[1])
    return term.pole / dominant, term.residues / dominant**powers


def _block(rings: _Rings, shifts: int, share: float, budget: Floats) -> _Block:
    (complex_taps,) = rings.complex_taps(np.array([shifts]))
    own_taps = np.kron(complex_taps, roots_of_unity(rings.size)).real
    first_state = np.eye(1, rings.order)[0]
    if not share:
        # A positive pole with nonnegative residues stands alone, and takes nothing.
        return _Block(rings.matrix(), first_state, own_taps, rings.size, holds_mass=False, lost=0.0)
    taps = own_taps / share + budget
    lost = rings.leak if rings.size == 1 else 0.0
    return _Block(rings.matrix(), first_state * share, taps, rings.size, holds_mass=True, lost=lost)


def _joined(blocks: list[_Block], host: _Block, spare_share: float) -> tuple[Sparse, Floats]:
    """A and the input's weights of the blocks side by side.

    The spare share, and what positive poles lose, go evenly to the host's last ring, so that no other mode stirs.
    """
    ends = np.cumsum([len(block.feed) for block in blocks])
    host_end = ends[blocks.index(host)]
    evenly = np.zeros(ends[-1])
    evenly[host_end - host.ring_size : host_end] = 1 / host.ring_size
    lost = np.zeros(ends[-1])
    lost[ends - 1] = [block.lost for block in blocks]

    A = sparse.block_diag([block.A for block in blocks], format="csr")
    A = A + sparse.csr_array(evenly[:, None]) @ sparse.csr_array(lost[None])
    feed = np.concatenate([block.feed for block in blocks]) + evenly * spare_share
    return A, feed


def _with_accumulators(A: Sparse, blocks: list[_Block], count: int) -> Sparse:
    """A with a line of `count` states for the higher powers of the dominant pole. The whole mass drives the first."""
    holds_mass = np.concatenate([np.full(len(block.feed), block.holds_mass, float) for block in blocks])
    drive = sparse.eye_array(count, 1) @ sparse.csr_array(holds_mass[None])
    line = sparse.csr_array(np.eye(count) + np.eye(count, k=-1))
    return sparse.block_array([[A, None], [drive, line]])
