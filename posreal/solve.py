"""Try the methods that apply, check what they offer, and keep the best."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

from .errors import CheckError, ImpossibleError, InputError, NotFoundError
from .existence import Verdict, existence
from .foreign import as_system
from .merge import merge_poles
from .methods import METHODS
from .methods.problem import MAX_ORDER, Declined, Problem
from .realization import TOLERANCE, Realization, sign_fault
from .system import System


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
    """A nonnegative realization of small order."""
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
    return min(found, key=lambda r: (r.order, r.network.nonzeros))


def judge(system: System, tolerance: float = TOLERANCE) -> Verdict:
    """Whether `system` has a positive realization."""
    return existence(merge_poles(system.transfer, tolerance), tolerance)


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
    """Checked realizations, at least one."""
    if method is None and system.network and not sign_fault(system.network, system.domain):
        return [Realization(system, system.network, "given", tolerance=tolerance)]
    if method is not None and method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    problem = Problem(merge_poles(system.transfer, tolerance), tolerance, 0, max_order or MAX_ORDER, effort, goal)
    if progress:
        problem = replace(problem, progress=progress)
    verdict = existence(problem.transfer, tolerance)
    if strict and verdict.answer == "no":
        raise ImpossibleError(f"no positive realization exists: {verdict.reason}")
    found: list[Realization] = []
    refusals = []
    for name, entry in METHODS.items():
        wanted = name == method if method else entry.by_default and not (entry.signed and (strict or found))
        if not wanted or system.domain not in entry.domains:
            continue
        try:
            for network in entry.method(problem):
                try:
                    found.append(Realization(system, network, name, tolerance=tolerance))
                except CheckError as fault:
                    refusals.append(f"{name}: {fault}")
        except Declined as reason:
            refusals.append(f"{name}: {reason}")
    if not found:
        raise NotFoundError("no realization was found (" + "; ".join(refusals) + ")")
    return found
