"""Whether a filter has a positive realization, and why."""

from dataclasses import dataclass
from typing import Literal

from .transfer import Transfer


@dataclass(frozen=True)
class Verdict:
    answer: Literal["yes", "no", "unknown"]
    reason: str


def existence(transfer: Transfer, tolerance: float) -> Verdict:
    """For a transfer matrix whose pole clusters are merged."""
    return Verdict("unknown", "no test decides it")
