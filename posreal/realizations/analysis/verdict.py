"""The answer to whether a filter has a positive realization."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Verdict:
    answer: Literal["yes", "no", "unknown"]
    reason: str
    sensitive: bool = False  # unknown only because rounding may have moved the poles
