"""One chain with nonnegative feedback that carries many poles at once, often on far fewer states than a ring each.

It is the loop of constructions/loop.py, with signed taps and with states that may keep a share of their contents.
That extension is posreal's own.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from posreal.base.arrays import Complexes, Floats
from posreal.base.tolerances import EVALUATION_NOISE, MANY_ROUNDINGS, SOLVER_NOISE
from posreal.systems.transfer import Mode

from ...network import Network, parallel
from ..constructions.loop import pole_responses, shortest_loop_within
from .carrier_costs import binary_links, least_leak
from .carriers import smallest_carrier
from .expansion import Expansion
from .order_limit import OrderLimit
from .tapped_lines import into_first_state
from .triangular import assemble, carriers_of, total_size, with_conjugate

# Above this many poles a trial takes seconds, so only the plain delay line is tried.
MANY_POLES = 48
# Above this many, no loop is tried.
MAX_POLES = 1024
# The longest loop that is tried has this many states for each pole, and this many more.
STATES_PER_POLE = 4
SPARE_STATES = 256
# The leaks that are tried, as powers of sqrt(2) times the least possible one. The likeliest come first.
LEAK_STEPS = (2, 1, 3, 0.5, 4, 5, 6, 8)


@dataclass(frozen=True, eq=False)
class SharedLoop:
    """States that each keep `kept` of their contents and take `link` of the one before, with feedback to the first.

    With v = (z - kept) / link it is a delay line in v. With N states and the feedback f[k] from state k, its poles are
    the roots of v^N - sum(f[k] v^(N - 1 - k)). They include those of `modes`, and none lies beyond `radius` in z.
    """

    modes: Sequence[Mode]
    kept: float
    radius: float

    @property
    def link(self) -> float:
        return max(1, self.radius) - self.kept

    def shortest_feedback(self, longest: int) -> Floats | None:
        """The feedback of the shortest such loop of at most `longest` states, if there is one."""
        poles = self._poles_in_v()
        longest = min(longest, STATES_PER_POLE * len(poles) + SPARE_STATES)
        weights = shortest_loop_within(poles, self._in_v(self.radius).real, longest, SOLVER_NOISE)
        if weights is None:
            return None
        return np.trim_zeros(weights[::-1], "b")

    def network(self, feedback: Floats) -> Network:
        """A copy of the loop for each input, with signed taps."""
        size = len(feedback)
        links, scales = binary_links(np.full(size - 1, self.link))
        chain = self.kept * sparse.eye_array(size) + sparse.diags_array(links, offsets=-1, shape=(size, size))
        A = chain + into_first_state(self.link * feedback / scales)

        taps = self._taps(feedback) / scales
        outputs, inputs, _ = taps.shape
        copies = []
        for column in range(inputs):
            B = np.zeros((size, inputs))
            B[0, column] = 1
            copies.append(Network(A, B, taps[:, column], np.zeros((outputs, inputs))))
        return parallel(copies)

    def _in_v(self, z: complex) -> complex:
        return (z - self.kept) / self.link

    def _poles_in_v(self) -> Complexes:
        """With conjugates and repeats."""
        poles = []
        for mode in self.modes:
            pole = self._in_v(mode.pole)
            conjugates = [pole] if mode.is_real else [pole, pole.conjugate()]
            poles += conjugates * mode.multiplicity
        return np.array(poles, complex)

    def _taps(self, feedback: Floats) -> Floats:
        """[output][input][state]: the modes' numerator over the loop's denominator, both in v."""
        size = len(feedback)
        _, outputs, inputs = self.modes[0].residues.shape
        samples = np.zeros((outputs, inputs, size))
        for mode in self.modes:
            residues = mode.residues / self.link ** np.arange(mode.multiplicity)[:, None, None]
            responses = pole_responses(self._in_v(mode.pole), mode.multiplicity, size)
            terms = np.tensordot(residues, responses, (0, 0))
            samples += with_conjugate(terms, mode).real

        denominator = np.r_[1, -feedback]
        taps = np.apply_along_axis(np.convolve, 2, samples, denominator)[:, :, :size]
        taps[abs(taps) < MANY_ROUNDINGS * abs(taps).max(axis=2, keepdims=True)] = 0
        return taps


def shared_loops(
    expansion: Expansion, radius: float, limit: OrderLimit, *, below: float, diagonals: Sequence[float] | None = None
) -> Iterator[Network]:
    """The smallest accurate network for the tail on one loop, if that gives the filter an order below `below`.

    `diagonals` are the shares that the loop's states may keep. By default a range of them is tried.
    """
    modes = expansion.tail.modes
    outputs, inputs = expansion.tail.shape
    best = None
    for loop in _trial_loops(modes, radius, diagonals):
        others = [mode for mode in modes if mode not in loop.modes]
        states = [state for mode in others for state in expansion.mode_states(mode, unsigned=True)]
        carriers = carriers_of(states, lambda pole: smallest_carrier(pole, radius))
        states_outside = sum(expansion.delays) + total_size(carriers)
        largest_order = int(min(below - 1, limit.max_order))

        feedback = loop.shortest_feedback(longest=(largest_order - states_outside) // inputs)
        if feedback is None:
            continue
        tail = parallel([assemble(states, carriers, np.zeros((outputs, inputs))), loop.network(feedback)])
        if expansion.error(tail) < EVALUATION_NOISE:
            best = tail
            below = states_outside + inputs * len(feedback)
            limit.record(below)
    if best is not None:
        yield best


def turns(pole: complex) -> bool:
    """Whether the pole is negative or complex, so that one state cannot hold it."""
    return bool(pole != abs(pole))


def _trial_loops(modes: Sequence[Mode], radius: float, diagonals: Sequence[float] | None) -> Iterator[SharedLoop]:
    """Loops for all of `modes` but the positive poles that they cannot hold."""
    turning = [mode.pole for mode in modes if turns(mode.pole)]
    poles_with_conjugates = 2 * len(turning)
    if not 0 < poles_with_conjugates <= MAX_POLES:
        return
    if max(map(abs, turning)) > radius * (1 + SOLVER_NOISE):
        return
    if poles_with_conjugates > MANY_POLES:
        diagonals = [0.0]
    elif diagonals is None:
        least = least_leak(turning, radius)
        leaks = [least * math.sqrt(2) ** step for step in LEAK_STEPS]
        diagonals = [radius - leak for leak in leaks if leak < radius] + [0.0]
    for kept in diagonals:
        held = [mode for mode in modes if _can_hold(mode, kept, radius)]
        yield SharedLoop(held, kept, radius)


def _can_hold(mode: Mode, kept: float, radius: float) -> bool:
    """A loop has just one pole that is positive in v. It is simple, and it is the spectral radius."""
    if turns(mode.pole) or mode.pole.real < kept:
        return True
    return mode.pole == radius and mode.multiplicity == 1
