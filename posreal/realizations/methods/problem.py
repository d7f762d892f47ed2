"""What a realization method is given, and how it declines."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Literal

from posreal.base.progress import Progress, quiet
from posreal.base.tolerances import DEFAULT_TOLERANCE, EVALUATION_NOISE, MANY_ROUNDINGS
from posreal.systems.transfer import Transfer

from ..network import Network
from ..rails import largest_error

MAX_ORDER = 4096
# More states with simpler coefficients can be cheaper in hardware: up to this multiple of the best order, plus a few.
HARDWARE_ORDER_FACTOR = 2
HARDWARE_SPARE_STATES = 4

# What is wanted of a realization: the fewest states, or the cheapest core.
Goal = Literal["order", "hardware"]


def _no_solver(problem: Problem) -> list[Network]:
    raise Declined("it needs other methods for the parts of the filter, and was given none")


@dataclass(frozen=True, eq=False)
class Problem:
    """A proper transfer matrix, its pole clusters merged, and the limits of the search for a realization.

    A method that reduces its problem to others with one input and one output gives each of them to `solver`, which
    returns the positive networks that the other methods find for it. So no method needs to know the rest.
    """

    transfer: Transfer
    tolerance: float = DEFAULT_TOLERANCE
    min_order: int = 0  # a proven lower bound: nothing smaller is worth trying
    max_order: int = MAX_ORDER
    effort: float = 1.0
    goal: Goal = "order"
    progress: Progress = quiet
    best_order: int | None = None  # the smallest found so far
    solver: Callable[[Problem], list[Network]] = _no_solver

    def after(self, order: int) -> Problem:
        """What is left to look for once a realization of this order is known."""
        best = order if self.best_order is None else min(order, self.best_order)
        limit = best - 1 if self.goal == "order" else HARDWARE_ORDER_FACTOR * best + HARDWARE_SPARE_STATES
        return replace(self, best_order=best, max_order=min(self.max_order, limit))

    @property
    def slack(self) -> float:
        """How far a method may move the response, for example by dropping a tap that rounding left below zero."""
        return max(self.tolerance / 2, MANY_ROUNDINGS) * self.transfer.peak

    def fits(self, network: Network) -> bool:
        """Whether a plain network has this response, for methods that must know before they go on."""
        if self.transfer.stable and not network.is_stable(self.transfer.domain):
            return False
        points, wanted = self.transfer.probe
        allowed = self.slack + EVALUATION_NOISE * self.transfer.peak
        return largest_error(network, points, wanted) <= allowed


class Cause(Enum):
    """Why a method has nothing to offer. It decides which refusals the user is shown, and which cure."""

    UNSUITED = auto()  # the filter does not meet the method's conditions
    ORDER = auto()  # the method got as far as counting states, and a limit on them stopped it
    ACCURACY = auto()  # its network is farther from the filter than the tolerance


class Declined(Exception):
    """A method has nothing to offer. The message says which of its conditions failed."""

    def __init__(self, message: str, cause: Cause = Cause.UNSUITED) -> None:
        super().__init__(message)
        self.cause = cause


# A method yields candidates, which its caller checks. For the hardware goal, larger ones may be cheaper.
Method = Callable[[Problem], Iterator[Network]]


def require_one_channel(problem: Problem) -> None:
    """Decline unless the filter has one input and one output."""
    if problem.transfer.shape != (1, 1):
        raise Declined("the filter has several inputs or outputs")


def require_feedback(problem: Problem) -> None:
    """Decline unless the filter is one discrete channel with an infinite impulse response."""
    require_one_channel(problem)
    if not problem.transfer.poles.any():
        raise Declined("the impulse response is finite")


def require_real_poles(problem: Problem) -> None:
    """Decline unless every pole may stand on the diagonal of A."""
    poles = problem.transfer.poles
    if problem.transfer.domain == "z":
        if poles.imag.any() or (poles.real < 0).any():
            raise Declined("not every pole is real and nonnegative")
    elif poles.imag.any():
        raise Declined("not every pole is real")
