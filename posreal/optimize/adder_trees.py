"""Adder trees: narrow terms first, no deeper than a clock allows, with registers wherever a sum spans stages."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from .builder import Builder

# Adders between two registers, wherever a feedback loop does not force more.
MAX_DEPTH = 4


@dataclass(frozen=True)
class Part:
    """sum(added) - sum(subtracted), all in one stage. It is never negative, so it may pass through a register."""

    added: tuple[int, ...]
    subtracted: tuple[int, ...] = ()

    def __add__(self, other: Part) -> Part:
        return Part(self.added + other.added, self.subtracted + other.subtracted)


NOTHING = Part(())


class Sum:
    """The parts of one sum, by the stage at which each is ready."""

    def __init__(self, builder: Builder, name: str, parts: list[Part], *, subtracted: bool = False) -> None:
        self._builder, self._name, self._subtracted = builder, name, subtracted
        self._ready: dict[int, list[Part]] = defaultdict(list)
        for part in parts:
            self._ready[builder.nodes[part.added[0]].stage].append(part)

    def advance(self, stage: int, depth: int | None = None) -> int:
        """Add up all that is ready before `stage`, and on until the rest fits `depth` adders. Returns its stage."""
        now = min(self._ready, default=stage)
        stage = max([stage, *self._ready])
        while now < stage or (depth is not None and not self._fits(self._ready[now], depth)):
            for pack in self._packs(self._ready.pop(now, [])):
                self._ready[now + 1].append(Part((self._builder.at_stage(self._total(pack, MAX_DEPTH), now + 1),)))
            now += 1
        return max(now, stage)

    def finish(self, stage: int, depth: int = MAX_DEPTH) -> int:
        """The node that holds the whole sum at `stage`."""
        self.advance(stage)
        parts = self._ready[stage]
        return self._total(sum(parts, NOTHING), depth) if parts else self._builder.constant(0, stage)

    def _packs(self, parts: list[Part]) -> list[Part]:
        """A register after an adder is free, so plain sums go in short packs. Each pack that subtracts costs more."""
        leaves = sum(self._leaves(part.added) for part in parts)
        # Two packs leave an adder just before the difference, which then absorbs its inverter.
        short = min(MAX_DEPTH - 1, (leaves - 1).bit_length() - 1) if self._subtracted and leaves > 3 else MAX_DEPTH - 1
        packs: list[Part] = []
        for part in sorted(parts, key=lambda part: -max(self._builder.size[node] for node in part.added)):
            if packs and self._fits([packs[-1], part], MAX_DEPTH if packs[-1].subtracted or part.subtracted else short):
                packs[-1] += part
            else:
                packs.append(part)
        return packs

    def _fits(self, parts: list[Part], depth: int) -> bool:
        whole = Part(
            *(tuple(node for part in parts for node in getattr(part, side)) for side in ("added", "subtracted"))
        )
        return self._least_depth(whole) <= depth

    def _least_depth(self, part: Part) -> int:
        leaves = max(self._leaves(part.added), self._leaves(part.subtracted), 1)
        return (leaves - 1).bit_length() + bool(part.subtracted)

    def _leaves(self, nodes: tuple[int, ...] | list[int]) -> int:
        """A tree of depth d has room for 2^d leaves, and a node of depth k takes up 2^k of them."""
        return sum(1 << self._builder.depth[node] for node in nodes)

    def _total(self, part: Part, depth: int) -> int:
        depth = max(depth, self._least_depth(part)) - bool(part.subtracted)
        total = self._tree(part.added, depth)
        return (
            self._builder.subtract(total, self._tree(part.subtracted, depth), self._name) if part.subtracted else total
        )

    def _tree(self, leaves: tuple[int, ...], depth: int) -> int:
        builder, nodes = self._builder, list(leaves)
        while len(nodes) > 1:
            nodes.sort(key=lambda node: builder.size[node])
            room = (1 << depth) - self._leaves(nodes)
            i, j = next(
                (i, j)
                for j in range(1, len(nodes))
                for i in range(j)
                if abs((1 << builder.depth[nodes[i]]) - (1 << builder.depth[nodes[j]])) <= room
            )
            nodes[i] = builder.add(nodes[i], nodes.pop(j), self._name)
        return nodes[0]
