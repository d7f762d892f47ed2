"""One cycle of equal stages for each pair of poles and one stage for each real pole, in a line with an Erlang tail."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Complexes, Floats
from posreal.base.tolerances import SOLVER_NOISE, TIE
from posreal.systems.transfer import Transfer

from ...analysis.continuous.bounds import ring_size
from ...analysis.continuous.coordinates import Cascade, cascade
from ...network import Network
from ..constructions.cycles import Cycle, follow_cycles, line_matrix, line_poles
from ..constructions.rate_search import resampled, solved_rates
from ..constructions.stages import follow_stages, negative_taps, positive_taps, rate_range, row_lengths
from ..problem import Cause, Declined, Problem
from .one_input import for_one_input

# The sizes of the cycles that are tried, as multiples of the least, rounded up. The second adds one stage.
GROWTHS = (1.0, 1.001, 1.15, 1.3, 1.6, 2.0)
# The tail may stand between two poles if the first is this many times as fast as the second.
SPEED_GAP = 1.5

# An equal tail's rate is one of a grid, from half the slowest pole's rate to this many times the fastest pole's.
MAX_RATE_RATIO = 4096
RATES_PER_OCTAVE = 6
# A tail is checked at every length up to this, at every second up to twice this, and so on.
LENGTHS_CHECKED = 64

# Rates of their own are sought for this many of the best plans, in tails up to this long.
OPTIMIZED_PLANS = 3
MAX_OPTIMIZED_TAIL = 64
# Equal rates are a saddle point, so the logarithms of a guess are tilted by this much at each end.
TILT = 0.1


@for_one_input
def monocyclic(problem: Problem) -> Iterator[Network]:
    """Realize any filter that has a positive realization, given enough states, as a line of cycles.

    Let the dominant pole be -c. A real pole is one stage. A pair -a +- ib is a cycle of m equal stages, with

        b < (a - c) cot(pi / m),

    so that the cycle decays faster than the dominant pole. The cycles stand in a line, the fastest first, and the
    input enters the first stage. This fixes the tap of every stage, but some may be negative. So a tail of further
    stages goes into the line. If they are fast and many enough, every tap is nonnegative. With equal rates, the tail
    is an Erlang distribution.

    Source: Mocanu and Commault, "Sparse representations of phase-type distributions" (1999), as BuTools credits it
    for `MonocyclicPHFromME`. The search for the sizes of the cycles, the place of the tail and each of its rates is
    posreal's own.
    """
    form = cascade(problem.transfer)
    poles = line_poles(problem.transfer, form.origin)
    if any(pole.imag and pole.real >= 0 for pole in poles):
        raise Declined("no real pole dominates the complex ones")
    least = [_least_size(pole) for pole in poles]
    if sum(least) > problem.max_order:
        raise Declined(f"its cycles need {sum(least)} states", Cause.ORDER)

    plans = _plans_with_equal_tails(form, poles, least, problem.max_order)
    plans.sort(key=lambda plan: plan.order)
    if problem.goal == "order" and problem.effort:
        plans += [_with_shorter_tail(form, plan, problem.min_order) for plan in plans[:OPTIMIZED_PLANS]]
        plans.sort(key=lambda plan: plan.order)

    for plan in plans:
        network = _network(problem.transfer, form, plan)
        if network.order <= problem.max_order and problem.fits(network):
            yield network
            return
    raise Declined(f"no tail was found that clears the signs within {problem.max_order} states", Cause.ORDER)


@dataclass(frozen=True, eq=False)
class _Plan:
    """The stages of a line."""

    cycles: list[Cycle]
    cut: int  # how many cycles come before the tail
    tail: Floats  # the rate of each of its stages

    @property
    def order(self) -> int:
        return sum(cycle.size for cycle in self.cycles) + len(self.tail)


@dataclass(frozen=True, eq=False)
class _AroundTail:
    """What the cycles on both sides of the tail do, whatever the tail is."""

    taps_before: Complexes  # [stage][output]
    links_before: Floats
    entering: Complexes  # the vector that enters the tail
    rows_after: Complexes  # times the vector that leaves the tail, these give the later taps, stage by stage
    links_after: Floats

    @classmethod
    def of(cls, form: Cascade, cycles: list[Cycle], cut: int) -> _AroundTail:
        outputs, degree = form.C.shape
        taps, entering, links_before = follow_cycles(form, cycles[:cut], form.start[:, None], poles_done=0)
        # The later taps are linear in what leaves the tail, so follow each coordinate that can still be nonzero.
        poles_done = sum(cycle.degree for cycle in cycles[:cut])
        coordinates = np.diag(np.arange(degree) >= poles_done).astype(complex)
        rows, _, links_after = follow_cycles(form, cycles[cut:], coordinates, poles_done)
        return cls(taps.reshape(-1, outputs), links_before, entering[:, 0], rows.reshape(-1, degree), links_after)


def _least_size(pole: complex) -> int:
    """The fewest stages of a cycle that decays strictly faster than the dominant pole."""
    if not pole.imag:
        return 1
    return math.floor(ring_size(-pole.real, pole.imag) * (1 + TIE)) + 1


def _plans_with_equal_tails(form: Cascade, poles: list[complex], least_sizes: list[int], max_order: int) -> list[_Plan]:
    """A plan for each size of the cycles and each place of the tail, unless it is far longer than an earlier one."""
    plans = []
    best_order = max_order
    for sizes in _sizes_to_try(least_sizes):
        cycles = [Cycle.of(pole, size) for pole, size in zip(poles, sizes, strict=True)]
        for cut in _cuts_to_try(poles):
            # Rates of their own may yet shorten a tail that is a quarter too long.
            limit = best_order + best_order // 4 + 2
            plan = _with_equal_tail(form, cycles, cut, limit)
            if plan is not None:
                plans.append(plan)
                best_order = min(best_order, plan.order)
    return plans


def _sizes_to_try(least_sizes: list[int]) -> list[list[int]]:
    options = []
    for growth in GROWTHS:
        sizes = [1 if size == 1 else math.ceil(size * growth) for size in least_sizes]
        if sizes not in options:
            options.append(sizes)
    return options


def _cuts_to_try(poles: list[complex]) -> list[int]:
    """A slow tail does more for each state, but only after the poles that are faster than it."""
    cuts = [0]
    for cut in range(1, len(poles) - 1):
        speed_before = abs(poles[cut - 1])
        speed_after = abs(poles[cut])
        if speed_after > 0 and speed_before > SPEED_GAP * speed_after:
            cuts.append(cut)
    return cuts


def _with_equal_tail(form: Cascade, cycles: list[Cycle], cut: int, max_order: int) -> _Plan | None:
    """The plan with the shortest tail of equal rates that leaves no tap negative. All rates are tried at once."""
    max_length = max_order - sum(cycle.size for cycle in cycles)
    if max_length < 0:
        return None
    with np.errstate(all="ignore"):
        around = _AroundTail.of(form, cycles, cut)
    if not np.isfinite(around.rows_after).all():
        return None
    # The tail cannot mend a tap before it.
    if around.taps_before.real.min(initial=0) < -SOLVER_NOISE * abs(around.taps_before).max(initial=0):
        return None

    rates = _rate_grid(form)
    vectors = np.tile(around.entering, (len(rates), 1))
    for length in range(max_length + 1):
        check_every = 1 + length // LENGTHS_CHECKED
        if length % check_every == 0:
            is_long_enough = _has_no_negative_tap(around.rows_after, vectors)
            if is_long_enough.any():
                return _Plan(cycles, cut, np.full(length, rates[is_long_enough.argmax()]))

        # Add a stage. A rate is out once a tap of the tail itself is negative.
        is_in = _has_no_negative_tap(form.C, vectors)
        if not is_in.any():
            break
        rates = rates[is_in]
        vectors = vectors[is_in]
        vectors = vectors @ form.A.T + rates[:, None] * vectors
        vectors /= row_lengths(vectors)[:, None]
    return None


def _rate_grid(form: Cascade) -> Floats:
    slow, fast = rate_range(form)
    lowest = slow / 2
    highest = fast * MAX_RATE_RATIO
    octaves = math.log2(highest / lowest)
    return np.geomspace(lowest, highest, math.ceil(RATES_PER_OCTAVE * octaves))


def _has_no_negative_tap(rows: Complexes, vectors: Complexes) -> Array:
    """For each vector, whether all its taps row @ vector are nonnegative, up to rounding."""
    taps = (vectors @ rows.T).real
    term_sizes = abs(vectors) @ abs(rows.T)
    return np.asarray((taps >= -SOLVER_NOISE * term_sizes).all(axis=1))


def _with_shorter_tail(form: Cascade, plan: _Plan, min_order: int) -> _Plan:
    """The plan with a rate of its own for each stage of the tail, whose length is bisected."""
    if not 1 < len(plan.tail) <= MAX_OPTIMIZED_TAIL:
        return plan
    violations = partial(_violations, form, _AroundTail.of(form, plan.cycles, plan.cut))
    cycle_stages = plan.order - len(plan.tail)
    low = max(1, min_order - cycle_stages)
    high = len(plan.tail) - 1
    while low <= high:
        length = (low + high + 1) // 2
        guess = resampled(plan.tail, length) * np.exp(np.linspace(TILT, -TILT, length))
        rates = next(solved_rates(violations, [guess]), None)
        if rates is None:
            low = length + 1
        else:
            plan = replace(plan, tail=rates)
            high = length - 1
    return plan


def _violations(form: Cascade, around: _AroundTail, rates: Floats) -> Floats:
    """For each trial of the tail's rates, the negative taps in the tail and after it."""
    vectors, _ = follow_stages(form, around.entering, rates)
    in_tail = negative_taps(form.C, vectors[:, :-1])
    after_tail = negative_taps(around.rows_after, vectors[:, -1:])
    return np.hstack([in_tail, after_tail])


def _network(transfer: Transfer, form: Cascade, plan: _Plan) -> Network:
    around = _AroundTail.of(form, plan.cycles, plan.cut)
    (vectors,), (tail_links,) = follow_stages(form, around.entering, plan.tail[None])

    tail = [Cycle(1, rate) for rate in plan.tail]
    line = plan.cycles[: plan.cut] + tail + plan.cycles[plan.cut :]
    A = line_matrix(form, line, np.r_[around.links_before, tail_links, around.links_after])

    taps_before = np.maximum(around.taps_before.real, 0)
    taps_in_tail = positive_taps(vectors[:-1], form.C.T)
    taps_after = positive_taps(around.rows_after, vectors[-1]).reshape(-1, len(form.C))
    taps = np.vstack([taps_before, taps_in_tail, taps_after])
    return Network(A, sparse.eye_array(len(taps), 1), taps.T, transfer.polynomial_part()[0]).pruned()
