"""A filter taken apart into its first samples and the partial fractions of what follows them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...arrays import Floats
from ...network import Network
from ...transfer import Mode, Ratio, Transfer
from ..problem import Problem
from .cascade import cascade_states
from .jordan import jordan_states
from .limit import Limit
from .modal import Choice, State, assemble, carriers_of

# Poles nearer than these parts of their distance from the unit circle go in series, if their terms are large.
CLOSENESS = (0.0, 0.02, 0.5)
# A term that is this many times the filter's peak cancels against a neighbour.
LARGE_TERM = 100
# The part of the gap between pole and unit circle that a smallest carrier leaves open, and a roomier one.
MARGINS = (1e-3, 0.3)
# How much faster than its pole the carrier of an unstable pole may grow.
EXCESS = 1e-2
# An error, as a part of the peak, that is not worth more states.
NOISE = 1e-10


@dataclass(frozen=True, eq=False)
class Expansion:
    """Each input passes a tapped line of `delays` cells, and then `tail`.

    A line as long as the multiplicity of the pole 0 keeps the residues of small poles from blowing up.
    """

    problem: Problem
    delays: tuple[int, ...]

    @classmethod
    def all_of(cls, problem: Problem) -> Iterator[Expansion]:
        columns = problem.transfer.transposed().entries
        delays = tuple(max(map(_poles_at_zero, column)) for column in columns)
        yield cls(problem, delays)
        if len(delays) > 1 and 0 < max(delays) <= 8:
            # As an ordinary pole, 0 may take fewer chains than there are inputs.
            yield cls(problem, (0,) * len(delays))

    @cached_property
    def tail(self) -> Transfer:
        """What follows the lines: strictly proper, since `samples` holds the direct term."""
        transfer = self.problem.transfer
        rows = (zip(row, self.delays, strict=True) for row in transfer.entries)
        return Transfer("z", tuple(tuple(Ratio(r.num.left_shift(k) % r.den, r.den) for r, k in row) for row in rows))

    @cached_property
    def samples(self) -> Floats:
        return self.problem.transfer.impulse(max(self.delays) + 1)

    @cached_property
    def peak(self) -> float:
        return float(max(abs(self.problem.transfer.probe[1]).max(), abs(self.samples).max())) or 1.0

    @property
    def allowed(self) -> float:
        """The error beyond which a network is of no use."""
        return self.problem.tolerance + NOISE

    def gap(self, mode: Mode) -> float:
        return float(abs(self.tail.probe[0][0]) - abs(mode.pole))

    def radius(self, pole: complex, margin: float = MARGINS[0], excess: float = EXCESS) -> float:
        """What the spectral radius of this pole's carrier must stay below."""
        ceiling = abs(self.tail.poles).max(initial=1)
        radius = float(ceiling - margin * (ceiling - abs(pole)))
        return radius if self.tail.stable else max(radius, abs(pole) * (1 + excess))

    def mode_states(self, mode: Mode, *, unsigned: bool) -> list[State]:
        negligible = min(1e-3 * self.problem.tolerance, 1e-11) * self.peak
        return jordan_states(mode, self._link(mode), negligible, unsigned=unsigned)

    def layouts(self, *, unsigned: bool) -> Iterator[list[State]]:
        """The tail's states: first all poles side by side, then with ever more of the close ones in series."""
        modes = self.tail.modes
        gaps, poles = np.array([self.gap(mode) for mode in modes]), np.array([mode.pole for mode in modes])
        large = np.array([self._term(mode) > LARGE_TERM * self.peak for mode in modes], bool)
        apart = abs(poles[:, None] - poles) / np.minimum(gaps[:, None], gaps)
        counts = set()
        for closeness in CLOSENESS:
            count, labels = csgraph.connected_components((apart < closeness) & large & large[:, None])
            if count not in counts:
                counts.add(count)
                groups = ([modes[k] for k in np.flatnonzero(labels == label)] for label in range(count))
                yield [state for group in groups for state in self._group_states(group, unsigned)]
        if large.any():
            yield self._in_series([mode for mode, big in zip(modes, large, strict=True) if big]) + [
                state for k in np.flatnonzero(~large) for state in self.mode_states(modes[k], unsigned=unsigned)
            ]

    def _group_states(self, group: list[Mode], unsigned: bool) -> list[State]:
        return self._in_series(group) if len(group) > 1 else self.mode_states(group[0], unsigned=unsigned)

    def _in_series(self, group: list[Mode]) -> list[State]:
        return cascade_states(self.tail, {mode: self._link(mode) for mode in group})

    def _link(self, mode: Mode) -> float:
        """A power of two that keeps the states of a chain about equally large."""
        return float(2.0 ** math.floor(math.log2(self.gap(mode))))

    def _term(self, mode: Mode) -> float:
        return float(
            (abs(mode.residues).max(axis=(1, 2)) / self.gap(mode) ** np.arange(1, mode.multiplicity + 1)).sum()
        )

    def tail_network(self, states: list[State], choice: Choice, limit: Limit, *, split: bool = False) -> Network | None:
        """These states on their carriers, or None if the whole filter would pass the limit."""
        carriers = carriers_of(states, choice, split=split)
        if not limit.admits(sum(self.delays) * (1 + split) + sum(carrier.size for carrier in carriers)):
            return None
        return assemble(states, carriers, np.zeros(self.tail.shape), split=split)

    def until_accurate(self, choices: Sequence[Choice], limit: Limit, *, split: bool = False) -> Iterator[Network]:
        """Networks for the tail, from the plainest on, until one is accurate."""
        for choice in choices:
            for states in self.layouts(unsigned=not split):
                if tail := self.tail_network(states, choice, limit, split=split):
                    yield tail
                    if self.error(tail) < NOISE / 2:
                        return

    def error(self, tail: Network) -> float:
        """How far a network for `tail` is off, as a part of the filter's peak."""
        if not tail.order:
            return 0.0
        points, wanted = self.tail.probe
        try:
            response = tail.response(points)[:, :, : len(self.delays)]
        except (np.linalg.LinAlgError, RuntimeError):  # singular at a point
            return math.inf
        return float(abs(response - wanted).max() / self.peak)

    def completed(self, tail: Network) -> Network:
        """The whole filter, with signed taps, from a network for `tail`."""
        rails = 2 if tail.input == "split" else 1
        samples = np.concatenate([self.samples, -self.samples][:rails], axis=2)
        delays = np.array(self.delays * rails)
        ends, inputs, line = np.cumsum(delays), len(delays), int(delays.sum())
        # Number the inputs first and then the cells of the lines; each cell copies the signal before it.
        before = np.arange(line) + inputs - 1
        before[(ends - delays)[delays > 0]] = np.flatnonzero(delays)
        last = np.where(delays > 0, ends + inputs - 1, np.arange(inputs))
        signals = sparse.eye_array(inputs + line, format="csr")
        fed = sparse.vstack([signals[before], tail.B @ signals[last]], format="csr")
        A = sparse.hstack([fed[:, inputs:], sparse.vstack([sparse.csr_array((line, tail.order)), tail.A])])
        taps = np.hstack([samples[1 : delay + 1, :, j].T for j, delay in enumerate(delays)])
        C = sparse.hstack([sparse.csr_array(taps), tail.C])
        return replace(tail, A=A, B=fed[:, :inputs], C=C, D=samples[0]).pruned()


def _poles_at_zero(ratio: Ratio) -> int:
    return next(power for power, coefficient in enumerate(ratio.den.coeffs()) if coefficient)
