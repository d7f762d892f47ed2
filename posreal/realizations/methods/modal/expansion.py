"""A filter taken apart into its first samples and the partial fractions of what follows them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from posreal.base.arrays import Floats
from posreal.systems.transfer import Mode, Transfer

from ...network import Network
from ...rails import for_input_rails, largest_error
from ..problem import Declined, Problem
from .jordan import jordan_states
from .order_limit import Limit
from .series import series_states
from .triangular import Choice, State, assemble, carriers_of

# Poles nearer than these parts of their distance from the unit circle go in series, if their terms are large.
CLOSENESS = (0.0, 0.02, 0.5)
# A term that is this many times the filter's peak cancels against a neighbour.
LARGE_TERM = 100
# The part of the gap between pole and unit circle that a smallest carrier leaves open, and a roomier one.
MARGINS = (1e-3, 0.3)
# Where only the order counts: just enough to tell a pole inside a polygon from one on its edge.
LEAST_MARGIN = 1e-6
# How much faster than its pole the carrier of an unstable pole may grow.
EXCESS = 1e-2
# An error, as a part of the peak, that is not worth more states.
NOISE = 1e-10


def margins_for(problem: Problem, usual: tuple[float, ...] = MARGINS) -> tuple[float, ...]:
    """The tightest first."""
    return (LEAST_MARGIN, *usual) if problem.goal == "order" else usual


class Tail(NamedTuple):
    network: Network
    error: float


@dataclass(frozen=True, eq=False)
class Expansion:
    """Each input passes a tapped line of `delays` cells, and then `tail`.

    A line as long as the multiplicity of the pole 0 keeps the residues of small poles from blowing up. A longer one
    lets the huge residues of a filter of high order die down.
    """

    problem: Problem
    delays: tuple[int, ...]

    @classmethod
    def all_of(cls, problem: Problem, limit: Limit) -> Iterator[Expansion]:
        """Each is to be tried before the next is asked for, since `limit` tells whether more are needed."""
        columns = problem.transfer.transposed().entries
        delays = tuple(max(ratio.delay for ratio in column) for column in columns)
        plain = cls(problem, delays)
        if not all(math.isfinite(plain._term(mode)) for mode in plain.tail.modes):
            raise Declined("a residue is beyond the range of doubles")
        yield plain
        if len(delays) > 1 and 0 < max(delays) <= 8:
            # As an ordinary pole, 0 may take fewer chains than there are inputs.
            yield cls(problem, (0,) * len(delays))
        wait = plain._settling_time()
        saves_bits = problem.goal == "hardware" and wait * len(delays) <= limit.smallest
        if wait and (saves_bits or not limit.exact) and limit.admits(sum(delays) + wait * len(delays)):
            yield cls(problem, tuple(delay + wait for delay in delays))

    def _settling_time(self) -> int:
        """The samples after which terms that cancel one another have died down to a few times the peak."""
        excess = {mode.pole: self._term(mode) / self.peak for mode in self.tail.modes if 0 < abs(mode.pole) < 1}
        if max(excess.values(), default=0) <= LARGE_TERM:
            return 0
        return max(math.ceil(math.log(max(size / 8, 1)) / -math.log(abs(pole))) for pole, size in excess.items())

    @cached_property
    def tail(self) -> Transfer:
        """What follows the lines: strictly proper, since `samples` holds the direct term."""
        rows = (zip(row, self.delays, strict=True) for row in self.problem.transfer.entries)
        return Transfer("z", tuple(tuple(ratio.tail(delay) for ratio, delay in row) for row in rows))

    @cached_property
    def samples(self) -> Floats:
        return self.problem.transfer.impulse(max(self.delays) + 1)

    @cached_property
    def peak(self) -> float:
        return max(self.problem.transfer.peak, float(abs(self.samples).max()) * self.tail.stable) or 1.0

    def gap(self, mode: Mode) -> float:
        return self.tail.edge - abs(mode.pole)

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
        return series_states(self.tail, {mode: self._link(mode) for mode in group})

    def _link(self, mode: Mode) -> float:
        """A power of two that keeps the states of a chain about equally large."""
        return float(2.0 ** math.floor(math.log2(self.gap(mode))))

    def _term(self, mode: Mode) -> float:
        """The most that this mode adds to the response."""
        powers = self.gap(mode) ** np.arange(1, mode.multiplicity + 1)
        with np.errstate(all="ignore"):
            return float((abs(mode.residues).max(axis=(1, 2)) / powers).sum())

    def tail_network(self, states: list[State], choice: Choice, limit: Limit, *, split: bool = False) -> Tail | None:
        """These states on their carriers, or None if that passes the limit or the tolerance."""
        carriers = carriers_of(states, choice, split=split)
        order = sum(self.delays) * (1 + split) + sum(carrier.size for carrier in carriers)
        if not limit.admits(order):
            return None
        network = assemble(states, carriers, np.zeros(self.tail.shape), split=split)
        if not (error := self.error(network)) < self.problem.tolerance + NOISE:
            return None
        limit.record(order, error < NOISE / 2)
        return Tail(network, error)

    def until_exact(self, choices: Sequence[Choice], limit: Limit, *, split: bool = False) -> list[Network]:
        """Networks for the tail, from the plainest on. A less accurate one stays only if it is smaller."""
        found: list[Tail] = []
        for choice, states in product(choices, self.layouts(unsigned=not split)):
            if tail := self.tail_network(states, choice, limit, split=split):
                found = [t for t in found if t.error < tail.error or t.network.order < tail.network.order] + [tail]
                if tail.error < NOISE / 2:
                    break
        return [tail.network for tail in found]

    def error(self, tail: Network) -> float:
        """How far a network for `tail` is off, as a part of the filter's peak."""
        return largest_error(tail, *self.tail.probe) / self.peak if tail.order else 0.0

    def completed(self, tail: Network) -> Network:
        """The whole filter, with signed taps, from a network for `tail`."""
        samples = for_input_rails(self.samples, tail)
        delays = np.resize(self.delays, samples.shape[2])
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
