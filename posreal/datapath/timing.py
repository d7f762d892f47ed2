"""How many clocks a serial core spends on each sample."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from .graph import Graph, Role
from .program import Program, program_stage

# Clocks from taking a sample to storing its last state, beyond one for each step.
STORING_OVERHEAD = 6
# The same to offering its result, for which the rails are added up in one more clock.
RESULT_OVERHEAD = STORING_OVERHEAD + 1
# Clocks from the start of the program to where it first needs an operand from the front.
CLOCKS_TO_OPERAND = 2
# The clock that takes a sample is never the one that finishes it.
LEAST_CLOCKS = 2


@dataclass(frozen=True)
class Timing:
    """Every sample starts the same sequence of steps, and leaves it when no more of it is needed.

    Stage s of the front moves at step s, and the program follows. Lines at the program's own stage move last.
    """

    decimate: int
    block: int
    start: int  # the steps before the program's first
    kept: int  # clocks for a sample whose output is kept: all the rows
    dropped: int  # for another that ends a block: the front, and the rows of the states
    within_block: int  # for the rest: the front, up to its block sums

    @classmethod
    def of(cls, graph: Graph, program: Program, decimate: int) -> Timing:
        start = max(0, program_stage(graph) - CLOCKS_TO_OPERAND)
        kept = start + len(program.steps) + RESULT_OVERHEAD

        remembering = graph.indices(Role.LINE, Role.RUNNING_SUM)
        stored_steps = sum(len(row.steps) for row in program.stored)
        dropped = start + stored_steps + STORING_OVERHEAD if stored_steps else _clocks_to_move(graph, remembering)
        within_block = _clocks_to_move(graph, [index for index in remembering if not graph.moves_slowly(index)])
        return cls(decimate, graph.block, start, kept, dropped, within_block)

    def clocks_for(self, sample_number: int) -> int:
        if sample_number % self.block:
            return self.within_block
        if sample_number % self.decimate:
            return self.dropped
        return self.kept

    @property
    def average(self) -> Fraction:
        blocks = self.decimate // self.block
        total = self.kept + (blocks - 1) * self.dropped + (self.decimate - blocks) * self.within_block
        return Fraction(total, self.decimate)


def _clocks_to_move(graph: Graph, indices: list[int]) -> int:
    return max([LEAST_CLOCKS, *(graph.nodes[index].working_stage + 1 for index in indices)])
