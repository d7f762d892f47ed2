"""The best lower bound on the order of each kind of realization, with its reason."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from posreal.base.tolerances import SOLVER_NOISE
from posreal.systems.system import System
from posreal.systems.transfer import Transfer

from .continuous.bounds import continuous_lower_bound
from .degree import needed_degree, needs_every_tap
from .discrete.bounds import positive_bounds, stable_bound, zero_bound

DEGREE = "no system of lower order, positive or not, has this response"


@dataclass(frozen=True)
class Bound:
    """No realization has fewer states than `order`, because of `reason`."""

    order: int
    reason: str = DEGREE

    def notes(self, order: int) -> tuple[str, ...]:
        """What to tell the user about a realization of this order."""
        if order == 0 or order != self.order:
            return ()
        return (f"Order {order} is minimal, because {self.reason}.",)


def degree_bound(system: System, tolerance: float) -> Bound:
    """Holds for every realization within the tolerance. A pole that hardly shows in the response does not count."""
    _, response = system.probe
    error = max(tolerance, SOLVER_NOISE) * float(abs(response).max())
    ports = max(system.shape)
    if system.large_network:
        return Bound(needed_degree(system.response, system.poles, system.domain, ports, error))
    proper = system.transfer.proper()
    if needs_every_tap(proper, error):
        degree = proper.delay
    else:
        degree = needed_degree(proper.response, proper.poles, system.domain, ports, error, stable=system.stable)
    if system.advance:
        return Bound(degree + system.advance + 1, "the poles and the polynomial part need that many states")
    return Bound(degree)


def positive_bound(transfer: Transfer, degree: Bound, tolerance: float) -> Bound:
    """For a reading of a proper filter that may have a positive realization."""
    if transfer.domain == "s":
        return _highest(degree, _continuous_bounds(transfer, tolerance))
    if not _needs_every_pole(transfer, degree):
        return degree
    return _highest(degree, [*positive_bounds(transfer, tolerance), zero_bound(transfer)])


def difference_bound(transfer: Transfer, degree: Bound, tolerance: float) -> Bound:
    """For a proper filter with signs at its edges."""
    if transfer.domain == "s" or not _needs_every_pole(transfer, degree):
        return degree
    return _highest(degree, [stable_bound(transfer, tolerance)])


def _needs_every_pole(transfer: Transfer, degree: Bound) -> bool:
    """If not, a realization may leave out the very pole that a bound rests on."""
    return degree.order >= len(transfer.poles)


def _continuous_bounds(transfer: Transfer, tolerance: float) -> list[tuple[int, str]]:
    bounds = []
    for output, input in np.ndindex(transfer.shape):
        entry = transfer.entry(output, input)
        order, cause = continuous_lower_bound(entry, tolerance)
        # A mere count of the poles may include some that the tolerance hides.
        if order > len(entry.poles):
            bounds.append((order, f"of {cause}"))
    return bounds


def _highest(degree: Bound, others: list[tuple[int, str]]) -> Bound:
    """On a tie the degree wins, since its reason is the plainest."""
    bounds = [degree] + [Bound(order, reason) for order, reason in others]
    return max(bounds, key=lambda bound: bound.order)
