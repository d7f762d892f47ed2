"""A state space that is nonnegative as the user gave it, and so is its own realization."""

from __future__ import annotations

from posreal.base.errors import InputError, NotFoundError
from posreal.systems.system import System

from .analysis.bounds import degree_bound, positive_bound
from .network import Network
from .options import GIVEN
from .realization import Realization, sign_fault
from .searches import reachable, readings_of

# A given network up to this order gets every lower bound; above it, exact arithmetic takes seconds.
MAX_BOUNDED_ORDER = 32


def given_fault(system: System) -> str | None:
    """What keeps the filter, as the user wrote it, from being a positive realization."""
    if system.network is None:
        return "the filter is not a state space"
    return sign_fault(system.network, system.domain)


def can_stand_as_given(system: System, max_order: int | None) -> bool:
    given = system.network
    if given is None or given_fault(system):
        return False
    if system.large_network:
        return True  # no method could take it
    if max_order is not None and given.order > max_order:
        return False
    if given.E is not None or not system.stable:
        return True
    # An unstable state that the response does not show must go.
    return given.is_stable(system.domain)


def as_given(system: System, tolerance: float, max_order: int | None) -> Realization:
    fault = given_fault(system)
    if system.network is None or fault:
        raise InputError(f"--method given needs nonnegative matrices, but {fault}; leave out --method")
    network = Network.of(system.network)
    order = network.order
    if max_order is not None and order > max_order:
        raise NotFoundError(f"the given network has {order} states, above the limit of {max_order}; raise --max-order")

    degree = degree_bound(system, tolerance)
    bound = degree
    if degree.order < order <= MAX_BOUNDED_ORDER and network.E is None:
        simplest_reading = readings_of(system, tolerance).all[0]
        bound = positive_bound(simplest_reading, degree, tolerance)
    bound = reachable(bound, degree, order)
    return Realization(system, network, GIVEN, bound.order, notes=bound.notes(order), tolerance=tolerance)
