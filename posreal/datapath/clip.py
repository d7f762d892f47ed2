"""An output format that the user has fixed, to which each result is clipped at the port.

The states never see the clip. Clipping brings no two numbers further apart, so the error bound holds for it too.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any

from .ports import Port


class Reach(StrEnum):
    """Whether any input takes a result beyond the output's format."""

    NEVER = "never"
    BY_ERROR = "by-error"  # the exact response comes nearer to a limit than the error bound
    SURELY = "surely"


@dataclass(frozen=True)
class Clip:
    result: Port  # holds every result whole
    least: float  # of the exact response
    greatest: float

    def reach(self, output: Port, error_bound: float) -> Reach:
        excess = max(self.greatest - output.high, output.low - self.least)
        if math.floor(excess + error_bound) <= 0:
            return Reach.NEVER
        return Reach.SURELY if excess > error_bound else Reach.BY_ERROR

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Clip:
        return cls(Port(**content["result"]), float(content["least"]), float(content["greatest"]))
