"""Each kind of node of a dataflow graph, as Amaranth hardware."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import assert_never

from amaranth import Cat, Const, Module, Mux, Signal, Value

from posreal.datapath.design import Design
from posreal.datapath.graph import Node, Op


def shifted(value: Value, places: int) -> Value:
    """floor(value * 2^places)"""
    if places >= 0:
        return value.shift_left(places)
    if -places >= len(value):
        return Const(0, 1)
    return value[-places:]


class Nodes:
    """`nodes[k]` is the value of node k. A node's hardware is made when it is first asked for.

    The architecture decides when the registers move. `supplied` holds those that it has made itself. If it
    `loads_reset_values`, the states have no reset of their own.
    """

    def __init__(
        self,
        m: Module,
        design: Design,
        samples: Sequence[Value],
        *,
        supplied: Mapping[int, Value] | None = None,
        loads_reset_values: bool = False,
    ) -> None:
        self._m = m
        self._design = design
        self._samples = samples
        self._loads_reset_values = loads_reset_values
        self._values = dict(supplied or {})
        self._subtracted = {node.args[1] for node in design.graph.nodes if node.op in (Op.SUBTRACT, Op.DIFFERENCE)}

    def __getitem__(self, index: int) -> Value:
        if index not in self._values:
            self._values[index] = self._make(index, self._design.graph.nodes[index])
        return self._values[index]

    def move(self, index: int) -> None:
        """A register takes its next value. Call this under the condition on which it does."""
        following = self._design.graph.nodes[index].args[0]
        self._m.d.sync += self[index].eq(self[following])

    def _make(self, index: int, node: Node) -> Value:
        match node.op:
            case Op.INPUT:
                return self._wire(node, self._offset(self._samples[node.value]))
            case Op.POSITIVE:
                sample = self._samples[node.value]
                return self._wire(node, Mux(sample[-1], 0, sample[:-1]))
            case Op.NEGATIVE:
                sample = self._samples[node.value]
                return self._wire(node, Mux(sample[-1], (~sample + 1)[:-1], 0))
            case Op.CONSTANT:
                return Const(node.value, node.bits)
            case Op.STATE:
                if self._loads_reset_values:
                    return Signal(node.bits, name=node.name, reset_less=True)
                return Signal(node.bits, name=node.name, init=node.value)
            case Op.UPDATED:
                return self[node.args[0]]
            case Op.PIPE:
                return Signal(node.bits, name=node.name, reset_less=True)
            case Op.SHIFT:
                return shifted(self[node.args[0]], node.value)
            case Op.PRODUCT:
                return self._wire(node, self[node.args[0]] * node.value)
            case Op.ADD:
                return self._adder(index, self[node.args[0]] + self[node.args[1]])
            case Op.SUBTRACT:
                return self._adder(index, self._subtract(node, node.bits))
            case Op.DIFFERENCE:
                # It needs its low bits only: the analysis shows that it fits the output.
                wire = Signal(self._design.output.bits - node.value, name=node.name)
                self._m.d.comb += wire.eq(self._subtract(node, len(wire)))
                return shifted(wire, node.value)
            case _:
                assert_never(node.op)

    def _offset(self, sample: Value) -> Value:
        """Adding half of full scale to a signed code inverts its sign bit."""
        if self._design.input.signed:
            return Cat(sample[:-1], ~sample[-1])
        return sample

    def _wire(self, node: Node, value: Value, *, keep: bool = False) -> Signal:
        wire = Signal(node.bits, name=node.name, attrs={"keep": 1} if keep else {})
        self._m.d.comb += wire.eq(value)
        return wire

    def _adder(self, index: int, value: Value) -> Signal:
        # Without `keep`, Yosys merges a tree of adders into full adders, which take twice the logic of carry chains.
        return self._wire(self._design.graph.nodes[index], value, keep=index not in self._subtracted)

    def _subtract(self, node: Node, width: int) -> Value:
        a = self[node.args[0]]
        b = self[node.args[1]]
        if self._design.graph.nodes[node.args[1]].op is not Op.ADD:
            return a[:width] - b[:width]
        # Two inversions part the adders as `keep` would, yet let the subtractor's inverter join the adder before it.
        inverted = Signal(len(b), name=f"{node.name}_inverted")
        self._m.d.comb += inverted.eq(~b)
        return a[:width] - (~inverted)[:width]
