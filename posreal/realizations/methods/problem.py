"""What a realization method is given, and how it declines."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Literal

from posreal.systems.transfer import Transfer

from ..network import Network
from ..rails import largest_error
from ..realization import EVALUATION_NOISE, TOLERANCE

MAX_ORDER = 4096
# A few roundings, as a part of the peak: what any realization in doubles is allowed.
ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Problem:
    """A proper transfer matrix, its pole clusters merged, and the limits of the search for a realization."""

    transfer: Transfer
    tolerance: float = TOLERANCE
    min_order: int = 0  # a proven lower bound: nothing smaller is worth trying
    max_order: int = MAX_ORDER
    effort: float = 1.0
    goal: Literal["order", "hardware"] = "order"
    progress: Callable[[str], None] = lambda message: None
    best_order: int | None = None  # the smallest found so far

    def after(self, order: int) -> Problem:
        """What is left to look for once a realization of this order is known."""
        best = order if self.best_order is None else min(order, self.best_order)
        limit = best - 1 if self.goal == "order" else 2 * best + 4
        return replace(self, best_order=best, max_order=min(self.max_order, limit))

    @property
    def slack(self) -> float:
        """How far a method may move the response, for example by dropping a tap that rounding left below zero."""
        return max(self.tolerance / 2, ROUNDING) * self.transfer.peak

    def fits(self, network: Network) -> bool:
        """Whether a plain network has this response, for methods that must know before they go on."""
        if self.transfer.stable and not network.is_stable(self.transfer.domain):
            return False
        return largest_error(network, *self.transfer.probe) <= self.slack + EVALUATION_NOISE * self.transfer.peak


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
    if problem.transfer.shape != (1, 1):
        raise Declined("the filter has several inputs or outputs")


def require_feedback(problem: Problem) -> None:
    """One discrete channel with an infinite impulse response."""
    require_one_channel(problem)
    if not problem.transfer.poles.any():
        raise Declined("the impulse response is finite")


def require_real_poles(problem: Problem) -> None:
    """Poles that may stand on the diagonal of A."""
    poles, discrete = problem.transfer.poles, problem.transfer.domain == "z"
    if poles.imag.any() or (discrete and (poles.real < 0).any()):
        raise Declined("not every pole is real" + " and nonnegative" * discrete)
