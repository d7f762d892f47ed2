"""What has been found within the limit on the order, and the refusal that names the order needed."""

import math
from dataclasses import dataclass

from ..problem import Cause, Declined


@dataclass
class OrderLimit:
    """Passed along to every construction that one method tries, each of which updates it."""

    max_order: int
    added_states: int = 0  # those that the method may add to a network afterwards
    smallest_found: float = math.inf  # the least order of a usable network
    found_exact: bool = False  # whether one was as accurate as doubles allow
    smallest_refused: float = math.inf  # the least order above the limit

    def admits(self, order: int) -> bool:
        """Whether the order is within the limit. One that is not is remembered for the refusal."""
        if order <= self.max_order:
            return True
        self.smallest_refused = min(self.smallest_refused, order + self.added_states)
        return False

    def record(self, order: int, *, exact: bool = True) -> None:
        """Note that a usable network of this order was found."""
        self.smallest_found = min(self.smallest_found, order)
        if exact:
            self.found_exact = True

    def refuse_if_none(self) -> None:
        """Decline, unless a network was recorded."""
        if self.smallest_found < math.inf:
            return
        if self.smallest_refused < math.inf:
            raise Declined(f"it needs {self.smallest_refused} states", Cause.ORDER)
        raise Declined("doubles cannot hold it within the tolerance")
