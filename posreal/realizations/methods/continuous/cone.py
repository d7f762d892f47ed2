"""Kim and Ryou's polygon cones: every other pole borrows a share of the dominant pole's residue."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from posreal.base.arrays import Floats, Sparse
from posreal.base.tolerances import EVALUATION_NOISE, SIGNIFICANT
from posreal.systems.transfer import Mode

from ...analysis.continuous.bounds import ring_size
from ...analysis.continuous.existence import settled
from ...network import Network, parallel
from ..constructions.ring import circulant, roots_of_unity
from ..problem import Cause, Declined, Problem, require_one_channel

# How far a pole may be beyond its polygon's edge, or the shares beyond the budget, and count as exactly on it.
# The response moves by about as much, so this stays below what every check of a realization allows.
OVERSHOOT = EVALUATION_NOISE / 10
# A ring may have this many states more than the least. It then needs a smaller share.
MAX_EXTRA_STATES = 24


def cone(problem: Problem) -> Iterator[Network]:
    """Realize a filter whose dominant pole has a large enough residue, with a ring for each other pole.

    Let the dominant term be R / (s + c). A pair -a +- ib with the residue r becomes a ring of m states, where

        b <= (a - c) cot(pi / m).

    Each state feeds its two neighbours, and the ring conserves what it holds, apart from the dominant decay. State k
    has the tap 2 Re(r w^k), with w = exp(2 pi i / m). Adding a share to each of these taps adds only share / (s + c),
    and a large enough share makes them nonnegative. The shares together may not exceed the budget R.

    A pole of multiplicity n takes n rings, each leaking into the next. A real pole is a ring of one state, and leaks
    into the states that hold the rest of the budget.

    Source: Kim and Ryou, "Positive realization of continuous linear systems with order bound" (2012), theorems 3.1
    and 3.2 for a simple pair, and 4.1 and 4.2 for a repeated one. The exact shares, and the choice of larger rings
    where the shares do not fit, are posreal's own.
    """
    require_one_channel(problem)
    transfer = settled(problem.transfer, problem.tolerance)
    if not transfer.modes:
        raise Declined("the filter has no poles")
    dominant_mode, *others = transfer.modes
    dominant = dominant_mode.pole.real
    if not dominant_mode.is_real or any(mode.pole.real >= dominant for mode in others):
        raise Declined("no real pole lies to the right of all the others")
    dominant_residues = dominant_mode.residues[:, 0, 0].real
    if dominant_residues.min() < 0:
        raise Declined("a residue of the dominant pole is negative")

    least = sum(_least_size(mode, dominant) * mode.multiplicity for mode in others)
    if least > problem.max_order:
        raise Declined(f"its polygons need {least} states", Cause.ORDER)
    options = [_options(mode, dominant) for mode in others]
    chosen = _within_budget(options, budget=dominant_residues[0])
    network = _assembled(chosen, dominant, dominant_residues)
    yield replace(network, D=transfer.polynomial_part()[0]).pruned()


@dataclass(frozen=True, eq=False)
class _Rings:
    """The rings of one mode, one for each power of its pole."""

    pole: complex  # relative to the dominant one
    leak: float  # the rate at which a ring passes its contents to the next
    taps: Floats  # [ring][state], before the share is added

    @classmethod
    def of(cls, mode: Mode, dominant: float, size: int) -> _Rings:
        pole = mode.pole - dominant
        # The fastest leak that the polygon allows keeps the taps of the higher powers smallest.
        leak = -pole.real
        weights = mode.residues[:, 0, 0]
        if pole.imag:
            leak -= pole.imag * math.tan(math.pi / size)
            weights = 2 * weights
        if mode.multiplicity > 1:
            weights = weights / leak ** np.arange(mode.multiplicity)
        return cls(pole, leak, np.outer(weights, roots_of_unity(size)).real)

    @property
    def size(self) -> int:
        return int(self.taps.shape[1])

    @property
    def order(self) -> int:
        return self.taps.size

    @property
    def share(self) -> float:
        """The least share that makes the taps nonnegative."""
        return max(0.0, -float(self.taps.min()))

    def network(self, dominant: float, share: float) -> Network:
        """The mode plus share / (s - dominant). For a real pole, the caller must still collect the last leak."""
        count = len(self.taps)
        last_leak = self.leak if self.size == 1 else 0.0
        leaks = [self.leak] * (count - 1) + [last_leak]
        A = sparse.block_diag([_ring_matrix(self.pole, leak, self.size) for leak in leaks])
        if count > 1:
            A = A + self.leak * sparse.eye_array(self.order, k=-self.size)
        A = A + dominant * sparse.eye_array(self.order)
        taps = np.maximum(self.taps.ravel() + share, 0)
        return Network(A, np.eye(self.order, 1), [taps], [[0.0]])


def _ring_matrix(pole: complex, leak: float, size: int) -> Sparse:
    """The circulant with columns that sum to -leak and the eigenvalue `pole`: each state feeds its two neighbours."""
    column = np.zeros(size)
    if size > 1:
        # The sum of the two rates sets the pole's real part, and their difference its imaginary part.
        angle = 2 * math.pi / size
        total = (-pole.real - leak) / (2 * math.sin(angle / 2) ** 2)
        difference = pole.imag / math.sin(angle)
        is_inside_polygon = total - difference > OVERSHOOT * total
        backward = (total - difference) / 2 if is_inside_polygon else 0
        column[1] = backward + difference
        column[-1] = backward
    column[0] = -leak - column.sum()
    return circulant(column)


def _least_size(mode: Mode, dominant: float) -> int:
    if mode.is_real:
        return 1
    size = ring_size(dominant - mode.pole.real, mode.pole.imag)
    # A repeated pair must lie strictly inside the polygon, to have something left to leak.
    margin = SIGNIFICANT if mode.multiplicity > 1 else -OVERSHOOT
    return max(3, math.ceil(size * (1 + margin)))


def _options(mode: Mode, dominant: float) -> list[_Rings]:
    """The mode's rings in each size that is considered, the least first."""
    least = _least_size(mode, dominant)
    most = least if mode.is_real else least + MAX_EXTRA_STATES
    return [_Rings.of(mode, dominant, size) for size in range(least, most + 1)]


