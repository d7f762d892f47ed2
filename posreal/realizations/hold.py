"""Discrete realizations of a continuous filter, from which its hardware is built.

There are two ways to one: discretize the filter and realize the result, or realize the filter and discretize its
matrices. The second is called holding here, after the zero-order hold, although the bilinear map may do it too.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Unpack

from posreal.base.errors import CheckError, ImpossibleError, InputError, NotFoundError
from posreal.systems.discretize import checked_rate, discretize, discretize_matrices
from posreal.systems.system import System

from .driver import candidates
from .methods import METHODS
from .methods.problem import MAX_ORDER
from .options import GIVEN, Options
from .realization import Realization, sign_fault

# Holding fills the matrices, so beyond this order the result is no candidate for hardware.
MAX_HELD_ORDER = 64
HELD_CANDIDATES = 2


def hardware_candidates(
    system: System, fs: float, discretization: str = "zoh", **options: Unpack[Options]
) -> list[Realization]:
    """Realizations of `discretize(system, fs, discretization)`, found in both ways.

    A `method` that exists only in continuous time is applied there, and its result is held.
    """
    discrete = discretize(system, fs, discretization)
    if _applies_before_hold(options.get("method")):
        continuous = candidates(system, goal="hardware", **options)
        smallest = min(continuous, key=lambda realization: realization.order)
        return [_held(smallest, discrete, discretization)]

    try:
        found = candidates(discrete, goal="hardware", **options)
    except (ImpossibleError, NotFoundError):
        held_forms = _held_positive(system, discrete, discretization, options, MAX_ORDER)
        if not held_forms:
            raise
        return held_forms

    positive = [realization for realization in found if realization.network.is_plain]
    # A held form is dense, so it can be cheaper only if it has no more states.
    limit = min((realization.order for realization in positive), default=MAX_ORDER)
    positive += _held_positive(system, discrete, discretization, options, limit)
    return positive or found


def held(realization: Realization, fs: float, discretization: str = "zoh") -> Realization:
    """A continuous realization at a sample rate, with the same states."""
    discrete = discretize(realization.system, fs, discretization)
    return _held(realization, discrete, discretization)


def _applies_before_hold(method: str | None) -> bool:
    if method == GIVEN:
        return True
    return method in METHODS and "z" not in METHODS[method].domains


def _held(realization: Realization, discrete: System, discretization: str) -> Realization:
    rate = checked_rate(realization.system, discrete.fs, discretization)
    network = discretize_matrices(realization.network, rate, discretization)
    if fault := sign_fault(network, "z"):
        raise InputError(
            f"the bilinear map does not keep this realization nonnegative at this rate ({fault}); "
            "use the zero-order hold or a higher fs"
        )
    note = f"the continuous realization by {realization.method}, discretized by {discretization}"
    return Realization(discrete, network, realization.method, notes=(note,), tolerance=realization.tolerance)


def _held_positive(
    system: System, discrete: System, discretization: str, options: Options, limit: int
) -> list[Realization]:
    """The smallest positive realizations of `system` with up to `limit` states, held. Empty if there are none."""
    if options.get("method"):
        return []
    is_positive_as_given = system.network is not None and not sign_fault(system.network, "s")
    if not is_positive_as_given:
        limit = min(limit, MAX_HELD_ORDER)
    limit = min(limit, options.get("max_order") or MAX_ORDER)

    positive_only: Options = {**options, "strict": True, "max_order": max(limit, 1)}
    try:
        continuous = candidates(system, goal="hardware", **positive_only)
    except (ImpossibleError, NotFoundError):
        return []

    continuous.sort(key=lambda realization: realization.network.size)
    held_forms = []
    for realization in continuous[:HELD_CANDIDATES]:
        if realization.order <= limit:
            with suppress(CheckError, InputError):
                held_forms.append(_held(realization, discrete, discretization))
    return held_forms
