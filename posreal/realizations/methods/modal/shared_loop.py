"""One chain with nonnegative feedback that carries many poles at once, often on far fewer cells than a ring each."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from posreal.base.arrays import Complexes, Floats
from posreal.systems.transfer import Mode

from ...network import Network, parallel
from .carrier_costs import binary_links
from .carriers import smallest_carrier
from .expansion import NOISE, Expansion
from .order_limit import Limit
from .triangular import assemble, carriers_of

# Above this many poles a trial takes seconds, so only the plain delay line is tried, and its length less finely.
MANY_POLES = 48
MAX_POLES = 1024


@dataclass(frozen=True, eq=False)
class Loop:
    """Cells that each keep `kept` of their contents and take `link` of the one before, with the first fed back.

    With v = (z - kept) / link it is a delay line in v, and its poles are the roots of v^N - sum(f[k] v^(N - 1 - k)).
    """

    modes: Sequence[Mode]
    kept: float
    radius: float

    @property
    def link(self) -> float:
        return max(1, self.radius) - self.kept

    @property
    def degree(self) -> int:
        return sum(mode.multiplicity * (2 - mode.is_real) for mode in self.modes)

    def _sequences(self, mode: Mode, length: int) -> Complexes:
        """[j][k]: the coefficient of v^-(k + 1) in 1 / (v - pole)^(j + 1)."""
        rows = np.zeros((mode.multiplicity, length), complex)
        powers = ((mode.pole - self.kept) / self.link) ** np.arange(length)
        binomials = np.ones(length)
        for j in range(min(mode.multiplicity, length)):
            rows[j, j:] = (binomials * powers)[: length - j]
            binomials = np.cumsum(binomials)
        return rows

    def feedback(self, size: int) -> Floats | None:
        """Nonnegative f that makes every mode a pole and keeps the spectral radius within `radius`, if there is one."""
        from scipy.optimize import nnls

        sequences = [(mode, self._sequences(mode, size + 1)) for mode in self.modes]
        rows = np.vstack([s.real for _, s in sequences] + [s.imag for mode, s in sequences if not mode.is_real])
        rows = np.linalg.qr(rows[:, ::-1].T)[0].T  # close poles make the plain rows all but dependent
        with np.errstate(over="ignore"):
            growth = (self.link / (self.radius - self.kept)) ** np.arange(1, size + 1)
        if not growth[-1] < 1e12:
            return None
        # The last unknown takes up the slack in sum(f * growth) <= 1.
        system = np.vstack([np.c_[rows[:, 1:], np.zeros(len(rows))], np.r_[growth, 1] / growth[-1]])
        try:
            solution, residual = nnls(system, np.r_[rows[:, 0], 1 / growth[-1]], maxiter=10 * size + 100)
        except RuntimeError:  # out of iterations
            return None
        return np.where(solution > 1e-14, solution, 0)[:-1] if residual < 1e-12 / growth[-1] + 1e-15 else None

    def shortest(self, longest: int) -> Floats | None:
        """The feedback of the shortest loop of at most `longest` cells."""
        too_short, size = self.degree - 1, min(longest, 2 * self.degree + 8)
        while size <= too_short or (best := self.feedback(size)) is None:
            if size >= min(longest, 4 * self.degree + 256):
                return None
            too_short, size = size, min(2 * size, longest)
        while len(best := np.trim_zeros(best, "b")) - too_short > (1 if self.degree <= MANY_POLES else size // 16):
            middle = (len(best) + too_short) // 2
            if (shorter := self.feedback(middle)) is None:
                too_short = middle
            else:
                best = shorter
        return best

    def network(self, feedback: Floats) -> Network:
        """A copy of the loop for each input, with signed taps."""
        size, (outputs, inputs) = len(feedback), self.modes[0].residues.shape[1:]
        samples = np.zeros((outputs, inputs, size))
        for mode in self.modes:
            residues = mode.residues / self.link ** np.arange(mode.multiplicity)[:, None, None]
            samples += np.tensordot(residues, self._sequences(mode, size), (0, 0)).real * (2 - mode.is_real)
        taps = np.apply_along_axis(lambda h: np.convolve(h, np.r_[1, -feedback])[:size], 2, samples)
        taps[abs(taps) < 1e-14 * abs(taps).max(axis=2, keepdims=True)] = 0
        links = binary_links(np.full(size - 1, self.link))
        scales = np.r_[1, np.cumprod(links / self.link)]
        back = sparse.eye_array(size, 1) @ sparse.csr_array((self.link * feedback / scales)[None])
        A = self.kept * sparse.eye_array(size) + sparse.diags_array(links, offsets=-1, shape=(size, size)) + back
        feeds = (np.eye(size, 1) * unit for unit in np.eye(inputs))
        return parallel([Network(A, B, taps[:, j] / scales, np.zeros((outputs, inputs))) for j, B in enumerate(feeds)])


def shared_loops(
    expansion: Expansion, radius: float, limit: Limit, *, below: float, diagonals: Sequence[float] | None = None
) -> Iterator[Network]:
    """The smallest accurate network for the tail on one loop, if that gives the filter an order below `below`."""
    best = None
    outputs, inputs = expansion.tail.shape
    for loop in _trial_loops(expansion.tail.modes, radius, diagonals):
        others = [mode for mode in expansion.tail.modes if mode not in loop.modes]
        states = [state for mode in others for state in expansion.mode_states(mode, unsigned=True)]
        carriers = carriers_of(states, lambda pole: smallest_carrier(pole, radius))
        outside = sum(expansion.delays) + sum(carrier.size for carrier in carriers)
        longest = int(min(below - 1, limit.max_order) - outside) // inputs
        if (feedback := loop.shortest(longest)) is not None:
            tail = parallel([assemble(states, carriers, np.zeros((outputs, inputs))), loop.network(feedback)])
            if expansion.error(tail) < NOISE:
                best, below = tail, outside + inputs * len(feedback)
                limit.record(below)
    if best:
        yield best


def _trial_loops(modes: Sequence[Mode], radius: float, diagonals: Sequence[float] | None) -> Iterator[Loop]:
    """Loops for all of `modes` but the positive poles that they cannot hold. By default, over a range of diagonals."""
    turning = [mode.pole for mode in modes if mode.pole != abs(mode.pole)]
    if not turning or max(map(abs, turning)) > radius * (1 + 1e-12) or len(turning) > MAX_POLES // 2:
        return
    if len(turning) > MANY_POLES // 2:
        diagonals = [0.0]
    elif diagonals is None:
        # The disc around the diagonal that reaches to `radius` must hold the poles.
        narrowest = max(abs(radius - pole) ** 2 / (2 * (radius - pole.real)) for pole in turning)
        reaches = (narrowest * math.sqrt(2) ** k for k in (2, 1, 3, 0.5, 4, 5, 6, 8))
        diagonals = [radius - reach for reach in reaches if reach < radius] + [0.0]
    for kept in diagonals:
        held = [
            m for m in modes if m.pole in turning or m.pole.real < kept or (m.pole == radius and m.multiplicity == 1)
        ]
        yield Loop(held, kept, radius)
