"""What a realization method is given, and how it declines."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from ..network import Network
from ..transfer import Transfer

MAX_ORDER = 4096


@dataclass(frozen=True, eq=False)
class Problem:
    """A proper transfer matrix, its pole clusters merged, and the limits of the search for a realization."""

    transfer: Transfer
    tolerance: float = 1e-8
    min_order: int = 0  # a proven lower bound: nothing smaller is worth trying
    max_order: int = MAX_ORDER
    effort: float = 1.0
    goal: Literal["order", "hardware"] = "order"
    progress: Callable[[str], None] = lambda message: None


class Declined(Exception):
    """A method has nothing to offer. The message says which of its conditions failed."""


# A method yields candidates, which its caller checks. For the hardware goal, larger ones may be cheaper.
Method = Callable[[Problem], Iterator[Network]]
