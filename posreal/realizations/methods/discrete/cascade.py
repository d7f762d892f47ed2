"""Markov forms in series: one loop for each positive pole, which also carries other poles that are no larger.

This covers what one loop cannot: several positive poles, repeated ones, and phases with dominant poles of their own.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import arb, ctx

from posreal.systems.transfer import PRECISION

from ...analysis.discrete.phases import PoleFault, splits
from ...network import Network
from ..constructions.chain import Loop, chain, loop_slack
from ..constructions.loop import shortest_loop
from ..problem import Declined, Problem, require_feedback

# Trying every pole in every loop takes a linear program for each pair.
MAX_PAIRS = 100


@dataclass(frozen=True, eq=False)
class _Stage:
    head: Any  # its positive pole, as a FLINT ball
    poles: tuple[complex, ...]  # the others that it carries, without their conjugates
    loop: Loop


def cascade(problem: Problem) -> Iterator[Network]:
    require_feedback(problem)
    try:
        ways = splits(problem.transfer)
    except PoleFault as fault:
        raise Declined(str(fault)) from None
    found, limit, seen = False, problem.max_order, set()
    for period in sorted({1, *(split.period for split in ways)}):
        if found and problem.max_order < problem.min_order:
            break
        planner = _Planner(problem, problem.transfer.radius, period, ways[0].noise)
        for stages in planner.plans():
            # Fastest first always works in the end. The other way round may need no delay line.
            for ordered in (stages, stages[::-1]):
                loops = [_stretched(stage.loop, period) for stage in ordered]
                if (key := tuple(tuple(map(float, loop)) for loop in loops)) in seen:
                    continue
                seen.add(key)
                if network := chain(problem, loops):
                    found, problem = True, problem.after(network.order)
                    yield from (network, network.dual())
    if not found:
        raise Declined(f"no chain of up to {limit} states has nonnegative taps")


def _stretched(loop: Loop, period: int) -> Loop:
    return [weight if not step else 0.0 for weight in loop for step in range(period)]


class _Planner:
    """Shares the poles out among the loops, in the variable (z / radius)^period."""

    def __init__(self, problem: Problem, radius: float, period: int, noise: float) -> None:
        transfer = problem.transfer
        self.limit = (problem.max_order - transfer.delay) // period
        self.slack, self.tie = loop_slack(problem), noise * period
        self.heads: list[Any] = []
        self.others: list[complex] = []
        for mode in reversed(transfer.tail(transfer.delay).modes):
            with ctx.workprec(PRECISION):
                power = (mode.ball / arb(radius)) ** period
            pole = complex(power)
            if period > 1 and abs(pole.imag) <= self.tie * abs(pole):
                pole = complex(pole.real)
            pole = complex(pole.real, abs(pole.imag))
            # Poles with the same power need only one loop between them.
            known = sum(self.same(pole, complex(other)) for other in self.heads + self.others) * (period > 1)
            if pole == abs(pole):
                self.heads += [power.real] * (mode.multiplicity - known)
            else:
                self.others += [pole] * (mode.multiplicity - known)

    def same(self, first: complex, second: complex) -> bool:
        return abs(first - second) <= self.tie * abs(first)

    def plans(self) -> Iterator[list[_Stage]]:
        bare = [_Stage(head, (), [head]) for head in sorted(self.heads, key=float)]
        if len(self.heads) + len(self.others) > self.limit:
            return
        stages, left = self.with_cycles(bare)
        trials = [
            self.on_last(stages, left),
            self.on_last(bare, self.others) if 0 < len(left) < len(self.others) else None,
        ]
        if len(stages) > 1 and 0 < len(left) * len(stages) <= MAX_PAIRS:
            trials += [self.spread(stages, left, nearest) for nearest in (False, True)]
        yield from sorted(filter(None, trials), key=lambda plan: sum(len(stage.loop) for stage in plan))

    def with_cycles(self, bare: list[_Stage]) -> tuple[list[_Stage], list[complex]]:
        """A positive pole times all the N-th roots of unity is a plain cycle of N delays. Also the poles left."""
        stages, left = [], list(self.others)
        for stage in bare:
            head = float(stage.head)
            level = [pole for pole in left if self.same(head, abs(pole))]
            turns = np.angle(np.array(level, complex)) / (2 * np.pi)
            for size in range(2 * len(level) + 1, 1, -1):
                steps = np.round(turns * size)
                close = np.flatnonzero(abs(turns * size - steps) <= self.tie * size)
                members = list({steps[k]: level[k] for k in close if steps[k]}.values())
                if len(members) == size // 2:
                    with ctx.workprec(PRECISION):
                        stage = _Stage(stage.head, tuple(members), [stage.head**size] + [0.0] * (size - 1))
                    for pole in members:
                        left.remove(pole)
                    break
            stages.append(stage)
        return stages, left

    def on_last(self, stages: list[_Stage], poles: list[complex]) -> list[_Stage] | None:
        """All on the dominant pole, inside which they lie deepest."""
        last = self.extended(stages[-1], poles, self.limit) if poles else stages[-1]
        return [*stages[:-1], last] if last else None

    def spread(self, stages: list[_Stage], poles: list[complex], nearest: bool) -> list[_Stage] | None:
        """Each pole on the loop that it lengthens least or, if `nearest`, on the fastest loop that can carry it."""
        stages = list(stages)
        for pole in sorted(poles, key=abs, reverse=True):
            best, growth = None, self.limit - sum(len(stage.loop) for stage in stages)
            for index, stage in enumerate(stages):
                if longer := self.extended(stage, [pole], len(stage.loop) + growth):
                    best, growth = (index, longer), len(longer.loop) - len(stage.loop) - 1
                    if nearest:
                        break
            if best is None:
                return None
            stages[best[0]] = best[1]
        return stages

    def extended(self, stage: _Stage, more: list[complex], limit: int) -> _Stage | None:
        poles = np.array([*stage.poles, *more])
        if abs(poles).max() > float(stage.head) * (1 + self.tie):
            return None
        loop = shortest_loop(np.r_[float(stage.head), poles, poles[poles.imag > 0].conj()], limit, self.slack)
        return None if loop is None else replace(stage, poles=tuple(poles), loop=loop.tolist())
