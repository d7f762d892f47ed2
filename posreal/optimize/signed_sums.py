"""Adder trees in two's complement, where terms of both signs may meet anywhere.

A subtractor needs one operand inverted. That is free if either operand comes straight from an adder, since
a - b = ~(~a + b), and otherwise takes a logic cell for each bit. Depth is counted as in `adder_trees`.
"""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

from .builder import Builder


class Operand(NamedTuple):
    node: int
    is_added: bool
    is_fresh: bool = False  # an adder of this sum, which nothing else reads


class SignedSum:
    """One sum, whose operands are ready at different stages. `max_depth` adders fit between two registers."""

    def __init__(self, builder: Builder, name: str, operands: list[Operand], max_depth: int) -> None:
        self._builder = builder
        self._name = name
        self._max_depth = max_depth
        self._ready_at: dict[int, list[Operand]] = defaultdict(list)
        for operand in operands:
            self._ready_at[builder.stage(operand.node)].append(operand)

    def advance(self, stage: int, depth: int) -> int:
        """Add up all that is ready before `stage`, and on until the rest fits `depth` adders. Returns its stage."""
        stage = self._gather(stage)
        while self._leaves(self._ready_at[stage]) > 1 << depth:
            self._register(stage)
            stage += 1
        return stage

    def finish(self, stage: int, depth: int) -> int:
        """The node that holds the whole sum at `stage`."""
        self._gather(stage)
        operands = self._ready_at[stage]
        if not any(operand.is_added for operand in operands):
            operands = [*operands, Operand(self._builder.constant(0, stage), is_added=True)]
        return self._tree(operands, depth).node

    def _gather(self, stage: int) -> int:
        last = max([stage, *self._ready_at])
        for earlier in range(min(self._ready_at, default=stage), last):
            self._register(earlier)
        return last

    def _register(self, stage: int) -> None:
        """Add up what is ready at `stage` in as few packs as fit, and hand their totals to the next stage."""
        packs: list[list[Operand]] = []
        for operand in sorted(self._ready_at.pop(stage, []), key=self._size):
            if not packs or self._leaves([*packs[-1], operand]) > 1 << self._max_depth:
                packs.append([])
            packs[-1].append(operand)
        for pack in packs:
            total = self._tree(pack, self._max_depth)
            self._ready_at[stage + 1].append(Operand(self._builder.at_stage(total.node, stage + 1), total.is_added))

    def _tree(self, operands: list[Operand], depth: int) -> Operand:
        """Join the pair with the cheapest adder, again and again, as far as `depth` allows."""
        operands = list(operands)
        room = max(1 << depth, 1 << (self._leaves(operands) - 1).bit_length())
        while len(operands) > 1:
            spare = room - self._leaves(operands)
            pairs = (pair for pair in combinations(operands, 2) if self._waste(*pair) <= spare)
            first, second = min(pairs, key=lambda pair: self._logic_cells(*pair))
            operands.remove(first)
            operands.remove(second)
            operands.append(self._joined(first, second))
        return operands[0]

    def _joined(self, first: Operand, second: Operand) -> Operand:
        if first.is_added == second.is_added:
            return Operand(self._builder.add(first.node, second.node, self._name), first.is_added, is_fresh=True)
        added, subtracted = (first, second) if first.is_added else (second, first)
        return Operand(self._builder.subtract(added.node, subtracted.node, self._name), is_added=True, is_fresh=True)

    def _logic_cells(self, first: Operand, second: Operand) -> float:
        adder = math.log2(self._size(first) + self._size(second) + 1)
        if first.is_added == second.is_added or first.is_fresh or second.is_fresh:
            return adder
        return adder + math.log2(self._size(second if first.is_added else first) + 1)

    def _size(self, operand: Operand) -> float:
        return self._builder.size[operand.node]

    def _leaves(self, operands: list[Operand]) -> int:
        return sum(1 << self._builder.depth[operand.node] for operand in operands)

    def _waste(self, first: Operand, second: Operand) -> int:
        """Adding nodes of unequal depth wastes leaves."""
        return abs(self._leaves([first]) - self._leaves([second]))
