"""From a filter to its realizations: decide which kind to look for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from posreal.base.errors import ImpossibleError, NotFoundError
from posreal.base.progress import quiet
from posreal.base.tolerances import DEFAULT_TOLERANCE
from posreal.systems.cancellation import as_meant
from posreal.systems.other_libraries import as_system
from posreal.systems.system import System, discrete_system

from .analysis.discrete.long_filters import is_long, long_verdict, needed_delays
from .analysis.verdict import Verdict
from .given import as_given, can_stand_as_given, given_fault
from .methods import METHODS
from .methods.problem import MAX_ORDER, Goal, Problem
from .options import GIVEN, check_options, check_tolerance
from .realization import Realization
from .searches import search_for


def realize(
    system: Any,
    *,
    method: str | None = None,
    strict: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    max_order: int | None = None,
    effort: float = 1.0,
    progress: Callable[[str], None] | None = None,
) -> Realization:
    """A nonnegative realization of `system`, with as few states as can be found.

    `system` is a `System`, or a scipy.signal or python-control object. A state space that is already nonnegative is
    kept as it stands, unless `method` names one method to use in place of all that apply. A filter with no positive
    realization becomes a difference of positive ones, unless `strict` is set; the result's `notes` say so and why.

    The result's response is within `tolerance` times the peak of the filter's. `max_order` limits the number of states
    (4096 by default), `effort` scales the budgets of the numerical searches, and `progress` is called with
    a line of text as each step begins.

    Raises `ImpossibleError` if a positive realization is required and none exists, and `NotFoundError` if none was
    found within the limits.

    >>> from posreal import System, realize
    >>> realize(System(b=[0.25], a=[1, -1, 0.25])).A.tolist()
    [[0.5, 0.0], [1.0, 0.5]]
    """
    meant = as_meant(as_system(system))
    found = candidates(
        meant,
        goal="order",
        method=method,
        strict=strict,
        tolerance=tolerance,
        max_order=max_order,
        effort=effort,
        progress=progress,
    )
    return found[0]


def judge(system: System, tolerance: float = DEFAULT_TOLERANCE) -> Verdict:
    """Whether `system` has a positive realization."""
    check_tolerance(tolerance)
    fault = given_fault(system)
    if fault is None:
        return Verdict("yes", "the matrices are nonnegative as given")
    if system.large_network:
        return Verdict("unknown", f"{fault}, and the state space is too large to look for another")
    if is_long(system.transfer):
        return long_verdict(system.transfer, tolerance, lambda tail: judge(discrete_system(tail), tolerance))
    return search_for(system, Problem(system.transfer, tolerance), None).verdict


def candidates(
    system: System,
    *,
    goal: Goal,
    method: str | None = None,
    strict: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    max_order: int | None = None,
    effort: float = 1.0,
    progress: Callable[[str], None] | None = None,
) -> list[Realization]:
    """Checked realizations: the smallest one and, for hardware, a few more that may be cheap. See `realize`."""
    check_options(system, method, strict, tolerance, max_order, effort)
    if method == GIVEN or (method is None and can_stand_as_given(system, max_order)):
        return [as_given(system, tolerance, max_order)]

    limit = MAX_ORDER if max_order is None else int(max_order)
    if is_long(system.transfer) and (delays := needed_delays(system.transfer, tolerance)) > limit:
        raise NotFoundError(
            f"the filter's taps need at least {delays} delays, and each is a state; the limit is {limit} states. "
            "To go on, raise --max-order"
        )
    problem = Problem(system.transfer, tolerance, max_order=limit, effort=effort, goal=goal, progress=progress or quiet)
    search = search_for(system, problem, method)
    if method and METHODS[method].signed:
        return search.difference()

    problem.progress("Testing whether a positive realization exists")
    verdict = search.verdict
    must_be_positive = strict or method is not None
    if verdict.answer == "no":
        if must_be_positive:
            raise _impossible(verdict, method, strict)
        return search.difference(f"No positive realization exists: {verdict.reason}")

    try:
        return search.positive()
    except NotFoundError:
        if must_be_positive or max_order is not None:
            raise
    not_found = f"No positive realization of up to {limit} states was found"
    if verdict.answer == "yes":
        return search.difference(f"{not_found}, although one exists")
    return search.difference(f"{not_found} ({verdict.reason})")


def _impossible(verdict: Verdict, method: str | None, strict: bool) -> ImpossibleError:
    flags = []
    if method:
        flags.append("--method")
    if strict:
        flags.append("--strict")
    return ImpossibleError(
        f"no positive realization exists: {verdict.reason}. "
        f"Run without {' and '.join(flags)} for a difference of two positive filters"
    )
