"""The order in which a serial core works through its graph, with one multiply-accumulate unit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from posreal.optimize.digits import DSP_BITS

from .graph import Graph, Op, shifted
from .ports import Port

# Clocks from taking a sample to offering its result, beyond one for each step.
OVERHEAD_CYCLES = 7


class Step(NamedTuple):
    source: int  # a state or an input node of the graph
    coefficient: int


class Row(NamedTuple):
    steps: tuple[Step, ...]
    result: int  # the STATE that takes the row's sum, or the PIPE that holds an output rail


class Limb(NamedTuple):
    """One part of the product: ((word >> skip) * coefficient[low : low + bits]) * 2^places, truncated."""

    low: int
    bits: int
    skip: int
    places: int

    def part_of(self, coefficient: int) -> int:
        return coefficient >> self.low & (1 << self.bits) - 1


@dataclass(frozen=True)
class Format:
    """Words, coefficients and the accumulator are fractions of full scale, with this many binary places each."""

    word: int
    coefficient: int
    accumulator: int
    rail: int

    def limbs(self, coefficient_bits: int) -> list[Limb]:
        """A coefficient goes to the multipliers in DSP-sized parts, each with only the bits of the word that matter."""
        drop = self.word + self.coefficient - self.accumulator
        limbs = []
        for top in range(coefficient_bits, 0, -DSP_BITS):
            low, skip = max(0, top - DSP_BITS), max(0, drop - top - 1)
            if top + self.word > drop:
                limbs.append(Limb(low, top - low, skip, low + skip - drop))
        return limbs


@dataclass(frozen=True)
class Program:
    format: Format
    stored: tuple[Row, ...]
    rails: tuple[Row, ...]

    @cached_property
    def steps(self) -> list[Step]:
        return [step for row in self.stored + self.rails for step in row.steps]

    @cached_property
    def coefficient_bits(self) -> int:
        return max((step.coefficient.bit_length() for step in self.steps), default=1)

    @property
    def cycles(self) -> int:
        return len(self.steps) + OVERHEAD_CYCLES

    def operand_high(self, step: Step, graph: Graph, input: Port) -> int:
        """An input fills the top of the word."""
        source = graph.nodes[step.source]
        return source.high if source.op is Op.STATE else source.high << self.format.word - input.bits

    def partial_highs(self, step: Step, graph: Graph, input: Port) -> list[int]:
        """The greatest value of each limb's part of the step's product."""
        word, limbs = self.operand_high(step, graph, input), self.format.limbs(self.coefficient_bits)
        return [shifted((word >> limb.skip) * limb.part_of(step.coefficient), limb.places) for limb in limbs]

    def sum_highs(self, graph: Graph, input: Port) -> list[int]:
        """The greatest value of the accumulator after each step."""
        rows = ([sum(self.partial_highs(step, graph, input)) for step in row.steps] for row in self.stored + self.rails)
        return [total for row in rows for total in accumulate(row)]

    def addresses(self, graph: Graph) -> tuple[list[int], dict[int, int]]:
        """Where each stored row is written, and where each state is read, counted from a pointer.

        The pointer steps back once a sample, so a word moves up by one address: a delay line takes no steps at all.
        """
        delays = set(graph.indices(Op.STATE)) - {row.result for row in self.stored}
        later = {graph.nodes[state].args[0]: state for state in delays}
        written: list[int] = []
        read: dict[int, int] = {}
        for row in self.stored:
            written.append(len(written) + len(read))
            state: int | None = row.result
            while state is not None:
                read[state] = len(written) + len(read)
                state = later.get(state)
        return written, read

    def memory_depth(self, graph: Graph) -> int:
        words = sum(map(len, self.addresses(graph)))
        return 1 << (words - 1).bit_length() if words else 0
