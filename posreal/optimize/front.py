"""The windows and delay lines at the front of a core. All that follows them is the tail, an ordinary realization."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from posreal.datapath.beats import Lift
from posreal.datapath.cic import Cic
from posreal.datapath.specification import Specification

from .builder import Builder
from .lanes import Bundle, Lanes


class Step(Protocol):
    def write(self, builder: Lanes, node: Bundle) -> list[Bundle]:
        """The signals that take the place of one."""


@dataclass(frozen=True)
class RunningSum:
    """The sum of the last `length` values. `with_ends` also gives the value that enters it and the one that leaves."""

    length: int
    with_ends: bool = False

    def write(self, builder: Lanes, node: Bundle) -> list[Bundle]:
        if self.length < 2 * len(node):
            (total,) = DoublingSum(self.length).write(builder, node)
        else:
            total = builder.window(node, self.length)
        if self.with_ends:
            return [total, node, builder.delay(node, self.length)]
        return [total]


@dataclass(frozen=True)
class DoublingSum:
    """The same sum from adders alone. With S[m] for the sum of m values, S[2m] = S[m] + z^-m S[m] and
    S[m + 1] = u + z^-1 S[m], so each binary digit of `length` takes one adder or two.
    """

    length: int

    def write(self, builder: Lanes, node: Bundle) -> list[Bundle]:
        total = node
        count = 1
        for digit in f"{self.length:b}"[1:]:
            total = builder.pipe(builder.add(total, builder.delay(total, count), "doubled"))
            count *= 2
            if digit == "1":
                newest = builder.at_stage(node, builder.stage(total))
                total = builder.pipe(builder.add(newest, builder.delay(total, 1), "doubled"))
                count += 1
        return [total]


@dataclass(frozen=True)
class Truncation:
    bits: int

    def write(self, builder: Lanes, node: Bundle) -> list[Bundle]:
        return [builder.shift(node, -self.bits)]


@dataclass(frozen=True)
class Taps:
    """The value at each of these ages, which rise."""

    ages: tuple[int, ...]

    def write(self, builder: Lanes, node: Bundle) -> list[Bundle]:
        taps = []
        reached = 0
        for age in self.ages:
            if age > reached:
                node = builder.delay(node, age - reached)
            reached = age
            taps.append(node)
        return taps


@dataclass(frozen=True)
class Moments:
    """`order` integrators in series, which are emptied after each `block` samples. All that follows is slow."""

    block: int
    order: int

    def write(self, builder: Lanes, node: Bundle) -> list[Bundle]:
        moments = []
        for _ in range(self.order):
            node = builder.block_sum(node, self.block)
            moments.append(node)
        return moments


@dataclass(frozen=True)
class Hogenauer:
    """Windows of one block each, from integrators that wrap. All that follows is slow."""

    cic: Cic

    def write(self, builder: Lanes, node: Bundle) -> list[Bundle]:
        return [builder.cic(node, self.cic)]


@dataclass(frozen=True)
class Thinning:
    """Only every `factor`-th sample of a beat, from the first. All that follows is at that lower rate."""

    factor: int

    def write(self, builder: Lanes, node: Bundle) -> list[Bundle]:
        return [node[:: self.factor]]


@dataclass(frozen=True)
class Front:
    """Each rail of the input goes through `steps`. Without any, the tail is the whole core."""

    spec: Specification  # of the whole core
    steps: Sequence[Step] = ()

    @property
    def truncates(self) -> bool:
        return any(isinstance(step, Truncation) for step in self.steps)

    def write(self, builder: Builder) -> list[int]:
        """The node for each of the tail's input columns: all that come from one rail, and then the next rail's.

        With several samples a clock, those of the first sample come first, and then the next sample's.
        """
        # Only windows need an offset in a signed graph.
        rails = self.spec.plain_rails if builder.signed and not self.steps else self.spec.rails
        nodes = [builder.input(rail, high) for rail, high in zip(rails, self.spec.highs.tolist(), strict=True)]
        if not self.steps:
            return nodes
        inputs = len(nodes) // self.spec.lift.width
        bundles = [tuple(nodes[lane::inputs]) for lane in range(inputs)]
        for step in self.steps:
            bundles = [later for bundle in bundles for later in step.write(Lanes(builder), bundle)]
        return [node for sample in zip(*bundles, strict=True) for node in sample]

    @property
    def lift(self) -> Lift:
        """How the tail takes its samples."""
        thinned = math.prod(step.factor for step in self.steps if isinstance(step, Thinning))
        return Lift(self.spec.lift.width // thinned, self.spec.lift.spacing // thinned)

    @property
    def stages(self) -> list[int]:
        """The stage at which each column can be read."""
        builder = Builder()
        return [builder.stage(node) for node in self.write(builder)]

    @property
    def highs(self) -> list[float]:
        """About the greatest value of each column."""
        builder = Builder()
        return [builder.size[node] for node in self.write(builder)]
