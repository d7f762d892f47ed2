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

from posreal.base.arrays import Array, Floats
from posreal.base.tolerances import EVALUATION_NOISE, SIGNIFICANT
from posreal.systems.transfer import Mode, Transfer

from ...network import Network
from ...rails import for_input_rails, largest_error
from ..problem import Declined, Problem
from .jordan import jordan_states
from .order_limit import OrderLimit
from .series import series_states
from .triangular import CarrierChoice, ModalState, assemble, carriers_of, total_size

# Poles nearer than these parts of their distance from the unit circle go in series, if their terms are large.
CLOSENESS = (0.0, 0.02, 0.5)
# A term that is this many times the filter's peak cancels against a neighbour.
LARGE_TERM = 100
# A term has died down once it is this many times the peak.
SETTLED_TERM = 8
# The part of the tolerance that a term may be and still be left out.
NEGLIGIBLE_PART = 1e-3
# The longest delay for which the pole 0 is also tried as an ordinary pole.
SHORT_DELAY = 8

# A margin is the part of the gap between pole and unit circle that a carrier's spectral radius leaves open.
TIGHT_MARGIN = 1e-3
ROOMY_MARGIN = 0.3
MARGINS = (TIGHT_MARGIN, ROOMY_MARGIN)
# How much faster than its pole the carrier of an unstable pole may grow.
EXCESS_GROWTH = 1e-2


def margins_for(problem: Problem, usual: tuple[float, ...] = MARGINS) -> tuple[float, ...]:
    """The margins to try, the tightest first."""
    if problem.goal == "order":
        # Just enough to tell a pole inside a polygon from one on its edge.
        return (SIGNIFICANT, *usual)
    return usual


class TailNetwork(NamedTuple):
    """A network for an expansion's tail, and its error as a part of the filter's peak."""

    network: Network
    error: float

    @property
    def is_exact(self) -> bool:
        """Whether it is so accurate that more states would gain nothing."""
        return self.error < EVALUATION_NOISE / 2

    def beats_in_some_way(self, other: TailNetwork) -> bool:
        return self.error < other.error or self.network.order < other.network.order


def expansions(problem: Problem, limit: OrderLimit) -> Iterator[Expansion]:
    """The expansions worth trying. Try each before asking for the next, since `limit` tells whether more are needed."""
    columns = problem.transfer.transposed().entries
    inputs = len(columns)
    delays = tuple(max(ratio.delay for ratio in column) for column in columns)
    plain = Expansion(problem, delays)
    if not all(math.isfinite(plain.term_size(mode)) for mode in plain.tail.modes):
        raise Declined("a residue is beyond the range of doubles")
    yield plain

    if inputs > 1 and 0 < max(delays) <= SHORT_DELAY:
        # As an ordinary pole, 0 may take fewer chains than there are inputs.
        yield Expansion(problem, (0,) * inputs)

    wait = plain.settling_time()
    if wait == 0:
        return
    extra_states = wait * inputs
    saves_bits = problem.goal == "hardware" and extra_states <= limit.smallest_found
    worth_waiting = saves_bits or not limit.found_exact
    if worth_waiting and limit.admits(sum(delays) + extra_states):
        yield Expansion(problem, tuple(delay + wait for delay in delays))


