"""The search for one kind of realization: compare the methods, check what they offer, and explain a failure."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from posreal.base.arrays import Floats
from posreal.base.errors import CheckError, NotFoundError
from posreal.base.tolerances import FEW_ROUNDINGS
from posreal.systems.system import System, discrete_system
from posreal.systems.transfer import Transfer
from posreal.systems.transfer.poles import is_near_circle

from .analysis.bounds import Bound, degree_bound, difference_bound, positive_bound
from .analysis.discrete.bounds import cone_bound
from .analysis.readings import Readings
from .analysis.verdict import Verdict
from .comparison import MAX_CANDIDATES, Comparison
from .methods import default_methods
from .methods.problem import Cause, Declined, Goal, Problem
from .network import Network
from .realization import Realization, ResponseError
from .time_scales import Part, assembled, has_slow_poles, parts_of

HARDWARE_CANDIDATES_PER_METHOD = 2
# The one method that keeps the leaks of slow poles, and so takes a slow filter whole.
REAL_POLES = "bidiagonal"
# It may put a delay line behind the slow states, where the words are wide. So it gets no longer one than this.
SHORT_DELAY = 8
# A part of a slow filter is left out if it is below this share of the error that is allowed.
NEGLIGIBLE_PART = 0.25


def search_for(system: System, problem: Problem, method: str | None) -> Search:
    if system.domain == "s" or not system.stable or not is_near_circle(system.poles):
        return Search(system, problem, method)
    if has_slow_poles(system.poles) and not system.advance:
        return _SlowSearch(system, problem, method)
    return Search(system, within_doubles(problem), method)


def within_doubles(problem: Problem) -> Problem:
    """With no less tolerance than the last bit of a pole takes."""
    resolution = FEW_ROUNDINGS / (1 - problem.transfer.radius)
    return replace(problem, tolerance=max(problem.tolerance, resolution))


def readings_of(system: System, tolerance: float) -> Readings:
    return Readings(system.transfer, tolerance, multiplied_out=system.form in ("ba", "tf"))


class Search:
    """Compares the methods on each reading of one filter, until a reading gives a realization."""

    def __init__(self, system: System, problem: Problem, method: str | None) -> None:
        self.system = system
        self.problem = problem
        self.method = method
        self.readings = readings_of(system, problem.tolerance)

    @cached_property
    def degree(self) -> Bound:
        return degree_bound(self.system, self.problem.tolerance)

    @cached_property
    def verdict(self) -> Verdict:
        return self.readings.verdict

    def positive(self) -> list[Realization]:
        """Realizations with no signs at all. Raises `NotFoundError`."""
        refusals = []
        is_out_of_reach = False
        for reading in self.readings.realizable():
            bound = self.degree
            cone = None
            if not self.system.advance:
                bound = positive_bound(reading, self.degree, self.problem.tolerance)
                if self.system.domain == "z":
                    cone = cone_bound(reading)
            try:
                return self._compare(_Attempt(reading, bound, signed=False, cone_bound=cone))
            except Declined as refusal:
                refusals.append(refusal)
            is_out_of_reach = bound.order > self.problem.max_order
            if is_out_of_reach:
                break
        raise self._no_positive(refusals[0], is_out_of_reach) from refusals[0]

    def difference(self, reason: str | None = None) -> list[Realization]:
        """Differences of positive ones. `reason` is for a user who did not ask for one. Raises `NotFoundError`."""
        note = _fallback_note(reason)
        refusals = []
        for reading in self.readings.all:
            bound = self.degree
            if not self.system.advance:
                bound = difference_bound(reading, self.degree, self.problem.tolerance)
            try:
                return self._compare(_Attempt(reading, bound, signed=True, fallback_note=note))
            except Declined as refusal:
                refusals.append(refusal)
        raise _no_difference(self.problem, refusals[0]) from refusals[0]

    def _compare(self, attempt: _Attempt, method: str | None = None) -> list[Realization]:
        """The best that the methods, or this one, make of one reading. Raises `Declined`."""
        method = method or self.method
        bound = attempt.bound
        if bound.order > self.problem.max_order:
            raise Declined(f"it needs at least {bound.order} states, because {bound.reason}", Cause.ORDER)

        min_order = max(bound.order, len(attempt.reading.poles))
        comparison = Comparison(
            replace(self.problem, transfer=attempt.reading, min_order=min_order),
            partial(self._checked, attempt),
            per_method=_candidates_per_method(self.problem.goal, attempt.signed),
            signed=attempt.signed,
            announce=True,
        )
        comparison.run([method] if method else default_methods(self.system.domain, attempt.signed))
        if not comparison.accepted:
            raise comparison.failure()
        return comparison.shortlist()

    def _checked(self, attempt: _Attempt, method: str, network: Network) -> Realization:
        """A method's network as a realization, with its bounds and notes. Raises `Declined` if it is none."""
        order = network.order
        bound = reachable(attempt.bound, self.degree, order)
        cone = attempt.cone_bound
        if cone is not None and cone > order:
            cone = None

        # A realization file relies on this layout: the fallback note first, and at most one note on the order, last.
        notes = bound.notes(order)
        if bound.order < order == len(attempt.reading.poles):
            notes += (f"Order {order} is the filter's degree; only an approximation could have fewer states.",)
        notes = self.system.notes + notes
        if attempt.fallback_note:
            notes = (attempt.fallback_note, *notes)

        try:
            return Realization(
                self.system,
                network,
                method,
                lower_bound=bound.order,
                cone_lower_bound=cone,
                notes=notes,
                tolerance=self.problem.tolerance,
                fallback_note=attempt.fallback_note,
            )
        except ResponseError as fault:
            raise Declined(str(fault), Cause.ACCURACY) from None
        except CheckError as fault:
            raise Declined(str(fault)) from None

    def _no_positive(self, refusal: Declined, is_out_of_reach: bool) -> NotFoundError:
        """`is_out_of_reach` says that a lower bound is above the limit, so that no other search can help."""
        verdict = self.verdict
        existence = "One exists" if verdict.answer == "yes" else f"Whether one exists is open: {verdict.reason}"
        cures = []
        if refusal.cause is Cause.ORDER:
            cures.append("raise --max-order")
        if not is_out_of_reach:
            if self.method in (None, "search"):
                cures.append("raise --effort")
            if self.method:
                cures.append("leave out --method")
        return NotFoundError(
            f"no positive realization of up to {self.problem.max_order} states was found ({refusal}). {existence}. "
            f"To go on, {' or '.join(cures)}"
        )


