"""The order in which a serial core works through its graph, with one multiply-accumulate unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from .graph import Graph, Role
from .linear_form import shifted
from .ports import Port

# The width of each operand of the smallest DSP block, the iCE40's.
DSP_BITS = 16


class Step(NamedTuple):
    source: int  # a state or an input node of the graph
    coefficient: int


class Row(NamedTuple):
    steps: tuple[Step, ...]
    result: int  # the STATE that takes the row's sum, or the PIPE that holds an output rail

    def to_dict(self) -> dict[str, Any]:
        return {"result": self.result, "steps": [list(step) for step in self.steps]}

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Row:
        steps = tuple(Step(int(source), int(coefficient)) for source, coefficient in content["steps"])
        return cls(steps, int(content["result"]))


class Limb(NamedTuple):
    """One part of the product: ((word >> skip) * coefficient[low : low + bits]) * 2^places, truncated."""

    low: int
    bits: int
    skip: int
    places: int

    def part_of(self, coefficient: int) -> int:
        return (coefficient >> self.low) % (1 << self.bits)


class Addresses(NamedTuple):
    """Places in the state memory, counted from its pointer."""

    written: list[int]  # by each stored row
    read: dict[int, int]  # by each state's node


@dataclass(frozen=True)
class Format:
    """Words, coefficients and the accumulator are fractions of full scale, with this many binary places each."""

    word: int
    coefficient: int
    accumulator: int
    rail: int

    def limbs(self, coefficient_bits: int) -> list[Limb]:
        """A coefficient goes to the multipliers in DSP-sized parts, each with only the bits of the word that matter."""
        dropped = self.word + self.coefficient - self.accumulator
        limbs = []
        for top in range(coefficient_bits, 0, -DSP_BITS):
            if top + self.word <= dropped:
                break
            low = max(0, top - DSP_BITS)
            skip = max(0, dropped - top - 1)
            limbs.append(Limb(low, top - low, skip, low + skip - dropped))
        return limbs


@dataclass(frozen=True)
class Program:
    """First the rows that give the next states, and then those that give the outputs' rails."""

    format: Format
    stored: tuple[Row, ...]
    rails: tuple[Row, ...]

    @cached_property
    def steps(self) -> list[Step]:
        return [step for row in self.stored + self.rails for step in row.steps]

    @cached_property
    def coefficient_bits(self) -> int:
        return max((step.coefficient.bit_length() for step in self.steps), default=1)

    @cached_property
    def limbs(self) -> list[Limb]:
        return self.format.limbs(self.coefficient_bits)

    def operand_high(self, step: Step, graph: Graph, input: Port) -> int:
        """An input fills the top of the word."""
        source = graph.nodes[step.source]
        if source.role is Role.STATE:
            return source.high
        return source.high << (self.format.word - input.bits)

    def partial_highs(self, step: Step, graph: Graph, input: Port) -> list[int]:
        """The greatest value of each limb's part of the step's product."""
        word = self.operand_high(step, graph, input)
        return [shifted((word >> limb.skip) * limb.part_of(step.coefficient), limb.places) for limb in self.limbs]

    def sum_highs(self, graph: Graph, input: Port) -> list[int]:
        """The greatest value of the accumulator after each step."""
        highs: list[int] = []
        for row in self.stored + self.rails:
            products = [sum(self.partial_highs(step, graph, input)) for step in row.steps]
            highs += accumulate(products)
        return highs

    def addresses(self, graph: Graph) -> Addresses:
        """The pointer steps back once a sample, so a word moves up by one address: a delay line takes no steps."""
        copies = set(graph.states) - {row.result for row in self.stored}
        copy_of = {graph.nodes[state].args[0]: state for state in copies}
        written: list[int] = []
        read: dict[int, int] = {}
        address = 0
        for row in self.stored:
            written.append(address)
            address += 1
            state: int | None = row.result
            while state is not None:
                read[state] = address
                address += 1
                state = copy_of.get(state)
        return Addresses(written, read)

    def memory_depth(self, graph: Graph) -> int:
        """A power of two, so that the pointer wraps by itself."""
        written, read = self.addresses(graph)
        words = len(written) + len(read)
        return 1 << (words - 1).bit_length() if words else 0

    def to_dict(self) -> dict[str, Any]:
        return {
            "places": asdict(self.format),
            "stored": [row.to_dict() for row in self.stored],
            "rails": [row.to_dict() for row in self.rails],
        }

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Program:
        stored = tuple(Row.from_dict(row) for row in content["stored"])
        rails = tuple(Row.from_dict(row) for row in content["rails"])
        return cls(Format(**content["places"]), stored, rails)
