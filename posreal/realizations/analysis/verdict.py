"""The answer to whether a filter has a positive realization."""

from dataclasses import dataclass
from typing import Literal

Answer = Literal["yes", "unknown", "no"]
BEST_FIRST: tuple[Answer, ...] = ("yes", "unknown", "no")


@dataclass(frozen=True)
class Verdict:
    """An answer, and the reason for it in words for the user."""

    answer: Answer
    reason: str
    sensitive: bool = False  # unknown only because rounding may have moved the poles


def severity(verdict: Verdict) -> int:
    """A sort key. Of alternatives, the least severe counts; of parts that must all be realized, the most severe."""
    return BEST_FIRST.index(verdict.answer)
