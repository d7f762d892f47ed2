"""Discrete realizations of a continuous filter, from which its hardware is built."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from posreal.base.errors import CheckError, ImpossibleError, InputError, NotFoundError
from posreal.systems.discretize import checked_rate, discretize, discretize_network
from posreal.systems.system import System

from .driver import candidates
from .methods import METHODS
from .methods.problem import MAX_ORDER
from .options import GIVEN
from .realization import Realization, sign_fault

# Holding fills the matrices, so beyond this order the result is no candidate for hardware.
MAX_HELD_ORDER = 64
HELD_CANDIDATES = 2


def hardware_candidates(system: System, fs: float, discretization: str = "zoh", **options: Any) -> list[Realization]:
    """Realizations of `discretize(system, fs, discretization)`. The options are those of `solve.candidates`.

    A `method` that exists only in continuous time is applied there, and its result is discretized.
    """
    discrete = discretize(system, fs, discretization)
    options = {**options, "goal": "hardware"}
    method = options.get("method")
    if method == GIVEN or (method in METHODS and "z" not in METHODS[method].domains):
        smallest = min(candidates(system, **options), key=lambda realization: realization.order)
        return [_held(smallest, discrete, discretization)]
    try:
        found = candidates(discrete, **options)
    except (ImpossibleError, NotFoundError):
        if positive := _held_positive(system, discrete, discretization, options, MAX_ORDER):
            return positive
        raise
    plain = [realization for realization in found if realization.network.is_plain]
    # A held form is dense, so it can be cheaper only if it has no more states.
    limit = min((realization.order for realization in plain), default=MAX_ORDER)
    return plain + _held_positive(system, discrete, discretization, options, limit) or found


def held(realization: Realization, fs: float, discretization: str = "zoh") -> Realization:
    """A continuous realization at a sample rate, with the same states."""
    return _held(realization, discretize(realization.system, fs, discretization), discretization)


def _held(realization: Realization, discrete: System, discretization: str) -> Realization:
    rate = checked_rate(realization.system, discrete.fs, discretization)
    network = discretize_network(realization.network, rate, discretization)
    if fault := sign_fault(network, "z"):
        raise InputError(
            f"the bilinear map does not keep this realization nonnegative at this rate ({fault}); "
            "use the zero-order hold or a higher fs"
        )
    note = f"the continuous realization by {realization.method}, discretized by {discretization}"
    return Realization(discrete, network, realization.method, notes=(note,), tolerance=realization.tolerance)


def _held_positive(
    system: System, discrete: System, discretization: str, options: dict[str, Any], limit: int
) -> list[Realization]:
    if options.get("method"):
        return []
    given = system.network is not None and not sign_fault(system.network, "s")
    limit = min(limit if given else min(limit, MAX_HELD_ORDER), options.get("max_order") or MAX_ORDER)
    found: list[Realization] = []
    with suppress(ImpossibleError, NotFoundError):
        found = candidates(system, **{**options, "strict": True, "max_order": max(limit, 1)})
    results = []
    for realization in sorted(found, key=lambda r: (r.order, r.network.nonzeros))[:HELD_CANDIDATES]:
        with suppress(CheckError, InputError):
            results.append(_held(realization, discrete, discretization))
    return [realization for realization in results if realization.order <= limit]
