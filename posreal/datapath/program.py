"""The order in which a serial core works through its graph, with one multiply-accumulate unit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from .graph import Graph, Node, Role
from .kept_bits import kept_bits
from .linear_form import shifted
from .ports import Port

# The width of each operand of the smallest DSP block, the iCE40's.
DSP_BITS = 16


def program_stage(graph: Graph) -> int:
    """The stage of a serial core's states and operands. The front comes before it, and the rails one stage later."""
    return graph.nodes[graph.outputs[0]].stage - 1


def front_registers(graph: Graph) -> list[int]:
    """The nodes ahead of the program that take a value with each sample."""
    last = program_stage(graph)
    registers = graph.indices(Role.PIPE, Role.LINE, Role.RUNNING_SUM)
    return [index for index in registers if graph.nodes[index].stage <= last]


def is_held_already(graph: Graph, index: int) -> bool:
    """Whether a node of the front is a PIPE that takes no register.

    Only one sample is in a serial core at a time, so a sum or an earlier PIPE stays as it is until the next sample.
    """
    node = graph.nodes[index]
    if node.role is not Role.PIPE:
        return False
    return graph.nodes[graph.driver(node.args[0])].role in (Role.PIPE, Role.RUNNING_SUM)


def operand_bits(node: Node, input: Port, *, signed: bool) -> int:
    """The binary places of a node of the front, as a fraction of full scale. In a `signed` word, one is its sign."""
    bits = input.bits if node.role is Role.INPUT else node.bits
    return bits + 1 if signed and node.low == 0 else bits


def bits_of_longest(coefficients: Iterable[int], *, signed: bool) -> int:
    """Signed coefficients take a sign, and room for what their lower limbs carry into the top one."""
    longest = max(map(abs, coefficients), default=1)
    if not signed:
        return longest.bit_length()
    carried = longest >> (DSP_BITS - 2)
    return (longest + carried).bit_length() + 1


class Step(NamedTuple):
    source: int  # a state, or a node of the front: an input, or what lines and running sums make of the inputs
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
    """One part of the product: ((word >> skip) * coefficient[low : low + bits]) * 2^places, truncated.

    Every limb of a `signed` coefficient has a sign of its own, and a negative one carries 1 into the limb above.
    """

    low: int
    bits: int
    skip: int
    places: int
    signed: bool = False

    def part_of(self, coefficient: int) -> int:
        if not self.signed:
            return (coefficient >> self.low) % (1 << self.bits)
        # With half of its range added to each limb, all are unsigned.
        half = 1 << (self.bits - 1)
        lower_halves = sum(1 << (top - 1) for top in range(self.low, 0, -DSP_BITS))
        return (((coefficient + lower_halves) >> self.low) + half) % (1 << self.bits) - half


class Addresses(NamedTuple):
    """Places in the state memory, counted from its pointer."""

    written: list[int]  # by each stored row
    read: dict[int, int]  # by each state's node


@dataclass(frozen=True)
class Format:
    """Words, coefficients and the accumulator are fractions of full scale, with this many binary places each.

    In a signed core, a word runs from -1/2 to 1/2 of full scale, and a coefficient may be of any size.
    """

    word: int
    coefficient: int
    accumulator: int
    rail: int

    def limbs(self, coefficient_bits: int, *, signed: bool) -> list[Limb]:
        """A coefficient goes to the multipliers in DSP-sized parts, each with only the bits of the word that matter."""
        dropped = self.word + self.coefficient - self.accumulator
        limbs = []
        for top in range(coefficient_bits, 0, -DSP_BITS):
            if top + self.word <= dropped:
                break
            low = max(0, top - DSP_BITS)
            skip = max(0, dropped - top - 1)
            limbs.append(Limb(low, top - low, skip, low + skip - dropped, signed))
        return limbs


@dataclass(frozen=True)
class Program:
    """First the rows that give the next states, and then those that give the outputs' rails."""

    format: Format
    stored: tuple[Row, ...]
    rails: tuple[Row, ...]
    signed: bool = False  # its words and coefficients are in two's complement, and each output has one rail

    @cached_property
    def steps(self) -> list[Step]:
        return [step for row in self.stored + self.rails for step in row.steps]

    @cached_property
    def coefficient_bits(self) -> int:
        return bits_of_longest((step.coefficient for step in self.steps), signed=self.signed)

    @cached_property
    def limbs(self) -> list[Limb]:
        return self.format.limbs(self.coefficient_bits, signed=self.signed)

    def coefficient_field(self, step: Step) -> int:
        """As the ROM holds it, with signed limbs side by side."""
        if not self.signed:
            return step.coefficient
        return sum(limb.part_of(step.coefficient) % (1 << limb.bits) << limb.low for limb in self.limbs)

    def holds_states_of(self, graph: Graph) -> bool:
        """Whether the range of each state fits a word."""
        codes = 1 << self.format.word
        lowest = -(codes // 2) if self.signed else 0
        states = [graph.nodes[index] for index in graph.states]
        return self.signed == graph.signed and all(lowest <= node.low and node.high < lowest + codes for node in states)

    def rail_bits(self, graph: Graph, output: Port) -> int:
        kept = kept_bits(graph, output)
        return max((kept[row.result] for row in self.rails), default=0)

    def accumulator_bits(self, graph: Graph, input: Port, output: Port) -> int:
        """A signed sum may wrap on its way, since its result is known to fit a word or a port."""
        if self.signed or graph.dials:
            needed = self.rail_bits(graph, output) + self.format.accumulator - self.format.rail
        else:
            needed = max(self.sum_highs(graph, input), default=0).bit_length()
        return max(self.format.accumulator, needed, 1)

    def selectors(self, graph: Graph) -> dict[int, int]:
        """For each node that can take the place of a state as the operand, a number from 1 up."""
        stage = program_stage(graph)
        sources = {*graph.inputs, *(step.source for step in self.steps)} - set(graph.states)
        operands = [index for index in sorted(sources) if graph.nodes[index].stage == stage]
        return {index: number for number, index in enumerate(operands, 1)}

    def padding(self, node: Node, input: Port) -> int:
        """A node of the front fills the top of the word: with so many zeros below it, or less its low bits."""
        return self.format.word - operand_bits(node, input, signed=self.signed)

    def operand_high(self, step: Step, graph: Graph, input: Port) -> int:
        source = graph.nodes[step.source]
        if source.role is Role.STATE:
            return source.high
        return shifted(source.high, self.padding(source, input))

    def partial_highs(self, step: Step, graph: Graph, input: Port) -> list[int]:
        """The greatest value of each limb's part of the step's product."""
        word = self.operand_high(step, graph, input)
        return [shifted((word >> limb.skip) * limb.part_of(step.coefficient), limb.places) for limb in self.limbs]

    def sum_highs(self, graph: Graph, input: Port) -> list[int]:
        """The greatest value of an unsigned accumulator after each step."""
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
        content = {
            "places": asdict(self.format),
            "stored": [row.to_dict() for row in self.stored],
            "rails": [row.to_dict() for row in self.rails],
        }
        return {**content, "signed": True} if self.signed else content

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Program:
        stored = tuple(Row.from_dict(row) for row in content["stored"])
        rails = tuple(Row.from_dict(row) for row in content["rails"])
        return cls(Format(**content["places"]), stored, rails, signed=content.get("signed") is True)
