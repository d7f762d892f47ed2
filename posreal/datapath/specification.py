"""What a core must achieve, and how far an impulse response is from that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from posreal.base.arrays import Floats
from posreal.systems.system import System

from .graph import Op
from .ideal import Ideal
from .ports import Port

# The last step rounds to a whole output code, which takes this much of every error bound.
ROUNDING = 0.5


@dataclass(frozen=True)
class Specification:
    system: System
    ideal: Ideal
    input: Port
    split: bool  # the input enters on two rails, and not by an offset
    signed: bool  # the output is a difference
    lsb: float
    limit: float  # of the error, in output codes
    horizon: int | None

    @property
    def budget(self) -> float:
        """What coefficients and truncations may add to the error, together."""
        return self.limit - ROUNDING

    @property
    def rails(self) -> list[tuple[Op, int]]:
        """How each column of B is fed: (kind of input node, lane)."""
        kinds = (Op.POSITIVE, Op.NEGATIVE) if self.split else (Op.INPUT,)
        return [(kind, lane) for kind in kinds for lane in range(self.input.lanes)]

    @property
    def highs(self) -> Floats:
        """The greatest value on each rail."""
        ends = [self.input.high, -self.input.low] if self.split else [self.input.high - self.input.low]
        return np.repeat(np.array(ends, float), self.input.lanes)

    @property
    def floor(self) -> float:
        """An error too small to be worth following."""
        return self.budget / 2000

    def deviation(self, impulse: Floats) -> tuple[Floats, Floats]:
        """The least and greatest error of each output, over all inputs, for a response [sample][output][rail]."""
        wanted, lanes = self.ideal.impulse, self.input.lanes
        error = np.zeros((max(len(impulse), len(wanted)), *impulse.shape[1:]))
        error[: len(impulse)] = impulse
        error[: len(wanted), :, :lanes] -= wanted / self.lsb
        if self.split:
            error[: len(wanted), :, lanes:] += wanted / self.lsb
        at_high = error[:, :, :lanes] * self.input.high
        at_low = error[:, :, lanes:] * -self.input.low if self.split else error * self.input.low
        unknown = 2 * self.ideal.slack / self.lsb * max(self.input.high, -self.input.low)
        least = np.minimum(np.minimum(at_high, at_low), 0).sum(axis=(0, 2))
        return least - unknown, np.maximum(np.maximum(at_high, at_low), 0).sum(axis=(0, 2)) + unknown
