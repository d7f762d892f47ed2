"""A numerical search for a small realization, on the filter and on the tails that a delay line leaves."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from posreal.base.tolerances import MANY_ROUNDINGS, TINY

from ...network import Network
from ..constructions.cone_fit import SOLVED_COST, ConeFit, descend, first_guess
from ..constructions.delay_line import behind_delay_line
from ..constructions.normal_form import NormalForm, normal_form
from ..problem import Cause, Declined, Problem

# For each goal, the budget at an effort of 1, in solver steps on a small problem.
BUDGET = {"order": 5000, "hardware": 700}
# A start costs this many steps besides its own. A step costs 1 + (equations / SMALL_PROBLEM)^COST_EXPONENT.
STEPS_TO_SET_UP = 5
SMALL_PROBLEM = 100
COST_EXPONENT = 2.5

# The parts of the budget that an attempt at one order may use.
SHARE_AT_BOUND = 0.2
SHARE_FOR_JUMP = 0.1  # far below the best order known
SHARE_FOR_NEXT = 0.4  # one state below it
SHARE_FOR_RETRY = 0.3  # at the lower bound again, or on a short tail
SHARE_FOR_THINNING = 0.3

# The steps and the first damping from a random start, and from a solution that has lost some entries.
STEPS_PER_START = 150
START_DAMPING = 0.1
STEPS_PER_REPAIR = 25
REPAIR_DAMPING = 1e-4
# Each start puts the origin of its normal form at one of these margins.
MARGINS = (0.3, 0.05)

# The most states that are fitted at once, and the most equations.
MAX_STATES = 32
MAX_EQUATIONS = 600
# The longest delay line, besides the poles at 0. Exact tails grow by some digits with each shift.
MAX_SHIFTS = 64
# The states that a fit must save. In hardware a fitted network is denser than a constructed one.
LEAST_SAVING = {"order": 1, "hardware": 3}

# A fit that stalls below this cost may be on the edge of the feasible set, with rounding on the wrong side.
NEARLY_SOLVED_COST = {"order": 1e-13, "hardware": 1e-22}
# However faint a tail is, its fit may be off by no more than this part of it.
MAX_TAIL_ERROR = 1e-3
# Entries this near their floor are dropped all at once.
NEGLIGIBLE_ENTRY = 1e-7


def search(problem: Problem) -> Iterator[Network]:
    """Fit a nonnegative realization of the least order that a budget of solver steps finds.

    Let (F, G, H) be a minimal realization of the filter. Nonnegative matrices (A, B, C) realize it too if

        F P = P A,    G = P B,    H P = C

    for some P, whose columns span a cone that the state never leaves. These equations are solved by damped least
    squares from seeded starts, so results repeat. In discrete time, some starts give the first samples to a delay line
    and fit only the tail, which takes fewer unknowns. At last, as many entries as possible are set to zero.

    It works in both domains, and with several inputs and outputs.

    Source: the cone is that of Ohta and others (1984), as theorem 2.1 of Kim and Ryou (2012) states it, and the
    delay line is lemma 2.1 of Czaja, Jaming and Matolcsi (2008). The solver and the plan of the search are posreal's
    own.
    """
    degree = len(problem.transfer.poles)
    if not degree:
        raise Declined("the filter has no poles")
    if not problem.effort:
        raise Declined("the effort is 0")

    least = max(problem.min_order, degree)
    most = problem.max_order
    if problem.best_order is not None:
        most = min(most, problem.best_order - LEAST_SAVING[problem.goal])
    if least > most:
        raise Declined(f"it needs at least {least} states", Cause.ORDER)

    searcher = _Searcher(problem)
    while most >= least and not searcher.shifts_worth_trying(most):
        most -= 1
    if most < least:
        raise Declined(f"the filter is too large to fit; the limit is {MAX_STATES} states", Cause.ORDER)

    best = searcher.smallest(least, most)
    if problem.goal == "order":
        to_beat = most if best is None else best.order - 1
        best = searcher.smallest_on_short_tails(least, to_beat) or best
    if best is None:
        raise Declined(f"no fit of up to {most} states converged; a higher effort tries more starts", Cause.ORDER)
    yield searcher.thinned(best)


@dataclass(frozen=True, eq=False)
class _Solution:
    """A fit of the tail that a delay line of `shifts` samples leaves."""

    fit: ConeFit
    shifts: int
    order: int  # of the delay line and the fit together


class _Searcher:
    """One search: its random numbers, and what is left of its budget."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.transfer = problem.transfer
        self.outputs, self.inputs = problem.transfer.shape
        self.budget = BUDGET[problem.goal] * problem.effort
        self.steps_left = self.budget
        self.rng = np.random.default_rng(0)
        self.forms: dict[tuple[int, float], NormalForm] = {}

    def smallest(self, least: int, most: int) -> _Solution | None:
        """The smallest solution found between these orders."""
        # Most filters meet their lower bound, so that comes first.
        at_bound = self._attempt(least, share=SHARE_AT_BOUND if least < most else 1)
        if at_bound is not None:
            return at_bound

        best = self._just_above_bound(least, most)
        highest = most if best is None else best.order - 1
        # Come down in strides that double while they succeed.
        stride = 1
        while highest > least and self.steps_left > 0:
            order = max(least + 1, highest + 1 - stride)
            found = self._attempt(order, share=SHARE_FOR_NEXT if stride == 1 else SHARE_FOR_JUMP)
            if found is not None:
                best = found
                highest = order - 1
                stride *= 2
            elif order == highest:
                return best
            else:
                stride = 1
        return self._attempt(least, share=SHARE_FOR_RETRY) or best

    def _just_above_bound(self, least: int, most: int) -> _Solution | None:
        """Far above the degree a fit is slow and seldom needed, so a few low orders are tried before coming down."""
        for order in (least + 1, least + 3, 2 * least + 2):
            if order < most - 1:
                found = self._attempt(order, share=SHARE_FOR_JUMP)
                if found is not None:
                    return found
        return None

    def smallest_on_short_tails(self, least: int, most: int) -> _Solution | None:
        """More starts on one state above the tail's degree. They are cheap, and `smallest` has time for only a few."""
        delay = self.transfer.delay
        tail_states = len(self.transfer.poles) - delay + 1
        best = None
        for order in range(most, least - 1, -1):
            shifts = (order - tail_states) // self.inputs
            if shifts <= delay + 1 or shifts not in self.shifts_worth_trying(order):
                break
            self.steps_left = SHARE_FOR_RETRY * self.budget
            found = self._attempt(order, share=1, shift_options=[shifts])
            if found is None:
                break
            best = found
        return best

    def shifts_worth_trying(self, order: int) -> list[int]:
        """The lengths of delay line to try for a network of this order, the likeliest first."""
        tail_degree = len(self.transfer.poles) - self.transfer.delay
        options = []
        if self.transfer.domain == "z" and tail_degree:
            for tail_states in (tail_degree + 1, tail_degree, tail_degree + 2, tail_degree + 4, 2 * tail_degree + 4):
                options.append((order - tail_states) // self.inputs)
        options.append(0)
        return [shifts for shifts in dict.fromkeys(options) if self._is_within_limits(order, shifts)]

    def _is_within_limits(self, order: int, shifts: int) -> bool:
        delay = self.transfer.delay
        if not 0 <= shifts <= delay + MAX_SHIFTS:
            return False
        states = order - shifts * self.inputs
        degree = len(self.transfer.poles) - min(shifts, delay)
        equations = (degree + self.outputs) * (states + self.inputs)
        return states <= MAX_STATES and equations <= MAX_EQUATIONS

    def _attempt(self, order: int, share: float, shift_options: list[int] | None = None) -> _Solution | None:
        """Try new starts at this order until one succeeds, or this share of the budget is spent."""
        options = shift_options or self.shifts_worth_trying(order)
        stop_at = max(0, self.steps_left - share * self.budget)
        self.problem.progress(f"Searching for a realization of order {order}")
        starts = 0
        while options and self.steps_left > stop_at:
            # Every other start is on the filter itself, where any realization can be found.
            is_on_filter = starts % 2 == 0 and 0 in options
            shifts = 0 if is_on_filter else options[starts // 2 % len(options)]
            starts += 1

            margin = MARGINS[self.rng.integers(len(MARGINS))]
            form = self._form(shifts, margin)
            states = order - shifts * self.inputs
            if states < len(form.F):
                options.remove(shifts)
                continue

            guess = first_guess(form, states, free_diagonal=self.transfer.domain == "s", rng=self.rng)
            fit = self._solve(guess, STEPS_PER_START, START_DAMPING)
            if self._is_solved(fit, shifts) and self.problem.fits(self._network(fit, shifts)):
                return _Solution(fit, shifts, order)
        return None

    def _form(self, shifts: int, margin: float) -> NormalForm:
        if (shifts, margin) not in self.forms:
            self.forms[shifts, margin] = normal_form(self.transfer.tail(shifts), margin)
        return self.forms[shifts, margin]

    def _solve(self, fit: ConeFit, steps: int, damping: float) -> ConeFit:
        """Descend from `fit`, and charge the budget for it."""
        with np.errstate(all="ignore"):
            fit, steps_taken = descend(fit, steps, damping)
        cost_per_step = 1 + (fit.residual.size / SMALL_PROBLEM) ** COST_EXPONENT
        self.steps_left -= (steps_taken + STEPS_TO_SET_UP) * cost_per_step
        return fit

    def _is_solved(self, fit: ConeFit, shifts: int) -> bool:
        allowed_cost = NEARLY_SOLVED_COST[self.problem.goal]
        if shifts:
            # A tail far below the peak carries the rounding error of the whole filter, and can be fitted no better.
            inherited_error = MANY_ROUNDINGS * self.transfer.peak / max(fit.form.gain, TINY)
            allowed_cost = max(allowed_cost, min(inherited_error, MAX_TAIL_ERROR) ** 2)
        return fit.cost < allowed_cost

    def _network(self, fit: ConeFit, shifts: int) -> Network:
        direct = np.maximum(self.transfer.polynomial_part()[0], 0)
        tail = fit.network(direct)
        if self.transfer.domain == "s":
            return tail
        return behind_delay_line(self.problem, shifts, tail)

    def thinned(self, solution: _Solution) -> Network:
        """Drop the smallest entries, in ever smaller batches, for as long as the others can make up for them."""
        self.problem.progress("Making the realization sparse")
        self.steps_left = SHARE_FOR_THINNING * max(self.budget, BUDGET[self.problem.goal])
        fit = solution.fit
        is_needed = ~np.isfinite(fit.floor)
        batch = fit.M.size
        is_first_round = True
        while self.steps_left > 0:
            entries = np.flatnonzero(fit.free & ~is_needed)
            if not len(entries):
                break
            heights = (fit.M - fit.floor).flat[entries]
            negligible = int((heights < NEGLIGIBLE_ENTRY).sum()) if is_first_round else 0
            is_first_round = False
            batch = max(1, min(batch, len(entries) // 4))
            lowest_first = entries[np.argsort(heights, kind="stable")]
            dropped = lowest_first[: negligible or batch]

            repaired = self._repaired(fit.without(dropped), solution.shifts, former_cost=fit.cost)
            if repaired is not None:
                fit = repaired
            elif len(dropped) == 1:
                is_needed.flat[dropped] = True
            else:
                batch = len(dropped) // 2
        return self._network(fit, solution.shifts)

    def _repaired(self, fit: ConeFit, shifts: int, former_cost: float) -> ConeFit | None:
        """A fit that has lost entries, if the others bring it back to about its former cost, or to rounding."""
        fit = self._solve(fit, STEPS_PER_REPAIR, REPAIR_DAMPING)
        allowed_cost = max(100 * SOLVED_COST, 2 * former_cost)
        if fit.cost <= allowed_cost and self.problem.fits(self._network(fit, shifts)):
            return fit
        return None
