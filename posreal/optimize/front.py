"""The windows and delay lines at the front of a core. All that follows them is the tail, an ordinary realization."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from posreal.datapath.cic import Cic
from posreal.datapath.specification import Specification

from .builder import Builder


class Step(Protocol):
    def write(self, builder: Builder, node: int) -> list[int]:
        """The nodes that take the place of one."""


@dataclass(frozen=True)
class RunningSum:
    """The sum of the last `length` values. `with_ends` also gives the value that enters it and the one that leaves."""

    length: int
    with_ends: bool = False

    def write(self, builder: Builder, node: int) -> list[int]:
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

    def write(self, builder: Builder, node: int) -> list[int]:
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

    def write(self, builder: Builder, node: int) -> list[int]:
        return [builder.shift(node, -self.bits)]


@dataclass(frozen=True)
class Taps:
    """The value at each of these ages, which rise."""

    ages: tuple[int, ...]

    def write(self, builder: Builder, node: int) -> list[int]:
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

    def write(self, builder: Builder, node: int) -> list[int]:
        moments = []
        for _ in range(self.order):
            node = builder.block_sum(node, self.block)
            moments.append(node)
        return moments


@dataclass(frozen=True)
class Hogenauer:
    """Windows of one block each, from integrators that wrap. All that follows is slow."""

    cic: Cic

    def write(self, builder: Builder, node: int) -> list[int]:
        return [builder.cic(node, self.cic)]


@dataclass(frozen=True)
class Front:
    """Each rail of the input goes through `steps`. Without any, the tail is the whole core."""

    spec: Specification  # of the whole core
    steps: Sequence[Step] = ()

    @property
    def truncates(self) -> bool:
        return any(isinstance(step, Truncation) for step in self.steps)

    def write(self, builder: Builder) -> list[int]:
        """The node for each of the tail's input columns: all that come from one rail, and then the next rail's."""
        # Only windows need an offset in a signed graph.
        rails = self.spec.plain_rails if builder.signed and not self.steps else self.spec.rails
        nodes = [builder.input(rail, high) for rail, high in zip(rails, self.spec.highs.tolist(), strict=True)]
        for step in self.steps:
            nodes = [later for node in nodes for later in step.write(builder, node)]
        return nodes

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
