"""Adder trees: narrow terms first, no deeper than a clock allows, with registers wherever a sum spans stages.

A tree of depth d has room for 2^d leaves, and a node that is k adders deep already takes up 2^k of them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .builder import Builder

# With fewer leaves than this, a pack that is cut in two would leave a node without any adder.
LEAST_LEAVES_TO_HALVE = 4


@dataclass(frozen=True)
class Summand:
    """sum(added) - sum(subtracted), of nodes in one stage. It is never negative, so it may pass through a register."""

    added: tuple[int, ...]
    subtracted: tuple[int, ...] = ()

    @classmethod
    def of(cls, node: int) -> Summand:
        return cls((node,))

    @classmethod
    def joining(cls, summands: Sequence[Summand]) -> Summand:
        added = tuple(node for summand in summands for node in summand.added)
        subtracted = tuple(node for summand in summands for node in summand.subtracted)
        return cls(added, subtracted)


class PipelinedSum:
    """One sum, whose summands are ready at different stages. It is `subtracted` if it is an output's minus rail.

    `max_depth` is the number of adders between two registers. If it `splits`, it fills them, and a subtraction that
    would go beyond them takes its two operands from registers.
    """

    def __init__(
        self,
        builder: Builder,
        name: str,
        summands: list[Summand],
        max_depth: int,
        *,
        subtracted: bool = False,
        splits: bool = False,
    ) -> None:
        self._splits = splits
        self._max_depth = max_depth
        self._builder = builder
        self._name = name
        self._subtracted = subtracted
        self._ready_at: dict[int, list[Summand]] = defaultdict(list)
        for summand in summands:
            self._ready_at[builder.stage(summand.added[0])].append(summand)

    def advance(self, stage: int, depth: int) -> int:
        """Add up all that is ready before `stage`, and on until the rest fits `depth` adders. Returns its stage."""
        stage = self._gather(stage)
        while self._least_depth(Summand.joining(self._ready_at[stage])) > depth:
            self._register(stage)
            stage += 1
        return stage

    def finish(self, stage: int, depth: int) -> int:
        """The node that holds the whole sum at `stage`."""
        self._gather(stage)
        summands = self._ready_at[stage]
        if not summands:
            return self._builder.constant(0, stage)
        return self._total(Summand.joining(summands), depth)

    def _gather(self, stage: int) -> int:
        """Bring every summand to one stage, which is `stage` unless one is ready only later. Returns that stage."""
        first = min(self._ready_at, default=stage)
        last = max([stage, *self._ready_at])
        for earlier in range(first, last):
            self._register(earlier)
        return last

    def _register(self, stage: int) -> None:
        """Add up what is ready at `stage` in a few packs, and hand their totals to the next stage."""
        for pack in self._packs(self._ready_at.pop(stage, [])):
            if self._splits and pack.subtracted and self._least_depth(pack) > self._max_depth:
                total = self._split(pack)
            else:
                total = self._builder.at_stage(self._total(pack, self._max_depth), stage + 1)
            self._ready_at[stage + 1].append(Summand.of(total))

    def _split(self, pack: Summand) -> int:
        added, subtracted = (
            self._builder.pipe(self._total(Summand(nodes), self._max_depth)) for nodes in (pack.added, pack.subtracted)
        )
        return self._builder.subtract(added, subtracted, self._name)

    def _packs(self, summands: list[Summand]) -> list[Summand]:
        """A register after an adder is free, so plain sums go in short packs. Each pack that subtracts costs more."""
        plain_depth = self._plain_pack_depth(summands)
        subtracting_depth = self._max_depth + 1 if self._splits else self._max_depth
        packs: list[Summand] = []
        for summand in sorted(summands, key=self._size, reverse=True):
            if packs:
                joined = Summand.joining([packs[-1], summand])
                allowed_depth = subtracting_depth if joined.subtracted else plain_depth
                if self._splits:
                    allowed_depth = max(allowed_depth, self._least_depth(packs[-1]) * bool(packs[-1].subtracted))
                if self._least_depth(joined) <= allowed_depth:
                    packs[-1] = joined
                    continue
            packs.append(summand)
        return packs

    def _plain_pack_depth(self, summands: list[Summand]) -> int:
        depth = self._max_depth if self._splits else self._max_depth - 1
        leaves = sum(self._leaves(summand.added) for summand in summands)
        if self._subtracted and leaves >= LEAST_LEAVES_TO_HALVE:
            # Two packs leave an adder just before the difference, which then absorbs its inverter.
            return min(depth, _depth_for(leaves) - 1)
        return depth

    def _size(self, summand: Summand) -> float:
        return max(self._builder.size[node] for node in summand.added)

    def _leaves(self, nodes: Iterable[int]) -> int:
        return sum(1 << self._builder.depth[node] for node in nodes)

    def _least_depth(self, summand: Summand) -> int:
        leaves = max(self._leaves(summand.added), self._leaves(summand.subtracted), 1)
        if summand.subtracted:
            return _depth_for(leaves) + 1
        return _depth_for(leaves)

    def _total(self, summand: Summand, depth: int) -> int:
        """The node that holds the summand's value, within `depth` adders if that can be done."""
        depth = max(depth, self._least_depth(summand))
        if not summand.subtracted:
            return self._tree(summand.added, depth)
        added = self._tree(summand.added, depth - 1)
        subtracted = self._tree(summand.subtracted, depth - 1)
        return self._builder.subtract(added, subtracted, self._name)

    def _tree(self, operands: tuple[int, ...], depth: int) -> int:
        """Add the smallest nodes first, which keeps the adders narrow, as far as `depth` allows."""
        nodes = list(operands)
        while len(nodes) > 1:
            nodes.sort(key=lambda node: self._builder.size[node])
            spare_leaves = (1 << depth) - self._leaves(nodes)
            first, second = self._earliest_pair(nodes, spare_leaves)
            nodes[first] = self._builder.add(nodes[first], nodes[second], self._name)
            del nodes[second]
        return nodes[0]

    def _earliest_pair(self, nodes: list[int], spare_leaves: int) -> tuple[int, int]:
        """The positions of the first two nodes that may be added. Adding nodes of unequal depth wastes leaves."""
        depth = self._builder.depth
        for second in range(1, len(nodes)):
            for first in range(second):
                wasted = abs((1 << depth[nodes[first]]) - (1 << depth[nodes[second]]))
                if wasted <= spare_leaves:
                    return first, second
        raise AssertionError("nodes that fit a tree always hold a pair that keeps them fitting")


def _depth_for(leaves: int) -> int:
    """ceil(log2(leaves))."""
    return (leaves - 1).bit_length()
