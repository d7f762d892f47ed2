"""Each kind of node as a Verilog expression, and the lemma that its wire equals that without wrapping."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, assert_never

from posreal.datapath.banks import turn_name
from posreal.datapath.design import Design
from posreal.datapath.graph import Node, Op, Role

from ..dials import dial_name
from .modular import Bits, modular_nodes
from .properties import Properties, number
from .tuned_nodes import blend_claim, tap_claim


class Source(NamedTuple):
    """What a register is fed from."""

    value: str
    claims: list[str]  # which bound it


class _Lemma(NamedTuple):
    meaning: str
    condition: str
    hard: bool = False
    needs_all_premises: bool = False  # and not only the ranges of the node's arguments
    facts: Sequence[str] = ()  # further premises


class NodeClaims:
    """`claims[k]` is node k in Verilog. `registers` names those that the architecture has made itself.

    A node in `modular` has no claim about its range, and is read with `bits.of`.
    """

    def __init__(
        self, properties: Properties, design: Design, samples: Sequence[str], registers: Mapping[int, str]
    ) -> None:
        self._properties = properties
        self._design = design
        self._samples = samples
        self._registers = dict(registers)
        # For each node, the claims that bound all that it is made from, and last the one that bounds the node itself.
        self.support: dict[int, list[str]] = {}
        self.modular = modular_nodes(design.graph)
        self.bits = Bits(design, self._wire_of)

    def _wire_of(self, index: int) -> str:
        node = self._design.graph.nodes[index]
        if node.op in (Op.STATE, Op.EARLY):
            return turn_name(node.name, self._design.channels)
        return self._registers.get(index, node.name)

    def __getitem__(self, index: int) -> str:
        node = self._design.graph.nodes[index]
        match node.op:
            case Op.CONSTANT:
                return number(node.value)
            case Op.SHIFT:
                return _shifted(self[node.args[0]], node.value)
            case Op.DIFFERENCE:
                return _shifted(node.name, node.value)
            case Op.STATE | Op.UPDATED | Op.EARLY | Op.PIPE:
                return self._wire_of(index)
            case Op.DELAY | Op.WINDOW | Op.BLOCK_SUM | Op.CIC:
                return node.name
            case Op.INPUT | Op.POSITIVE | Op.NEGATIVE | Op.CODE | Op.PRODUCT | Op.ADD | Op.SUBTRACT:
                return node.name
            case Op.BLEND | Op.TAP:
                return node.name
            case Op.TRIM:
                return dial_name(node)
            case _:
                assert_never(node.op)

    def claims_for(self, index: int, when: str = "1") -> list[str]:
        """Add the lemmas of a node and of all that it is made from, back to the registers."""
        if index in self.support:
            return self.support[index]
        node = self._design.graph.nodes[index]
        of_arguments = [self.claims_for(arg, when) for arg in node.args]
        support = list(dict.fromkeys(wire for claims in of_arguments for wire in claims))
        if index in self.modular:
            support = self._modular_claims(index, node)
        elif lemma := self._lemma(node):
            given = support if lemma.needs_all_premises else [claims[-1] for claims in of_arguments if claims]
            condition = f"!({when}) || ({lemma.condition})"
            support.append(self._properties.lemma(lemma.meaning, condition, [*given, *lemma.facts], hard=lemma.hard))
        self.support[index] = support
        return support

    def pass_on(self, index: int) -> None:
        """For a PIPE that is its source, with no register."""
        self._registers[index] = self[self._design.graph.nodes[index].args[0]]
        self.bits.pass_on(index)

    def source_of(self, register: int, when: str = "1") -> Source:
        index = self._design.graph.nodes[register].args[0]
        return Source(self[index], self.claims_for(index, when)[-1:])

    def _modular_claims(self, index: int, node: Node) -> list[str]:
        if node.role not in (Role.ADDER, Role.MULTIPLIER):
            return []
        meaning = f"{node.name} is the model's operation, in the bits that it keeps"
        condition = self.bits.is_the_operation(index)
        return [self._properties.lemma(meaning, condition, [], hard=node.role is Role.MULTIPLIER)]

    def _lemma(self, node: Node) -> _Lemma | None:
        input = self._design.input
        half_scale = number(-input.low)
        args = [self[arg] for arg in node.args]
        match node.op:
            case Op.CONSTANT | Op.SHIFT | Op.UPDATED | Op.EARLY:
                return None  # wiring
            case Op.STATE | Op.PIPE | Op.DELAY | Op.WINDOW | Op.BLOCK_SUM:
                return None  # a register has invariants instead
            case Op.TRIM:
                return None  # its range is all that its bits can hold
            case Op.CIC:
                return None  # `cic_claims` has its invariants
            case Op.INPUT:
                return _is_input(node, f"{self._samples[node.value]} ^ {half_scale}")
            case Op.CODE:
                return _Lemma(f"{node.name} is the input", f"$unsigned({node.name}) == {self._samples[node.value]}")
            case Op.POSITIVE:
                code = self._samples[node.value]
                return _is_input(node, f"{code} < {half_scale} ? {code} : 1'd0")
            case Op.NEGATIVE:
                code = self._samples[node.value]
                return _is_input(node, f"{code} < {half_scale} ? 1'd0 : {number(1 << input.bits)} - {code}")
            case Op.PRODUCT:
                return _does_not_wrap(node, f"{args[0]} * {number(node.value)}")._replace(hard=True)
            case Op.ADD:
                # A signed graph takes a sum's range from all its terms, which may cancel.
                return _does_not_wrap(node, f"{args[0]} + {args[1]}")._replace(needs_all_premises=bool(self.modular))
            case Op.SUBTRACT:
                a, b = args
                condition = f"{a} >= {b} && {node.name} == {a} - {b} && {in_range(node)}"
                meaning = f"{node.name} is not negative and is in its range"
                return _Lemma(meaning, condition, hard=True, needs_all_premises=True)
            case Op.DIFFERENCE:
                mask = number(2 ** (self._design.beats.result.bits - node.value) - 1)
                condition = f"{node.name} == (({args[0]} - {args[1]}) & {mask})"
                return _Lemma(f"{node.name} is the difference of its rails", condition)
            case Op.BLEND:
                condition, is_mean = blend_claim(self._properties, node, *args)
                meaning = f"{node.name} lies between its operands, for any weight"
                return _Lemma(meaning, f"{condition} && {in_range(node)}", hard=True, facts=[is_mean])
            case Op.TAP:
                return _Lemma(
                    f"{node.name} does not wrap, for any tap",
                    f"{tap_claim(node, *args)} && {in_range(node)}",
                    hard=True,
                )
            case _:
                assert_never(node.op)


def in_range(node: Node) -> str:
    return f"{node.name} <= {number(node.high)}"


def _shifted(value: str, places: int) -> str:
    return f"{{{value}, {places}'d0}}" if places > 0 else f"({value} >> {-places})"


def _is_input(node: Node, value: str) -> _Lemma:
    return _Lemma(f"{node.name} is the input, made nonnegative", f"{node.name} == ({value}) && {in_range(node)}")


def _does_not_wrap(node: Node, value: str) -> _Lemma:
    # A wide zero makes Verilog work out the whole expression at its width.
    wide = number(0, node.bits + 2)
    return _Lemma(f"{node.name} does not wrap", f"{node.name} == {wide} + {value} && {in_range(node)}")