def _within_budget(options: list[list[_Rings]], budget: float) -> list[_Rings]:
    """One of each mode's options: the least, enlarged until the shares fit."""
    allowed = budget * (1 + OVERSHOOT)
    needed = sum(min(rings.share for rings in own_options) for own_options in options)
    if needed > allowed:
        raise Declined(f"the other poles need {needed:.6g} of the dominant residue, which is only {budget:.6g}")

    chosen = [own_options[0] for own_options in options]
    while _total_share(chosen) > allowed:
        index, larger = _best_enlargement(chosen, options, excess=_total_share(chosen) - allowed)
        chosen[index] = larger
    return chosen


def _best_enlargement(chosen: list[_Rings], options: list[list[_Rings]], excess: float) -> tuple[int, _Rings]:
    """The mode and its larger rings that save most of the excess for each added state."""
    saving_per_state = {}
    for index, current in enumerate(chosen):
        for larger in options[index]:
            if larger.order > current.order:
                saving = min(current.share - larger.share, excess)
                saving_per_state[index, larger] = saving / (larger.order - current.order)
    return max(saving_per_state, key=lambda enlargement: saving_per_state[enlargement])


def _total_share(chosen: list[_Rings]) -> float:
    return sum(rings.share for rings in chosen)


def _assembled(chosen: list[_Rings], dominant: float, dominant_residues: Floats) -> Network:
    """The rings side by side. What is left of the budget goes to a host among them, or to states of its own."""
    spare = max(0.0, dominant_residues[0] - _total_share(chosen))
    host = None
    if len(dominant_residues) == 1:
        host = next((rings for rings in chosen if rings.pole.imag), None)
    parts = [rings.network(dominant, rings.share + spare if rings is host else rings.share) for rings in chosen]
    ends = np.cumsum([rings.order for rings in chosen], dtype=int)

    # Mass in the sink shows the dominant pole alone: in that pole's first state, or evenly in the host's last ring.
    if host is None:
        sink = np.array([sum(rings.order for rings in chosen)])
        parts.append(_dominant_line(dominant, dominant_residues, spare))
    else:
        host_end = ends[chosen.index(host)]
        sink = np.arange(host_end - host.size, host_end)

    # A real pole cannot keep its share of the mass, so it leaks into the sink.
    network = parallel(parts)
    A = network.A.tolil()
    sink_gain = network.C.toarray()[0, sink].sum()
    for rings, end in zip(chosen, ends, strict=True):
        if rings.share and not rings.pole.imag:
            A[sink, end - 1] = rings.leak * rings.share / sink_gain
    return replace(network, A=A)


def _dominant_line(dominant: float, residues: Floats, spare: float) -> Network:
    """A state for each power of the dominant pole, with `spare` as the first residue. Only the first has a tap."""
    count = len(residues)
    link = abs(dominant) or 1.0
    A = dominant * np.eye(count) + link * np.eye(count, k=1)
    weights = np.r_[spare, residues[1:]] / link ** np.arange(count)
    tap = residues[0] if count == 1 else weights.max()
    return Network(A, weights[:, None] / tap, tap * np.eye(1, count), [[0.0]])
