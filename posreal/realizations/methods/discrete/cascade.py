"""Markov forms in series: one loop for each positive pole, which also carries other poles that are no larger."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, ctx

from posreal.systems.transfer import PRECISION

from ...analysis.discrete.phases import PoleFault, splits
from ...network import Network
from ..constructions.loop import shortest_loop
from ..constructions.loops_in_series import Loop, loop_slack, loops_in_series
from ..problem import Cause, Declined, Problem, require_feedback

# Trying every pole in every loop takes a linear program for each pair.
MAX_PAIRS = 100


def cascade(problem: Problem) -> Iterator[Network]:
    """Realize a filter as loops of delays in series, behind a delay line.

    A loop is a polynomial z^N - sum(a[j] z^j) with every a[j] >= 0, as in `markov`. It has one positive root, and no
    root is larger. So each positive pole heads a loop of its own, and the other poles are shared out among the loops,
    until their product is a multiple of the denominator. Every state has a tap, and the delay line grows until no tap
    is negative.

    This covers what one loop cannot: several positive poles, repeated ones, and phases with dominant poles of their
    own. For a response that splits into P phases, loops in z^P are tried as well.

    Source: each loop is the Markov form of Taghavian and Sjolund (arXiv:2502.21102, 2025), and the delay line is
    lemma 2.1 of Czaja, Jaming and Matolcsi (2008). The series and the sharing of the poles are posreal's own.
    """
    require_feedback(problem)
    try:
        ways_to_split = splits(problem.transfer)
    except PoleFault as fault:
        raise Declined(str(fault)) from None

    limit = problem.max_order
    periods = {1} | {split.period for split in ways_to_split}
    found = False
    tried = set()
    for period in sorted(periods):
        if found and problem.max_order < problem.min_order:
            break
        for loops in _series_to_try(problem, period, ways_to_split[0].noise):
            weights = tuple(tuple(map(float, loop)) for loop in loops)
            if weights in tried:
                continue
            tried.add(weights)
            network = loops_in_series(problem, loops)
            if network is not None:
                found = True
                problem = problem.after(network.order)
                yield network
                yield network.dual()
    if not found:
        raise Declined(f"no chain of up to {limit} states has nonnegative taps", Cause.ORDER)


def _series_to_try(problem: Problem, period: int, noise: float) -> Iterator[list[Loop]]:
    for plan in _Planner(problem, period, noise).plans():
        fastest_first = [_stretched(section.loop, period) for section in plan]
        # Fastest first always works in the end. The other way round may need no delay line.
        yield fastest_first
        yield fastest_first[::-1]


def _stretched(loop: Loop, period: int) -> Loop:
    """The weights in z of a loop in z^period."""
    weights = [0.0] * (len(loop) * period)
    weights[::period] = loop
    return weights


@dataclass(frozen=True, eq=False)
class _Section:
    """One loop of the series, and the poles that it holds."""

    head: Any  # its positive pole, as a FLINT ball
    carried: tuple[complex, ...]  # the other poles, without their conjugates
    loop: Loop


# The sections of a series, the fastest head first.
_Plan = list[_Section]


def _length(plan: _Plan) -> int:
    return sum(len(section.loop) for section in plan)


class _Planner:
    """Shares the poles out among the loops, in the variable (z / dominant modulus)^period.

    `noise` is the relative error of a pole in z.
    """

    def __init__(self, problem: Problem, period: int, noise: float) -> None:
        transfer = problem.transfer
        self.max_length = (problem.max_order - transfer.delay) // period
        self.slack = loop_slack(problem)
        self.noise = noise * period
        self.heads: list[Any] = []  # the positive poles, as FLINT balls
        self.others: list[complex] = []  # the rest, without their conjugates
        for mode in reversed(transfer.tail(transfer.delay).modes):
            with ctx.workprec(PRECISION):
                power = (mode.ball / arb(transfer.radius)) ** period
            self._add_pole(power, mode.multiplicity, period)

    def _add_pole(self, ball: Any, multiplicity: int, period: int) -> None:
        value = complex(ball)
        pole = complex(value.real, abs(value.imag))
        if period > 1:
            if pole.imag <= self.noise * abs(pole):
                pole = complex(pole.real)
            # Poles with the same power need only one loop between them.
            multiplicity -= sum(self._are_equal(pole, complex(known)) for known in self.heads + self.others)
        if pole == abs(pole):
            self.heads += [ball.real] * multiplicity
        else:
            self.others += [pole] * multiplicity

    def _are_equal(self, first: complex, second: complex) -> bool:
        return abs(first - second) <= self.noise * abs(first)

    def plans(self) -> list[_Plan]:
        """A few ways to share out the poles, the shortest first."""
        if len(self.heads) + len(self.others) > self.max_length:
            return []
        heads_alone = [_Section(head, (), [head]) for head in sorted(self.heads, key=float)]
        with_cycles, left_over = self._with_cycles(heads_alone)

        plans = [self._all_on_last(with_cycles, left_over)]
        if 0 < len(left_over) < len(self.others):
            plans.append(self._all_on_last(heads_alone, self.others))
        pairs = len(left_over) * len(with_cycles)
        if len(with_cycles) > 1 and 0 < pairs <= MAX_PAIRS:
            plans.append(self._shared_out(with_cycles, left_over, take_fastest=False))
            plans.append(self._shared_out(with_cycles, left_over, take_fastest=True))
        return sorted((plan for plan in plans if plan), key=_length)

    def _with_cycles(self, heads_alone: _Plan) -> tuple[_Plan, list[complex]]:
        """Each head as a plain cycle of delays, where the poles allow it, and the poles that no cycle took."""
        plan = []
        left_over = list(self.others)
        for section in heads_alone:
            cycle = self._longest_cycle(section.head, left_over) or section
            for pole in cycle.carried:
                left_over.remove(pole)
            plan.append(cycle)
        return plan, left_over

    def _longest_cycle(self, head: Any, poles: list[complex]) -> _Section | None:
        """The loop z^N - head^N, for the largest N at which `poles` has the head times each N-th root of unity."""
        on_circle = [pole for pole in poles if self._are_equal(float(head), abs(pole))]
        turns = np.angle(np.array(on_circle, complex)) / (2 * np.pi)
        for size in range(2 * len(on_circle) + 1, 1, -1):
            exponents = np.round(turns * size)
            is_root = (abs(turns * size - exponents) <= self.noise * size) & (exponents != 0)
            by_exponent = {exponents[k]: on_circle[k] for k in np.flatnonzero(is_root)}
            if len(by_exponent) == size // 2:
                with ctx.workprec(PRECISION):
                    loop = [head**size] + [0.0] * (size - 1)
                return _Section(head, tuple(by_exponent.values()), loop)
        return None

    def _all_on_last(self, plan: _Plan, poles: list[complex]) -> _Plan | None:
        """All the poles on the dominant one's loop, inside which they lie deepest."""
        if not poles:
            return plan
        last = self._extended(plan[-1], poles, self.max_length)
        return None if last is None else [*plan[:-1], last]

    def _shared_out(self, plan: _Plan, poles: list[complex], take_fastest: bool) -> _Plan | None:
        """Each pole on the loop that it lengthens least or, if `take_fastest`, on the fastest that can carry it."""
        plan = list(plan)
        for pole in sorted(poles, key=abs, reverse=True):
            best = None
            max_growth = self.max_length - _length(plan)
            for index, section in enumerate(plan):
                longer = self._extended(section, [pole], len(section.loop) + max_growth)
                if longer is None:
                    continue
                best = (index, longer)
                if take_fastest:
                    break
                max_growth = len(longer.loop) - len(section.loop) - 1
            if best is None:
                return None
            index, longer = best
            plan[index] = longer
        return plan

    def _extended(self, section: _Section, more_poles: list[complex], max_length: int) -> _Section | None:
        """The section with the shortest loop that carries these poles too, if one is short enough."""
        head = float(section.head)
        carried = np.array([*section.carried, *more_poles])
        if abs(carried).max() > head * (1 + self.noise):
            return None
        conjugates = carried[carried.imag > 0].conj()
        weights = shortest_loop(np.r_[head, carried, conjugates], max_length, self.slack)
        if weights is None:
            return None
        return _Section(section.head, tuple(carried), weights.tolist())