class _SlowSearch(Search):
    """For poles that are too near 1 for doubles: a delay line, and behind it a network for each `Part`."""

    @cached_property
    def verdict(self) -> Verdict:
        """In z, doubles cannot merge a slow pole that rounding has split. The parts can."""
        verdict = self.readings.verdict
        delay = self.problem.transfer.delay
        if verdict.answer == "yes" or (self._samples(delay) < 0).any() or self._negative_parts(delay):
            return verdict
        return Verdict("yes", "the terms of its slow poles have one, and so do the others")

    def positive(self) -> list[Realization]:
        attempt = _Attempt(self.problem.transfer, self.degree, signed=False)
        if self.method == REAL_POLES or (self.method is None and self.problem.transfer.delay <= SHORT_DELAY):
            with suppress(Declined):
                return self._compare(attempt, REAL_POLES)
        try:
            return self._from_parts(attempt, self._positive_delay())
        except Declined as refusal:
            raise self._no_positive(refusal, is_out_of_reach=False) from None

    def difference(self, reason: str | None = None) -> list[Realization]:
        attempt = _Attempt(self.problem.transfer, self.degree, signed=True, fallback_note=_fallback_note(reason))
        try:
            return self._from_parts(attempt, self.problem.transfer.delay)
        except Declined as refusal:
            raise _no_difference(self.problem, refusal) from None

    def _samples(self, delay: int) -> Floats:
        return self.problem.transfer.impulse(delay + 1)

    @property
    def _negligible(self) -> float:
        return NEGLIGIBLE_PART * self.problem.slack

    def _searches(self, delay: int) -> list[tuple[Part, Search]]:
        """For the parts that still matter behind a line of this length."""
        whole = self.problem.transfer
        parts = [part for part in parts_of(whole.tail(delay)) if part.in_z.peak > self._negligible]
        searches = []
        for part in parts:
            system = discrete_system(part.in_w)
            share = min(1, whole.peak / system.transfer.peak) / (len(parts) + 1)
            problem = replace(self.problem, transfer=system.transfer, tolerance=share * self.problem.tolerance)
            searches.append((part, Search(system, problem, self.method)))
        return searches

    def _negative_parts(self, delay: int) -> list[Part]:
        return [part for part, search in self._searches(delay) if search.verdict.answer != "yes"]

    def _positive_delay(self) -> int:
        """A line behind which the parts that have no positive realization have died away. Raises `Declined`."""
        delay = self.problem.transfer.delay
        while negative := self._negative_parts(delay):
            waits = [math.log(self._negligible / part.in_z.peak) / math.log(part.in_z.radius) for part in negative]
            delay += math.ceil(max(waits))
            if delay > self.problem.max_order:
                raise Declined(f"a delay line would take {delay} states to outlast its negative terms", Cause.ORDER)
        return delay

    def _from_parts(self, attempt: _Attempt, delay: int) -> list[Realization]:
        """The first of each part's realizations together, then the second of each, and so on. Raises `Declined`."""
        samples = self._samples(delay)
        if not attempt.signed:
            samples = np.maximum(samples, 0)  # if that is more than rounding, the check refuses the result
        try:
            choices = [
                (part, search.difference() if attempt.signed else search.positive())
                for part, search in self._searches(delay)
            ]
        except NotFoundError as refusal:
            raise Declined(str(refusal.__cause__), Cause.ORDER) from None

        found = []
        refusals = []
        for rank in range(max((len(realizations) for _, realizations in choices), default=1)):
            chosen = [(part, realizations[min(rank, len(realizations) - 1)]) for part, realizations in choices]
            network = assembled(samples, [part.restored(realization.network) for part, realization in chosen])
            method = chosen[0][1].method if chosen else "fir"
            try:
                if network.order > self.problem.max_order:
                    raise Declined(f"it needs {network.order} states", Cause.ORDER)
                found.append(self._checked(attempt, method, network))
            except Declined as refusal:
                refusals.append(refusal)
        if not found:
            raise refusals[0]
        return found


def _fallback_note(reason: str | None) -> str | None:
    return None if reason is None else f"{reason}. This is a difference of two positive filters."


def _no_difference(problem: Problem, refusal: Declined) -> NotFoundError:
    return NotFoundError(
        f"no difference of positive filters with up to {problem.max_order} states was found ({refusal}). "
        "To go on, raise --max-order or --tolerance"
    )


@dataclass(frozen=True, eq=False)
class _Attempt:
    """One reading of the filter, the kind of realization that is wanted of it, and what is known of that kind."""

    reading: Transfer
    bound: Bound
    signed: bool
    cone_bound: int | None = None
    fallback_note: str | None = None


def _candidates_per_method(goal: Goal, signed: bool) -> int:
    if goal == "order":
        return 1
    # A single signed method runs, so it may fill the whole shortlist.
    return MAX_CANDIDATES if signed else HARDWARE_CANDIDATES_PER_METHOD


def reachable(bound: Bound, degree: Bound, order: int) -> Bound:
    """`bound`, unless the tolerance has let a network of this order slip below one that rests on the poles."""
    if bound.order <= order:
        return bound
    return Bound(min(degree.order, order))
