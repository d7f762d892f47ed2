"""What has been found within the limit on the order, and the refusal that names the order needed."""

import math
from dataclasses import dataclass

from ..problem import Declined


@dataclass
class Limit:
    max_order: int
    added: int = 0  # the states that the caller may add to a network
    smallest: float = math.inf  # the least order of a usable network
    exact: bool = False  # whether one was as accurate as doubles allow
    refused: float = math.inf  # the least order above the limit

    def admits(self, order: int) -> bool:
        if order > self.max_order:
            self.refused = min(self.refused, order + self.added)
        return order <= self.max_order

    def record(self, order: int, exact: bool = True) -> None:
        self.smallest, self.exact = min(self.smallest, order), self.exact or exact

    def refuse_if_none(self) -> None:
        if self.smallest < math.inf:
            return
        if self.refused < math.inf:
            raise Declined(f"it needs {self.refused} states")
        raise Declined("doubles cannot hold it within the tolerance")
