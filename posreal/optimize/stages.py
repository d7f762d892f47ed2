"""Choose the pipeline stage in which each state of a parallel core is updated."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field, replace

from posreal.datapath.banks import LEAST_CHANNELS_TO_READ_EARLY

from .plan import Plan
from .terms import Source, Term, terms_by_row

# Adders between two registers, wherever a feedback loop does not force more.
MAX_DEPTH = 4
# The same behind a front if there is no loop, so that the tail keeps up with the running sums.
SHORT_DEPTH = 3
# A long row in a loop may take this many outside terms that have had no earlier stage in which to be added up.
MAX_LATE_TERMS = 2
# With enough channels a loop may span two stages, so every stage can be this short.
INTERLEAVED_DEPTH = 2
# Subtractions and shared sums leave about this part of a tree's leaves for terms.
USABLE_LEAVES = 0.75


@dataclass(frozen=True)
class Stages:
    states: list[int]
    inputs: list[int]  # where each input column can be read
    depth: int  # of the adders in one stage
    is_interleaved: bool = False  # the core has channels enough for its loops to span two stages
    early: set[int] = field(default_factory=set)  # the states that are read one stage before they move

    def ready(self, source: Source) -> int:
        """The first stage that can read the source."""
        if source.column >= len(self.states):
            return self.inputs[source.column - len(self.states)]
        if source.lag and source.column in self.early:
            return self.states[source.column] - 1
        if source.lag:
            return self.states[source.column]
        return self.states[source.column] + 1


def choose_stages(plan: Plan, terms: list[Term], inputs: list[int], channels: int, *, has_front: bool) -> Stages:
    """Each loop runs in one stage: as early as it can, or one later if that keeps outside terms off a slow loop."""
    rows = terms_by_row(terms)
    blocks = plan.blocks()
    has_loops = any(_is_loop(block, rows) for block in blocks)
    stages = Stages([0] * plan.order, inputs, SHORT_DEPTH if has_front and not has_loops else MAX_DEPTH)
    if channels >= LEAST_CHANNELS_TO_READ_EARLY:
        stages = replace(stages, depth=INTERLEAVED_DEPTH, is_interleaved=True)
    # The rows of these cores may be far longer than one stage.
    has_long_rows = stages.is_interleaved or plan.fixed_lags is not None
    for block in blocks:
        stage = _gathered_stage(block, rows, stages) if has_long_rows else _block_stage(block, rows, stages)
        if stages.is_interleaved and (early := _read_by_deep_rows(block, rows, stages.depth)):
            stages.early.update(early)
            stage += 1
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


def _gathered_stage(block: list[int], rows: dict[int, list[Term]], stages: Stages) -> int:
    """About the first stage by which the terms from outside the block have been added up far enough."""
    inside = set(block)
    pack = int(USABLE_LEAVES * 2**stages.depth)
    loop_leaves = 2 ** (stages.depth + 1) if stages.is_interleaved else pack
    latest = 0
    for row in block:
        arrivals = Counter(stages.ready(term.source) for term in rows[row] if term.source.column not in inside)
        own_terms = len(rows[row]) - arrivals.total()
        room = max(MAX_LATE_TERMS, loop_leaves - own_terms) if own_terms else pack
        stage = min(arrivals, default=0)
        waiting = arrivals[stage]
        while waiting > room or stage < max(arrivals, default=0):
            stage += 1
            waiting = math.ceil(waiting / pack) + arrivals[stage]
        latest = max(latest, stage)
    return latest


def _read_by_deep_rows(block: list[int], rows: dict[int, list[Term]], depth: int) -> set[int]:
    """The states of a loop that are read by a row which does not fit one stage."""
    deep_rows = [row for row in block if not _fits(rows[row], depth)]
    return {term.source.column for row in deep_rows for term in rows[row]} & set(block)


def _fits(terms: list[Term], depth: int) -> bool:
    """A product takes all of a short stage, and a subtraction one level of it."""
    if any(abs(term.factor) > 1 for term in terms):
        return len(terms) == 1
    added = sum(term.factor > 0 for term in terms)
    subtracted = len(terms) - added
    if subtracted:
        return max(added, subtracted) <= 1 << (depth - 1)
    return added <= 1 << depth
