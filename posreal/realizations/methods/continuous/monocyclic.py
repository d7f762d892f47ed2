"""One cycle of equal stages for each pair of poles and one stage for each real pole, in a line with an Erlang tail.

Mocanu and Commault showed that a long enough tail makes every tap nonnegative whenever a positive realization exists.
Here the sizes of the cycles, the place of the tail in the line and each of its rates are searched as well.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Complexes, Floats
from posreal.systems.transfer import Transfer

from ...analysis.continuous.bounds import ring_size
from ...analysis.continuous.coordinates import Cascade, cascade
from ...network import Network
from ..constructions.cycles import Cycle, line_matrix, line_poles, through
from ..constructions.stages import (
    SOLVED,
    cleared,
    for_one_input,
    lengths,
    negative_taps,
    resampled,
    solved_rates,
    speeds,
    walk,
)
from ..problem import Declined, Problem

GROWTHS = (1.0, 1.001, 1.15, 1.3, 1.6, 2.0)  # of each cycle beyond its least size
MAX_OPTIMIZED_TAIL = 64


@dataclass(frozen=True)
class _Plan:
    cycles: list[Cycle]
    cut: int  # how many cycles come before the tail
    tail: Floats

    @property
    def order(self) -> int:
        return sum(cycle.size for cycle in self.cycles) + len(self.tail)


@for_one_input
def monocyclic(problem: Problem) -> Iterator[Network]:
    transfer, form = problem.transfer, cascade(problem.transfer)
    poles = line_poles(transfer, form.origin)
    if any(pole.imag and pole.real >= 0 for pole in poles):
        raise Declined("no real pole dominates the complex ones")
    least = [math.floor(ring_size(-pole.real, pole.imag) * (1 + 1e-9)) + 1 if pole.imag else 1 for pole in poles]
    if sum(least) > problem.max_order:
        raise Declined(f"its cycles need {sum(least)} states")
    sizes = dict.fromkeys(tuple(math.ceil(size * growth) if size > 1 else 1 for size in least) for growth in GROWTHS)
    plans: list[_Plan] = []
    for cycles in ([Cycle.of(*pair) for pair in zip(poles, option, strict=True)] for option in sizes):
        for cut in _cuts(poles):
            # Rates of their own may yet shorten a tail that is a little too long.
            limit = min([problem.max_order, *(plan.order for plan in plans)]) * 5 // 4 + 2
            if plan := _with_equal_tail(form, cycles, cut, limit):
                plans.append(plan)
    plans.sort(key=lambda plan: plan.order)
    if problem.goal == "order" and problem.effort:
        plans += [_shortened(form, plan, problem.min_order) for plan in plans[:3]]
    for plan in sorted(plans, key=lambda plan: plan.order):
        network = _network(transfer, form, plan)
        if network.order <= problem.max_order and problem.fits(network):
            yield network
            return
    raise Declined(f"no tail was found that clears the signs within {problem.max_order} states")


def _cuts(poles: list[complex]) -> list[int]:
    """A slow tail does more for each state, but only after the poles that are faster than it."""
    return [0, *(k for k in range(1, len(poles) - 1) if abs(poles[k - 1]) > 1.5 * abs(poles[k]) > 0)]


def _split(form: Cascade, cycles: list[Cycle], cut: int) -> tuple[Complexes, Floats, Complexes, Complexes, Floats]:
    """Taps and links before the tail, the state that enters it, and the rows of the taps and the links after it."""
    before, state, links_before = through(form, cycles[:cut], form.start[:, None], 0)
    done = sum(2 if cycle.link else 1 for cycle in cycles[:cut])
    remaining = np.diag(np.arange(len(form.A)) >= done).astype(complex)
    rows, _, links_after = through(form, cycles[cut:], remaining, done)
    return before.reshape(-1, len(form.C)), links_before, state[:, 0], rows.reshape(-1, len(form.A)), links_after


def _with_equal_tail(form: Cascade, cycles: list[Cycle], cut: int, limit: int) -> _Plan | None:
    room = limit - sum(cycle.size for cycle in cycles)
    if room < 0:
        return None
    with np.errstate(all="ignore"):
        before, _, start, rows, _ = _split(form, cycles, cut)
    if not np.isfinite(rows).all() or before.real.min(initial=0) < -SOLVED * abs(before).max(initial=0):
        return None
    slow, fast = speeds(form)
    rates = np.geomspace(slow / 2, fast * 4096, math.ceil(6 * math.log2(fast / slow * 8192)))
    states, length = np.tile(start, (len(rates), 1)), 0
    while len(rates) and length <= room:
        if length % (1 + length // 64) == 0 and (clear := _nonnegative(rows, states)).any():
            return _Plan(cycles, cut, np.full(length, rates[clear.argmax()]))
        alive = _nonnegative(form.C, states)
        rates, states = rates[alive], states[alive] @ form.A.T + rates[alive, None] * states[alive]
        states /= lengths(states)[:, None]
        length += 1
    return None


def _nonnegative(rows: Complexes, states: Complexes) -> Array:
    return np.asarray(((states @ rows.T).real >= -SOLVED * (abs(states) @ abs(rows.T))).all(axis=1))


def _shortened(form: Cascade, plan: _Plan, min_order: int) -> _Plan:
    if not 1 < len(plan.tail) <= MAX_OPTIMIZED_TAIL:
        return plan
    _, _, start, rows, _ = _split(form, plan.cycles, plan.cut)
    violations = partial(_violations, form, start, rows)
    low, high = max(1, min_order - plan.order + len(plan.tail)), len(plan.tail) - 1
    while low <= high:
        length = (low + high + 1) // 2
        guess = resampled(plan.tail, length) * np.exp(np.linspace(0.1, -0.1, length))
        rates = next(solved_rates(violations, [guess]), None)
        if rates is None:
            low = length + 1
        else:
            plan, high = replace(plan, tail=rates), length - 1
    return plan


def _violations(form: Cascade, start: Complexes, rows: Complexes, rates: Floats) -> Floats:
    states, _ = walk(form, start, rates)
    return np.hstack([negative_taps(form.C, states[:, :-1]), negative_taps(rows, states[:, -1:])])


def _network(transfer: Transfer, form: Cascade, plan: _Plan) -> Network:
    before, links_before, start, rows, links_after = _split(form, plan.cycles, plan.cut)
    (states,), (links,) = walk(form, start, plan.tail[None])
    cycles = [*plan.cycles[: plan.cut], *(Cycle(1, rate) for rate in plan.tail), *plan.cycles[plan.cut :]]
    A = line_matrix(form, cycles, np.r_[links_before, links, links_after])
    taps = np.r_[
        np.maximum(before.real, 0),
        cleared(states[:-1] @ form.C.T, abs(states[:-1]) @ abs(form.C.T)),
        cleared(rows @ states[-1], abs(rows) @ abs(states[-1])).reshape(-1, len(form.C)),
    ]
    return Network(A, sparse.eye_array(len(taps), 1), taps.T, transfer.polynomial_part()[0]).pruned()
