"""The best lower bound on the order of each kind of realization, with its reason."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from posreal.systems.system import System
from posreal.systems.transfer import Transfer

from .continuous.bounds import continuous_lower_bound
from .degree import needed_degree, needs_every_tap
from .discrete.bounds import positive_bounds, stable_bound, zero_bound

DEGREE = "no system of lower order, positive or not, has this response"


@dataclass(frozen=True)
class Bound:
    order: int
    reason: str = DEGREE

    def notes(self, order: int) -> tuple[str, ...]:
        """What to tell the user about a realization of this order."""
        return (f"Order {order} is minimal, because {self.reason}.",) if 0 < order == self.order else ()


def degree_bound(system: System, tolerance: float) -> Bound:
    """Holds for every realization within the tolerance. A pole that hardly shows in the response does not count."""
    error = max(tolerance, 1e-13) * float(abs(system.probe[1]).max())
    if system.large_network:
        return Bound(needed_degree(system.response, system.poles, system.domain, max(system.shape), error))
    proper = system.transfer.strictly_proper() if system.advance else system.transfer
    if needs_every_tap(proper, error):
        degree = proper.delay
    else:
        degree = needed_degree(proper.response, proper.poles, system.domain, max(system.shape), error)
    if not system.advance:
        return Bound(degree)
    return Bound(degree + system.advance + 1, "the poles and the polynomial part need that many states")


def positive_bound(transfer: Transfer, degree: Bound, tolerance: float) -> Bound:
    """For a reading of a proper filter that may have a positive realization."""
    found = []
    if transfer.domain == "s":
        # Its own count of the poles may include some that the tolerance hides.
        entries = (transfer.entry(*place) for place in np.ndindex(transfer.shape))
        bounds = ((continuous_lower_bound(entry, tolerance), len(entry.poles)) for entry in entries)
        found = [(order, f"of {reason}") for (order, reason), poles in bounds if order > poles]
    elif degree.order >= len(transfer.poles):
        found = [*positive_bounds(transfer, tolerance), zero_bound(transfer)]
    return _best(degree, found)


def difference_bound(transfer: Transfer, degree: Bound, tolerance: float) -> Bound:
    """For a proper filter with signs at its edges."""
    applies = transfer.domain == "z" and degree.order >= len(transfer.poles)
    return _best(degree, [stable_bound(transfer, tolerance)] if applies else [])


def _best(degree: Bound, others: list[tuple[int, str]]) -> Bound:
    return max([degree, *(Bound(*other) for other in others)], key=lambda bound: bound.order)
