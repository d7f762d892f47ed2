"""The nodes of a signed graph as bits in two's complement. These claims need no range, and show none."""

from __future__ import annotations

from collections.abc import Callable

from posreal.base.errors import CheckError
from posreal.datapath.design import Design
from posreal.datapath.graph import Graph, Op, Role
from posreal.datapath.kept_bits import kept_bits

from .properties import number


def modular_nodes(graph: Graph) -> frozenset[int]:
    """Those whose ranges the proof leaves to analysis: all of a signed graph, but for its feeds and their sources."""
    if not graph.signed:
        return frozenset()
    bounded = set(graph.feeds)
    for index, node in reversed(list(enumerate(graph.nodes))):
        if index in bounded:
            bounded.update(node.args)
    return frozenset(range(len(graph.nodes))) - bounded


def modulo(value: int, width: int) -> str:
    """A Verilog literal of the low bits of any integer."""
    return number(value % (1 << width), width)


class Bits:
    """Bits of the model's values, read from the core's wires. `wire_of` names the signal that holds a node.

    Every sign is extended here by hand, so nothing depends on how the core declares its wires.
    """

    def __init__(self, design: Design, wire_of: Callable[[int], str]) -> None:
        self._nodes = design.graph.nodes
        self._wire_of = wire_of
        self._stand_ins: dict[int, int] = {}
        self.kept = kept_bits(design.graph, design.beats.result)

    def pass_on(self, index: int) -> None:
        """For a PIPE that is its source, with no register."""
        self._stand_ins[index] = self._nodes[index].args[0]

    def of(self, index: int, width: int, start: int = 0) -> str:
        """floor(node / 2^start) modulo 2^width, as an unsigned expression of just that width."""
        node = self._nodes[index]
        if index in self._stand_ins:
            return self.of(self._stand_ins[index], width, start)
        if start < 0:
            zeros = min(-start, width)
            above = [self.of(index, width - zeros)] if width > zeros else []
            return _joined([*above, number(0, zeros)])
        if node.op is Op.CONSTANT:
            return modulo(node.value >> start, width)
        if node.op is Op.SHIFT:
            return self.of(node.args[0], width, start - node.value)
        if node.op is Op.DIFFERENCE:
            return self._of_wire(index, width, start - node.value)
        return self._of_wire(index, width, start)

    def of_register(self, index: int) -> str:
        """All that it keeps. With several channels a state's register is not the wire from which it is read."""
        return f"$unsigned({self._nodes[index].name})"

    def is_the_operation(self, index: int) -> str:
        """The condition that the wire of a sum, a difference or a product is right in all the bits that it keeps."""
        node = self._nodes[index]
        width = self.kept[index]
        operands = [self.of(arg, width) for arg in node.args]
        if node.role is Role.MULTIPLIER:
            value = f"{operands[0]} * {modulo(node.value, width)}"
        else:
            value = (" + " if node.op is Op.ADD else " - ").join(operands)
        return f"{self._of_wire(index, width, 0)} == {value}"

    def _of_wire(self, index: int, width: int, start: int) -> str:
        node = self._nodes[index]
        wire = self._wire_of(index)
        kept = self.kept[index]
        end = start + width
        parts = [f"{wire}[{min(end, kept) - 1}:{start}]"] if start < kept else []
        if end > kept:
            if kept < node.bits or not node.has_range:
                raise CheckError(f"the proof fails: {node.name} keeps {kept} bits, and {end} of them are needed")
            sign = f"{wire}[{kept - 1}]" if node.low < 0 else "1'd0"
            parts.insert(0, f"{{{end - max(start, kept)}{{{sign}}}}}")
        return _joined(parts)


def _joined(parts: list[str]) -> str:
    return "{" + ", ".join(parts) + "}"
