"""Builds a front for several samples a clock as if it were for one."""

from __future__ import annotations

from collections.abc import Sequence

from posreal.datapath.cic import Cic

from .builder import Builder

# One signal: the node for each sample of a beat, the earliest first, all at one stage.
Bundle = tuple[int, ...]

# Adders between two registers, as in a running sum.
DEPTH = 2


class Lanes:
    """The methods of `Builder`, for bundles. Lengths are in samples."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder

    def stage(self, a: Bundle) -> int:
        return self._builder.stage(a[0])

    def shift(self, a: Bundle, places: int) -> Bundle:
        return tuple(self._builder.shift(node, places) for node in a)

    def add(self, a: Bundle, b: Bundle, name: str) -> Bundle:
        return tuple(self._builder.add(first, second, name) for first, second in zip(a, b, strict=True))

    def pipe(self, a: Bundle) -> Bundle:
        return tuple(map(self._builder.pipe, a))

    def at_stage(self, a: Bundle, stage: int) -> Bundle:
        return tuple(self._builder.at_stage(node, stage) for node in a)

    def delay(self, a: Bundle, length: int) -> Bundle:
        """All lanes go through lines of the whole beats in `length`. The last few then wait for one more."""
        beats, rest = divmod(length, len(a))
        old = [self._delayed(node, beats) for node in a]
        split = len(a) - rest
        return (*(self._delayed(node, 1) for node in old[split:]), *old[:split])

    def block_sum(self, a: Bundle, length: int) -> Bundle:
        (node,) = a
        return (self._builder.block_sum(node, length),)

    def cic(self, a: Bundle, cic: Cic) -> Bundle:
        (node,) = a
        return (self._builder.cic(node, cic),)

    def window(self, a: Bundle, length: int) -> Bundle:
        """Of two beats or more, and with no subtraction but that of one running sum.

        The window that ends at a sample is the start of its own beat, whole beats before that, and the end of the beat
        in which it begins. One running sum of the beats' totals serves all the lanes.
        """
        builder = self._builder
        width = len(a)
        if width == 1:
            return (builder.window(a[0], length),)
        beats, rest = divmod(length, width)
        starts = self._partial_sums(a)
        last_total = builder.delay(self._registered(starts[-1]), 1)
        whole = builder.window(last_total, beats - 1)
        old = [builder.delay(node, beats) for node in a[1:]]
        ends = self._partial_sums(old[::-1])[::-1]

        sums = []
        for lane, start in enumerate(starts):
            # The sample that has just left is in this lane, and this many beats further back than `old`.
            further, leaving = divmod(lane - rest, width)
            total = start
            if leaving < width - 1:
                total = self._sum(total, self._delayed(ends[leaving], -further))
            if further:
                total = self._sum(total, builder.delay(last_total, beats - 1))
            sums.append(self._registered(self._sum(total, whole)))
        return self.at_stage(tuple(sums), max(map(builder.stage, sums)))

    def _partial_sums(self, nodes: Sequence[int]) -> list[int]:
        """Of the first node, the first two, and so on, by Brent and Kung's tree of about two adders for each."""
        if len(nodes) == 1:
            return list(nodes)
        pairs = [self._sum(first, second) for first, second in zip(nodes[::2], nodes[1::2], strict=False)]
        of_pairs = self._partial_sums(pairs)
        sums = [nodes[0]]
        for count, node in enumerate(nodes[1:], 2):
            whole_pairs = of_pairs[count // 2 - 1]
            sums.append(self._sum(whole_pairs, node) if count % 2 else whole_pairs)
        return sums

    def _sum(self, a: int, b: int) -> int:
        """At the first stage that has room for it."""
        builder = self._builder
        stage = max(builder.stage(node) + (builder.depth[node] >= DEPTH) for node in (a, b))
        return builder.add(builder.at_stage(a, stage), builder.at_stage(b, stage), "lanes")

    def _registered(self, a: int) -> int:
        return self._builder.pipe(a) if self._builder.depth[a] else a

    def _delayed(self, a: int, beats: int) -> int:
        return self._builder.delay(a, beats) if beats else a
