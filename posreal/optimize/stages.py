"""Choose the pipeline stage in which each state of a parallel core is updated."""

from __future__ import annotations

from .adder_trees import MAX_DEPTH
from .plan import Plan
from .terms import Source, Term, terms_by_row

# A row with more terms than this takes the full depth of adders, or more.
LONG_ROW = 2 ** (MAX_DEPTH - 1)
# A long row in a loop may take this many outside terms that have had no earlier stage in which to be added up.
MAX_LATE_TERMS = 2


def state_stages(plan: Plan, terms: list[Term]) -> list[int]:
    """Each loop runs in one stage: as early as it can, or one later if that keeps outside terms off a slow loop."""
    rows = terms_by_row(terms)
    stages = [0] * plan.order
    for block in plan.blocks():
        stage = _block_stage(block, rows, stages)
        for state in block:
            stages[state] = stage
    return stages


def ready_stage(source: Source, stages: list[int]) -> int:
    """The first stage that can read the source, given the stage of each state."""
    is_input = source.column >= len(stages)
    if is_input:
        return 0
    if source.lag:
        return stages[source.column]
    return stages[source.column] + 1


def _block_stage(block: list[int], rows: dict[int, list[Term]], stages: list[int]) -> int:
    inside = set(block)
    # For each row, the stages at which its terms from outside the block arrive.
    arrivals = {
        row: [ready_stage(term.source, stages) for term in rows[row] if term.source.column not in inside]
        for row in block
    }
    earliest = max((stage for row in block for stage in arrivals[row]), default=0)

    is_loop = any(len(arrivals[row]) < len(rows[row]) for row in block)
    long_rows = [row for row in block if len(rows[row]) > LONG_ROW]
    is_crowded = any(arrivals[row].count(earliest) > MAX_LATE_TERMS for row in long_rows)
    if is_loop and is_crowded:
        return earliest + 1
    return earliest
