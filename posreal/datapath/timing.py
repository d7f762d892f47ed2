"""How many clocks a serial core spends on each sample."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from .graph import Graph
from .program import Program

# Clocks from taking a sample to storing its last state, beyond one for each step.
STORING_OVERHEAD = 6
# The same to offering its result, for which the rails are added up in one more clock.
RESULT_OVERHEAD = STORING_OVERHEAD + 1
# The clock that takes a sample is never the one that finishes it.
LEAST_CLOCKS = 2


@dataclass(frozen=True)
class Timing:
    """Every sample starts the same sequence of steps, and leaves it when no more of it is needed."""

    decimate: int
    kept: int  # clocks for a sample whose output is kept: all the rows
    dropped: int  # for one whose output is dropped: the rows of the states

    @classmethod
    def of(cls, graph: Graph, program: Program, decimate: int) -> Timing:
        stored_steps = sum(len(row.steps) for row in program.stored)
        dropped = stored_steps + STORING_OVERHEAD if stored_steps else LEAST_CLOCKS
        return cls(decimate, len(program.steps) + RESULT_OVERHEAD, dropped)

    def clocks_for(self, sample_number: int) -> int:
        return self.dropped if sample_number % self.decimate else self.kept

    @property
    def average(self) -> int:
        """Rounded up."""
        total = self.kept + (self.decimate - 1) * self.dropped
        return math.ceil(Fraction(total, self.decimate))
