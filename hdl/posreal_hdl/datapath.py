"""The arithmetic nodes of a dataflow graph as Amaranth values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Cat, Const, Module, Mux, Signal, Value

from posreal.datapath.design import Design
from posreal.datapath.graph import INPUTS, Node, Op


@dataclass(frozen=True)
class Ports:
    """A core's two streams. `samples` and `results` hold one value for each lane, as bit patterns."""

    samples: Sequence[Value]
    sample_valid: Value
    sample_ready: Value
    results: Sequence[Value]
    result_valid: Value
    result_ready: Value
    expired: Value | None
    reset: Value | None = None  # the domain's reset, where it is known to be a port


def shifted(value: Value, places: int) -> Value:
    return value.shift_left(places) if places >= 0 else value[-places:] if -places < len(value) else Const(0, 1)


class Datapath:
    """`values[k]` is node k. The architecture supplies the registers, and this makes the logic between them."""

    def __init__(self, m: Module, design: Design, samples: Sequence[Value]) -> None:
        self._m, self._design, self._samples = m, design, samples
        self._subtracted = {node.args[1] for node in design.graph.nodes if node.op in (Op.SUBTRACT, Op.DIFFERENCE)}
        self.values: dict[int, Value] = {}

    def __getitem__(self, index: int) -> Value:
        if index not in self.values:
            self.values[index] = self._make(index, self._design.graph.nodes[index])
        return self.values[index]

    def _make(self, index: int, node: Node) -> Value:
        if node.op is Op.CONSTANT:
            return Const(node.value, node.bits)
        if node.op is Op.SHIFT:
            return shifted(self[node.args[0]], node.value)
        # Without `keep`, Yosys merges a tree of adders into full adders, which take twice the cells of carry chains.
        keep = node.op in (Op.ADD, Op.SUBTRACT) and index not in self._subtracted
        # A difference needs its low bits only: the analysis shows that it fits the output.
        width = self._design.output.bits - node.value if node.op is Op.DIFFERENCE else node.bits
        wire = Signal(width, name=node.name, attrs={"keep": 1} if keep else {})
        self._m.d.comb += wire.eq(self._input(node) if node.op in INPUTS else self._operate(node, width))
        return shifted(wire, node.value) if node.op is Op.DIFFERENCE else wire

    def _operate(self, node: Node, width: int) -> Value:
        a, b = self[node.args[0]], self[node.args[-1]]
        if node.op is Op.PRODUCT:
            return a * node.value
        if node.op is Op.ADD:
            return a + b
        if self._design.graph.nodes[node.args[1]].op is not Op.ADD:
            return a[:width] - b[:width]
        # Two inversions part the adders as `keep` would, yet let the subtractor's inverter join the adder before it.
        inverted = Signal(len(b), name=f"{node.name}_inverted")
        self._m.d.comb += inverted.eq(~b)
        return a[:width] - (~inverted)[:width]

    def _input(self, node: Node) -> Value:
        sample = self._samples[node.value]
        if not self._design.input.signed:
            return sample
        if node.op is Op.INPUT:
            return Cat(sample[:-1], ~sample[-1])
        return Mux(sample[-1], 0, sample[:-1]) if node.op is Op.POSITIVE else Mux(sample[-1], (~sample + 1)[:-1], 0)


def horizon_counter(m: Module, horizon: int, counted: Value) -> Signal:
    """Goes high, for good, on the clock edge that counts sample number `horizon`."""
    count, frozen = Signal(range(max(horizon, 2)), name="samples_taken"), Signal(name="frozen")
    with m.If(counted & ~frozen):
        m.d.sync += [count.eq(count + 1), frozen.eq(count == horizon - 1)]
    return frozen
