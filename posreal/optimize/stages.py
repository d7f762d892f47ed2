"""Choose the pipeline stage in which each state of a parallel core is updated."""

from __future__ import annotations

from dataclasses import dataclass

from .plan import Plan
from .terms import Source, Term, terms_by_row

# Adders between two registers, wherever a feedback loop does not force more.
MAX_DEPTH = 4
# The same behind a front if there is no loop, so that the tail keeps up with the running sums.
SHORT_DEPTH = 3
# A long row in a loop may take this many outside terms that have had no earlier stage in which to be added up.
MAX_LATE_TERMS = 2


@dataclass(frozen=True)
class Stages:
    states: list[int]
    inputs: list[int]  # where each input column can be read
    depth: int  # of the adders in one stage

    def ready(self, source: Source) -> int:
        """The first stage that can read the source."""
        if source.column >= len(self.states):
            return self.inputs[source.column - len(self.states)]
        if source.lag:
            return self.states[source.column]
        return self.states[source.column] + 1


def choose_stages(plan: Plan, terms: list[Term], inputs: list[int], *, has_front: bool) -> Stages:
    """Each loop runs in one stage: as early as it can, or one later if that keeps outside terms off a slow loop."""
    rows = terms_by_row(terms)
    blocks = plan.blocks()
    has_loops = any(_is_loop(block, rows) for block in blocks)
    stages = Stages([0] * plan.order, inputs, SHORT_DEPTH if has_front and not has_loops else MAX_DEPTH)
    for block in blocks:
        stage = _block_stage(block, rows, stages)
        for state in block:
            stages.states[state] = stage
    return stages


def _is_loop(block: list[int], rows: dict[int, list[Term]]) -> bool:
    return len(block) > 1 or any(term.source.column == block[0] for term in rows[block[0]])


def _block_stage(block: list[int], rows: dict[int, list[Term]], stages: Stages) -> int:
    inside = set(block)
    # For each row, the stages at which its terms from outside the block arrive.
    arrivals = {
        row: [stages.ready(term.source) for term in rows[row] if term.source.column not in inside] for row in block
    }
    earliest = max((stage for row in block for stage in arrivals[row]), default=0)

    # A row with more terms than this takes the full depth of adders, or more.
    long_rows = [row for row in block if len(rows[row]) > 2 ** (stages.depth - 1)]
    is_crowded = any(arrivals[row].count(earliest) > MAX_LATE_TERMS for row in long_rows)
    must_be_quick = _is_loop(block, rows) or stages.depth < MAX_DEPTH
    if must_be_quick and is_crowded:
        return earliest + 1
    return earliest
