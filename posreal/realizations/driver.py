"""Try the methods that apply, check what they offer, and keep the best."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

from posreal.base.errors import ImpossibleError, InputError, NotFoundError
from posreal.systems.other_libraries import as_system
from posreal.systems.system import System

from .analysis.bounds import Bound, degree_bound, difference_bound, positive_bound
from .analysis.discrete.bounds import cone_bound
from .analysis.readings import Readings
from .analysis.verdict import Verdict
from .comparison import Contest
from .methods import METHODS
from .methods.problem import MAX_ORDER, Problem
from .network import Network
from .options import GIVEN, check_options, check_tolerance
from .realization import TOLERANCE, Realization, sign_fault

# A given network up to this order gets every lower bound; above it, exact arithmetic takes seconds.
MAX_BOUNDED_ORDER = 32
DIFFERENCE_NOTE = "This is a difference of two positive filters."


def realize(
    system: Any,
    *,
    method: str | None = None,
    strict: bool = False,
    tolerance: float = TOLERANCE,
    max_order: int | None = None,
    effort: float = 1.0,
    progress: Callable[[str], None] | None = None,
) -> Realization:
    """A nonnegative realization of `system`, with as few states as can be found.

    `system` is a `System`, or a scipy.signal or python-control object. A state space that is already nonnegative is
    kept as it stands, unless `method` names one method to use in place of all that apply. A filter with no positive
    realization becomes a difference of positive ones, unless `strict` is set; the result's `notes` say so and why.

    The result's response is within `tolerance` times the peak of the filter's. `max_order` limits the number of states
    (4096 by default), `effort` scales the budget of the numerical search (0 skips it), and `progress` is called with
    a line of text as each step begins.

    Raises `ImpossibleError` if a positive realization is required and none exists, and `NotFoundError` if none was
    found within the limits.

    >>> realize(System(b=[0.25], a=[1, -1, 0.25])).A.tolist()
    [[0.5, 0.0], [1.0, 0.5]]
    """
    found = candidates(
        as_system(system),
        goal="order",
        method=method,
        strict=strict,
        tolerance=tolerance,
        max_order=max_order,
        effort=effort,
        progress=progress,
    )
    return found[0]


def judge(system: System, tolerance: float = TOLERANCE) -> Verdict:
    """Whether `system` has a positive realization."""
    check_tolerance(tolerance)
    if _given_fault(system) is None:
        return Verdict("yes", "the matrices are nonnegative as given")
    if system.large_network:
        return Verdict("unknown", f"{_given_fault(system)}, and the state space is too large to look for another")
    return _readings(system, tolerance).verdict


def candidates(
    system: System,
    *,
    goal: Literal["order", "hardware"],
    method: str | None = None,
    strict: bool = False,
    tolerance: float = TOLERANCE,
    max_order: int | None = None,
    effort: float = 1.0,
    progress: Callable[[str], None] | None = None,
) -> list[Realization]:
    """Checked realizations: the smallest one or, for hardware, a few that may be cheap. See `realize`."""
    check_options(system, method, strict, tolerance, max_order, effort)
    limit = MAX_ORDER if max_order is None else int(max_order)
    if method == GIVEN or (method is None and _fits_as_given(system, max_order)):
        return [_as_given(system, tolerance, max_order)]
    problem = Problem(system.transfer, tolerance, 0, limit, effort, goal, progress or (lambda message: None))
    readings = _readings(system, tolerance)
    if method and METHODS[method].signed:
        return _difference(system, problem, readings, method, ())
    problem.progress("Testing whether a positive realization exists")
    verdict = readings.verdict
    why = f"no positive realization exists: {verdict.reason}"
    if verdict.answer == "no" and (strict or method):
        cure = "without --strict" if not method else "without --method" + " and --strict" * strict
        raise ImpossibleError(f"{why}. Run {cure} for a difference of two positive filters")
    if verdict.answer != "no":
        try:
            return _positive(system, problem, readings, method)
        except NotFoundError:
            if strict or method or max_order is not None:
                raise
        why = f"no positive realization of up to {limit} states was found"
        why += ", although one exists" if verdict.answer == "yes" else f" ({verdict.reason})"
    note = f"{why[0].upper()}{why[1:]}. {DIFFERENCE_NOTE}"
    return _difference(system, problem, readings, None, (note,))


def _readings(system: System, tolerance: float) -> Readings:
    return Readings(system.transfer, tolerance, multiplied_out=system.form in ("ba", "tf"))


def _positive(system: System, problem: Problem, readings: Readings, method: str | None) -> list[Realization]:
    tolerance, degree = problem.tolerance, degree_bound(system, problem.tolerance)
    failure = ""
    for reading in readings.realizable():
        bound = degree if system.advance else positive_bound(reading, degree, tolerance)
        cone = cone_bound(reading) if system.domain == "z" and not system.advance else None
        contest = Contest(system, replace(problem, transfer=reading), bound, degree, cone_bound=cone)
        if found := contest.run(_names(system, method, signed=False)):
            return found
        failure = failure or contest.failure()
        if bound.order > problem.max_order:
            break
    verdict = readings.verdict
    known = "One exists" if verdict.answer == "yes" else f"Whether one exists is open: {verdict.reason}"
    cures = ["raise --max-order"] * ("states" in failure)
    if bound.order <= problem.max_order:
        cures += ["raise --effort"] * (method in (None, "search")) + ["leave out --method"] * bool(method)
    raise NotFoundError(
        f"no positive realization of up to {problem.max_order} states was found ({failure}). {known}. "
        f"To go on, {' or '.join(cures)}"
    )


def _difference(
    system: System, problem: Problem, readings: Readings, method: str | None, notes: tuple[str, ...]
) -> list[Realization]:
    tolerance, degree = problem.tolerance, degree_bound(system, problem.tolerance)
    failure = ""
    for reading in readings.all:
        bound = degree if system.advance else difference_bound(reading, degree, tolerance)
        contest = Contest(system, replace(problem, transfer=reading), bound, degree, notes=notes, signed=True)
        if found := contest.run(_names(system, method, signed=True)):
            return found
        failure = failure or contest.failure()
    raise NotFoundError(
        f"no difference of positive filters with up to {problem.max_order} states was found ({failure}). "
        "To go on, raise --max-order or --tolerance"
    )


def _names(system: System, method: str | None, signed: bool) -> list[str]:
    usual = (name for name, entry in METHODS.items() if entry.by_default and entry.signed == signed)
    return [method] if method else [name for name in usual if system.domain in METHODS[name].domains]


def _given_fault(system: System) -> str | None:
    return sign_fault(system.network, system.domain) if system.network else "the filter is not a state space"


def _fits_as_given(system: System, max_order: int | None) -> bool:
    network = system.network
    if network is None or _given_fault(system):
        return False
    # An unstable state that the response does not show must go.
    steady = network.E is not None or not system.stable or network.is_stable(system.domain)
    return bool(system.large_network) or (steady and (max_order is None or network.order <= max_order))


def _as_given(system: System, tolerance: float, max_order: int | None) -> Realization:
    if system.network is None or _given_fault(system):
        raise InputError(f"--method given needs nonnegative matrices, but {_given_fault(system)}; leave out --method")
    order = system.network.order
    if max_order is not None and order > max_order:
        raise NotFoundError(f"the given network has {order} states, above the limit of {max_order}; raise --max-order")
    degree = bound = degree_bound(system, tolerance)
    if degree.order < order <= MAX_BOUNDED_ORDER and system.network.E is None:
        bound = positive_bound(_readings(system, tolerance).all[0], degree, tolerance)
    bound = bound if bound.order <= order else Bound(min(degree.order, order))
    return Realization(
        system, Network.of(system.network), GIVEN, bound.order, notes=bound.notes(order), tolerance=tolerance
    )
