"""The limit on the order, and the refusal that names the order needed."""

import math
from dataclasses import dataclass

from ..problem import Declined


@dataclass
class Limit:
    max_order: int
    smallest: float = math.inf  # the least order of those considered so far

    def admits(self, order: int) -> bool:
        self.smallest = min(self.smallest, order)
        return order <= self.max_order

    def refuse_if_none(self) -> None:
        if self.max_order < (needed := self.smallest) < math.inf:
            raise Declined(f"it needs {needed} states, above the limit of {self.max_order}; pass --max-order {needed}")