@dataclass(frozen=True, eq=False)
class Expansion:
    """Input j passes a tapped line of delays[j] states, and then `tail`.

    A line as long as the multiplicity of the pole 0 keeps the residues of small poles from blowing up. A longer one
    lets the huge residues of a filter of high order die down.
    """

    problem: Problem
    delays: tuple[int, ...]

    @cached_property
    def tail(self) -> Transfer:
        """What follows the lines: strictly proper, since `samples` holds the direct term."""
        rows = []
        for row in self.problem.transfer.entries:
            rows.append(tuple(ratio.tail(delay) for ratio, delay in zip(row, self.delays, strict=True)))
        return Transfer("z", tuple(rows))

    @cached_property
    def samples(self) -> Floats:
        """[time][output][input]: the direct term, and then the taps of the lines."""
        return self.problem.transfer.impulse(max(self.delays) + 1)

    @cached_property
    def peak(self) -> float:
        """What errors are measured against. It is never zero."""
        peak = self.problem.transfer.peak
        if self.tail.stable:
            peak = max(peak, float(abs(self.samples).max()))
        return peak or 1.0

    def term_size(self, mode: Mode) -> float:
        """The most that this mode adds to the response."""
        gap_powers = self._gap(mode) ** np.arange(1, mode.multiplicity + 1)
        with np.errstate(all="ignore"):
            return float((abs(mode.residues).max(axis=(1, 2)) / gap_powers).sum())

    def settling_time(self) -> int:
        """The samples after which terms that cancel one another have died down to a few times the peak."""
        decaying = [mode for mode in self.tail.modes if 0 < abs(mode.pole) < 1]
        if not any(self._is_large(mode) for mode in decaying):
            return 0
        times = []
        for mode in decaying:
            excess = max(self.term_size(mode) / self.peak / SETTLED_TERM, 1)
            decay_rate = -math.log(abs(mode.pole))
            times.append(math.ceil(math.log(excess) / decay_rate))
        return max(times)

    def radius(self, pole: complex, margin: float = TIGHT_MARGIN, excess: float = EXCESS_GROWTH) -> float:
        """What the spectral radius of this pole's carrier must stay below."""
        ceiling = abs(self.tail.poles).max(initial=1)
        radius = float(ceiling - margin * (ceiling - abs(pole)))
        if self.tail.stable:
            return radius
        return max(radius, abs(pole) * (1 + excess))

    def mode_states(self, mode: Mode, *, unsigned: bool) -> list[ModalState]:
        """The Jordan chains of one mode. With `unsigned`, they are made for an input that is never negative."""
        # However loose the tolerance, what is left out must not keep the network from counting as exact.
        negligible = min(NEGLIGIBLE_PART * self.problem.tolerance, EVALUATION_NOISE / 10)
        return jordan_states(mode, self._link(mode), negligible * self.peak, unsigned=unsigned)

    def layouts(self, *, unsigned: bool) -> Iterator[list[ModalState]]:
        """The tail's modal states: first all poles side by side, then with ever more of the close ones in series."""
        group_counts = set()
        for closeness in CLOSENESS:
            groups = self._close_groups(closeness)
            if len(groups) not in group_counts:
                group_counts.add(len(groups))
                yield [state for group in groups for state in self._group_states(group, unsigned)]

        large = [mode for mode in self.tail.modes if self._is_large(mode)]
        if large:
            states = self._in_series(large)
            for mode in self.tail.modes:
                if mode not in large:
                    states += self.mode_states(mode, unsigned=unsigned)
            yield states

    def tail_network(
        self, states: list[ModalState], choice: CarrierChoice, limit: OrderLimit, *, split: bool = False
    ) -> TailNetwork | None:
        """These modal states on their carriers, or None if that passes the limit or the tolerance."""
        carriers = carriers_of(states, choice, split=split)
        rails = 2 if split else 1
        order = rails * sum(self.delays) + total_size(carriers)
        if not limit.admits(order):
            return None
        network = assemble(states, carriers, np.zeros(self.tail.shape), split=split)
        found = TailNetwork(network, self.error(network))
        within_tolerance = found.error < self.problem.tolerance + EVALUATION_NOISE
        if not within_tolerance:
            return None
        limit.record(order, exact=found.is_exact)
        return found

    def until_exact(self, choices: Sequence[CarrierChoice], limit: OrderLimit, *, split: bool = False) -> list[Network]:
        """Networks for the tail, from the plainest on. A less accurate one stays only if it is smaller."""
        kept: list[TailNetwork] = []
        for choice, states in product(choices, self.layouts(unsigned=not split)):
            found = self.tail_network(states, choice, limit, split=split)
            if found is None:
                continue
            kept = [earlier for earlier in kept if earlier.beats_in_some_way(found)]
            kept.append(found)
            if found.is_exact:
                break
        return [found.network for found in kept]

    def error(self, tail: Network) -> float:
        """How far a network for `tail` is off, as a part of the filter's peak."""
        if tail.order == 0:
            return 0.0
        return largest_error(tail, *self.tail.probe) / self.peak

    def completed(self, tail: Network) -> Network:
        """The whole filter, with signed taps, from a network for `tail`."""
        samples = for_input_rails(self.samples, tail)
        rails = samples.shape[2]
        delays = np.resize(self.delays, rails)  # both rails of a split input take its delay
        line_states = int(delays.sum())

        # What each state takes from the signals, which are the input rails and then the states of the lines.
        copied, line_ends = _line_wiring(delays)
        signals = sparse.eye_array(rails + line_states, format="csr")
        from_signals = sparse.vstack([signals[copied], tail.B @ signals[line_ends]], format="csr")
        from_tail = sparse.vstack([sparse.csr_array((line_states, tail.order)), tail.A])
        A = sparse.hstack([from_signals[:, rails:], from_tail])
        B = from_signals[:, :rails]

        line_taps = np.hstack([samples[1 : delay + 1, :, rail].T for rail, delay in enumerate(delays)])
        C = sparse.hstack([sparse.csr_array(line_taps), tail.C])
        return replace(tail, A=A, B=B, C=C, D=samples[0]).pruned()

    def _gap(self, mode: Mode) -> float:
        """From the pole to the circle on which responses are compared."""
        return self.tail.edge - abs(mode.pole)

    def _link(self, mode: Mode) -> float:
        """A power of two that keeps the states of a chain about equally large."""
        return float(2.0 ** math.floor(math.log2(self._gap(mode))))

    def _is_large(self, mode: Mode) -> bool:
        return self.term_size(mode) > LARGE_TERM * self.peak

    def _close_groups(self, closeness: float) -> list[list[Mode]]:
        """The modes, with those in one group whose terms are large and whose poles are this close."""
        modes = self.tail.modes
        poles = np.array([mode.pole for mode in modes])
        gaps = np.array([self._gap(mode) for mode in modes])
        large = np.array([self._is_large(mode) for mode in modes], bool)
        distances = abs(poles[:, None] - poles) / np.minimum(gaps[:, None], gaps)
        both_large = large[:, None] & large
        count, labels = csgraph.connected_components((distances < closeness) & both_large)
        groups: list[list[Mode]] = [[] for _ in range(count)]
        for mode, label in zip(modes, labels, strict=True):
            groups[label].append(mode)
        return groups

    def _group_states(self, group: list[Mode], unsigned: bool) -> list[ModalState]:
        if len(group) > 1:
            return self._in_series(group)
        return self.mode_states(group[0], unsigned=unsigned)

    def _in_series(self, group: list[Mode]) -> list[ModalState]:
        return series_states(self.tail, {mode: self._link(mode) for mode in group})


def _line_wiring(delays: Array) -> tuple[Array, Array]:
    """The signal that each state of the lines copies, and the signal at the end of each line.

    The signals are numbered with the inputs first, and then the states of one line after another.
    """
    inputs = len(delays)
    copied: list[int] = []
    line_ends = []
    for line, delay in enumerate(delays):
        latest = line
        for _ in range(delay):
            state = inputs + len(copied)
            copied.append(latest)
            latest = state
        line_ends.append(latest)
    return np.array(copied, int), np.array(line_ends)
