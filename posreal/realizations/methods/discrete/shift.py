"""Shift and decompose: a ring for each pole, behind a delay line that waits for the dominant pole to take over."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from posreal.base.tolerances import TIE

from ...analysis.discrete.phases import Phases, PoleFault, splits
from ...network import Network, parallel
from ..constructions.delay_line import behind_delay_line
from ..constructions.residue_budget import ResidueBudget
from ..problem import Cause, Declined, Problem, require_one_channel
from .fir import fir

# For a repeated pole: how much of its distance from the dominant pole a ring keeps as room to pass mass on.
ROOMS = (TIE, 0.25, 0.6)
# The numbers of shifts are tried in batches, each this many times as long as the one before.
BATCH_GROWTH = 8


def shift(problem: Problem) -> Iterator[Network]:
    """Realize any filter that has a positive realization, given enough states.

    Scale z so that the dominant pole is 1, and write the strictly proper part as

        R / (z - 1) + sum(r[k] / (z - p[k])),    with |p[k]| < 1.

    Each pole p[k], with its conjugate, gets a ring that loses no mass. Adding a constant to all of that ring's taps
    thus adds only a term in the dominant pole. So R is a budget, from which each ring takes what makes its taps
    nonnegative. While the budget is too small, one sample after another moves into a delay line. Each such shift
    multiplies r[k] by p[k] and leaves R as it is.

    A repeated pole takes a ring for each power. Several dominant poles split the response into phases, which share
    their rings.

    Source: Czaja, Jaming and Matolcsi, "An efficient algorithm for positive realizations" (2008), section 2: lemma 2.1
    and theorems 2.2 and 2.3. The exact condition on the residues, in place of the sufficient one of remark 2.1, and
    the sharing between phases are posreal's own.
    """
    require_one_channel(problem)
    if not problem.transfer.poles.any():
        yield from fir(problem)
        return
    try:
        ways_to_split = splits(problem.transfer)
    except PoleFault as fault:
        raise Declined(str(fault)) from None

    with np.errstate(all="ignore"):
        candidates = [_smallest_network(problem, split) for split in ways_to_split]
    networks = [network for network in candidates if network is not None]
    if not networks:
        raise Declined(f"its rings and delay line need more than {problem.max_order} states", Cause.ORDER)
    for network in networks:
        yield network
        yield network.dual()


@dataclass(frozen=True, eq=False)
class _Plan:
    """The rings, and the shifts that pay for them. Both numbers count whole periods."""

    budgets: list[ResidueBudget]  # one for each group of phases
    shifts: int
    order: int


def _smallest_network(problem: Problem, split: Phases) -> Network | None:
    delay = problem.transfer.delay
    max_order = (problem.max_order - delay) // split.period
    candidates = [_plan(split, room, max_order) for room in ROOMS]
    plans = [plan for plan in candidates if plan is not None]
    if not plans:
        return None
    best = min(plans, key=lambda plan: plan.order)
    tail = parallel([_interleaved(split, budget, best.shifts) for budget in best.budgets])
    return behind_delay_line(problem, delay + best.shifts * split.period, tail)


def _plan(split: Phases, room: float, max_order: int) -> _Plan | None:
    """The plan with the fewest shifts at which every group's budget suffices, if it is within `max_order`."""
    # Every term takes a state, except that a dominant one may share those of another.
    terms = sum(len(group.terms) for group in split.groups)
    if terms > 2 * max_order:
        return None

    budgets = [ResidueBudget.of(group, room) for group in split.groups]
    ring_states = sum(budget.order for budget in budgets)
    max_shifts = max_order - ring_states
    start = 0
    while start <= max_shifts:
        stop = min(BATCH_GROWTH * (start + 1), max_shifts + 1)
        batch = np.arange(start, stop)
        suffices = np.all([budget.suffices(batch) for budget in budgets], axis=0)
        if suffices.any():
            shifts = int(batch[suffices.argmax()])
            return _Plan(budgets, shifts, order=ring_states + shifts)
        start = stop
    return None


def _interleaved(split: Phases, budget: ResidueBudget, shifts: int) -> Network:
    """One group's phases, with a layer of states for each phase of the period.

    Each layer hands its contents to the next, and the last applies the rings' A on the way back to the first.
    """
    ring_A, ring_feed, ring_taps = budget.matrices(shifts)
    group = budget.group
    period = split.period
    layer_size = len(ring_feed)
    order = period * layer_size
    # As a NumPy number, its powers overflow without an exception.
    modulus = np.float64(abs(group.terms[0].mode.pole))

    last_to_first = sparse.eye_array(period, k=period - 1)
    A = sparse.kron(last_to_first, ring_A * modulus**period, format="csr")
    if period > 1:
        A = A + sparse.eye_array(order, k=-layer_size)

    B = np.zeros((order, 1))
    B[:layer_size, 0] = ring_feed

    gains = split.radius**group.phases * modulus ** (period * shifts)
    taps = np.zeros((period, layer_size))
    taps[group.phases] = ring_taps * gains[:, None]
    return Network(A, B, taps.reshape(1, order), [[0.0]])
