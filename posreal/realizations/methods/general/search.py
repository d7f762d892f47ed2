"""Numerical order reduction, from seeded starts, on the filter and on the tails that a delay line leaves."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...network import Network
from ..constructions.delay import behind_delay_line
from ..constructions.edges import SOLVED, Fit, descend, first_guess
from ..constructions.normal import NormalForm, normal_form
from ..problem import ROUNDING, Declined, Problem

# The budget at an effort of 1, in solver steps on a small problem.
STEPS = {"order": 5000, "hardware": 700}
STEPS_PER_START = 150
# The most states that are fitted at once, and the most equations.
MAX_STATES, MAX_EQUATIONS = 32, 600
# The longest delay line, besides the poles at 0. Exact tails grow by some digits with each shift.
MAX_SHIFTS = 64
# A fit that stalls below this cost may be on the edge of the feasible set, with rounding on the wrong side.
NEARLY_SOLVED = {"order": 1e-13, "hardware": 1e-22}
MARGINS = (0.3, 0.05)


def search(problem: Problem) -> Iterator[Network]:
    """Yields ever smaller networks. Works in both domains and with several inputs and outputs."""
    degree = len(problem.transfer.poles)
    least, most = max(problem.min_order, degree), problem.max_order
    if problem.best_order is not None:
        # In hardware a fitted network is denser than a constructed one, so it must save several states.
        most = min(most, problem.best_order - (1 if problem.goal == "order" else 3))
    if not degree or not problem.effort:
        raise Declined("the effort is 0" if degree else "the filter has no poles")
    if least > most:
        raise Declined(f"it needs at least {least} states")
    run = _Search(problem)
    most = next((order for order in range(most, least - 1, -1) if run.shifts(order)), -1)
    if most < least:
        raise Declined(f"the filter is too large to fit; the limit is {MAX_STATES} states")
    found = run.smallest(least, most)
    if problem.goal == "order":
        found = run.on_short_tails(least, found[0].order + found[1] * run.inputs - 1 if found else most) or found
    if found is None:
        raise Declined(f"no fit of up to {most} states converged; a higher effort tries more starts")
    yield run.sparse(*found)


class _Search:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.budget = STEPS[problem.goal] * problem.effort
        self.left = self.budget
        self.rng = np.random.default_rng(0)
        self.forms: dict[tuple[int, float], NormalForm] = {}
        self.inputs = problem.transfer.shape[1]

    def smallest(self, least: int, most: int) -> tuple[Fit, int] | None:
        """The best fit and its number of shifts. Most filters meet their lower bound, so that comes first."""
        if found := self.attempt(least, share=0.2 if least < most else 1):
            return found
        best, low, high, stride = None, least + 1, most, 1
        # Far above the degree a fit is slow and seldom needed, so look just above the bound before coming down.
        for order in (least + 1, least + 3, 2 * least + 2):
            if order < high - 1 and (best := self.attempt(order, share=0.1)):
                high = order - 1
                break
        while low <= high and self.left > 0:
            order = max(low, high + 1 - stride)
            if found := self.attempt(order, share=0.4 if stride == 1 else 0.1):
                best, high, stride = found, order - 1, 2 * stride
            elif order == high:
                return best
            else:
                stride = 1
        return self.attempt(least, share=0.3) or best

    def on_short_tails(self, least: int, most: int) -> tuple[Fit, int] | None:
        """More starts on one state above the tail's degree. They are cheap, and `attempt` has time for only a few."""
        transfer, best = self.problem.transfer, None
        states = len(transfer.poles) - transfer.delay + 1
        for order in range(most, least - 1, -1):
            shifts = (order - states) // self.inputs
            if shifts <= transfer.delay + 1 or shifts not in self.shifts(order):
                break
            self.left = 0.3 * self.budget
            if not (found := self.attempt(order, share=1, options=[shifts])):
                break
            best = found
        return best

    def shifts(self, order: int) -> list[int]:
        """The lengths of delay line worth trying for a network of this order, the longest first."""
        transfer = self.problem.transfer
        degree, zeros = len(transfer.poles), transfer.delay
        if transfer.domain == "s" or zeros == degree:
            options = [0]
        else:
            rest = degree - zeros
            options = [(order - states) // self.inputs for states in (rest + 1, rest, rest + 2, rest + 4, 2 * rest + 4)]
        sizes = {k: order - k * self.inputs for k in [*options, 0] if 0 <= k <= zeros + MAX_SHIFTS}
        outputs = transfer.shape[0]
        return [
            k
            for k, states in sizes.items()
            if states <= MAX_STATES and (degree - min(k, zeros) + outputs) * (states + self.inputs) <= MAX_EQUATIONS
        ]

    def attempt(self, order: int, share: float, options: list[int] | None = None) -> tuple[Fit, int] | None:
        problem, options = self.problem, options or self.shifts(order)
        stop = max(0, self.left - share * self.budget)
        starts = 0
        problem.progress(f"Searching for a realization of order {order}")
        while options and self.left > stop:
            # Every other start is on the filter itself, where any realization can be found.
            shifts = options[starts // 2 % len(options)] if starts % 2 or 0 not in options else 0
            starts += 1
            form = self.form(shifts, MARGINS[self.rng.integers(len(MARGINS))])
            states = order - shifts * self.inputs
            if states < len(form.F):
                options.remove(shifts)
                continue
            guess = first_guess(form, states, problem.transfer.domain == "s", self.rng)
            fit = self.solve(guess, STEPS_PER_START, 0.1)
            if self.is_solved(fit, shifts) and problem.fits(self.network(fit, shifts)):
                return fit, shifts
        return None

    def is_solved(self, fit: Fit, shifts: int) -> bool:
        """A tail far below the peak carries the rounding error of the whole filter, and can be fitted no better."""
        inherited = ROUNDING * self.problem.transfer.peak / max(fit.form.gain, np.finfo(float).tiny) if shifts else 0
        return fit.cost < max(NEARLY_SOLVED[self.problem.goal], min(inherited, 1e-3) ** 2)

    def form(self, shifts: int, margin: float) -> NormalForm:
        if (shifts, margin) not in self.forms:
            self.forms[shifts, margin] = normal_form(self.problem.transfer.tail(shifts), margin)
        return self.forms[shifts, margin]

    def solve(self, fit: Fit, steps: int, damping: float) -> Fit:
        with np.errstate(all="ignore"):
            fit, taken = descend(fit, steps, damping)
        self.left -= (taken + 5) * (1 + (fit.residual.size / 100) ** 2.5)
        return fit

    def network(self, fit: Fit, shifts: int) -> Network:
        direct = np.maximum(self.problem.transfer.polynomial_part()[0], 0)
        network = fit.network(direct)
        return behind_delay_line(self.problem, shifts, network) if self.problem.transfer.domain == "z" else network

    def sparse(self, fit: Fit, shifts: int) -> Network:
        """Drop the smallest entries, in ever smaller batches, for as long as the others can make up for them."""
        self.problem.progress("Making the realization sparse")
        self.left = 0.3 * max(self.budget, STEPS[self.problem.goal])
        kept = ~np.isfinite(fit.floor)
        batch = fit.M.size
        while self.left > 0 and len(entries := np.flatnonzero(fit.free & ~kept)):
            heights = (fit.M - fit.floor).flat[entries]
            negligible = int((heights < 1e-7).sum()) if batch == fit.M.size else 0
            batch = max(1, min(batch, len(entries) // 4))
            dropped = entries[np.argsort(heights, kind="stable")[: negligible or batch]]
            trial = self.solve(fit.without(dropped), 25, 1e-4)
            if trial.cost <= max(100 * SOLVED, 2 * fit.cost) and self.problem.fits(self.network(trial, shifts)):
                fit = trial
            elif len(dropped) == 1:
                kept.flat[dropped] = True
            else:
                batch = max(1, len(dropped) // 2)
        return self.network(fit, shifts)
