"""Each kind of node of a dataflow graph, as Amaranth hardware."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import assert_never

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value

from posreal.datapath.banks import banks_of
from posreal.datapath.design import Design
from posreal.datapath.graph import Node, Op, Role
from posreal.datapath.kept_bits import kept_bits
from posreal.datapath.operations import cic_at_reset, reset_value

from .attributes import KEEP
from .banks import Banks, Recurrent
from .cic import CicStages
from .counters import both
from .delay_line import DelayLine, Ring
from .dials import Dials
from .registers import Registers
from .tuned_nodes import TunedLine, blend, tap


def shifted(value: Value, places: int) -> Value:
    """floor(value * 2^places)"""
    if places >= 0:
        return value.shift_left(places)
    if value.shape().signed:
        return value[min(-places, len(value) - 1) :].as_signed()
    if -places >= len(value):
        return Const(0, 1)
    return value[-places:]


def _low_bits(value: Value, width: int) -> Value:
    """A narrower signed value stays as it is, so that its sign is extended."""
    return value if value.shape().signed and len(value) < width else value[:width]


def _sign_extended(value: Value, width: int) -> Value:
    """Just so many bits, as an unsigned value."""
    missing = max(0, width - len(value))
    return Cat(value, value[-1].replicate(missing))[:width]


class Nodes:
    """`nodes[k]` is the value of node k. A node's hardware is made when it is first asked for.

    The architecture decides when the registers move. `supplied` holds those that it has made itself.
    """

    def __init__(
        self,
        m: Module,
        design: Design,
        samples: Sequence[Value],
        *,
        supplied: Mapping[int, Value] | None = None,
        registers: Registers | None = None,
        dials: Dials | None = None,
    ) -> None:
        self._given_dials = dials
        self._tuned_lines: dict[int, TunedLine] = {}
        self._m = m
        self._design = design
        self._samples = samples
        self._registers = registers or Registers(m, loaded=False)
        banks = banks_of(design.graph, design.channels, with_states=design.program is None)
        self.banks = Banks(m, self._registers, banks, design.channels)  # the architecture moves these too
        self._recurrent: dict[int, Recurrent] = {}
        self._pipes: dict[int, Signal] = {}
        self._lines: dict[int, DelayLine] = {}
        self._rings: dict[tuple[int, int, bool], Ring] = {}
        self.cics: dict[int, CicStages] = {}  # each spans several stages, so the architecture moves it itself
        self._kept_bits = kept_bits(design.graph, design.beats.result)
        self._values = dict(supplied or {})
        graph = design.graph
        self._inverted_pipes = {graph.nodes[index].args[1] for index in graph.split_subtractions}
        self._inverted = {*graph.inverted.values(), *(graph.nodes[pipe].args[0] for pipe in self._inverted_pipes)}

    def __getitem__(self, index: int) -> Value:
        if index not in self._values:
            self._values[index] = self._make(index, self._design.graph.nodes[index])
        return self._values[index]

    @property
    def _dials(self) -> Dials:
        assert self._given_dials
        return self._given_dials

    def move(self, index: int, enable: Value, ends_block: Value, ends_frame: Value) -> None:
        """If a node is a register, it takes its next value while `enable` is high. The flags are that sample's."""
        node = self._design.graph.nodes[index]
        value = self[index]
        match node.op:
            case Op.STATE:
                self._take(self._recurrent[index].newest, self[node.args[0]], enable)
            case Op.PIPE:
                source = self[node.args[0]]
                self._take(self._pipes[index], ~source if index in self._inverted_pipes else source, enable)
            case Op.DELAY if node.dial:
                self._tuned_lines[index].push(self[node.args[0]], enable, self._dials.empties(node))
            case Op.DELAY:
                self._push(index, enable)
            case Op.WINDOW:
                # The word that leaves is a part of the sum, so taking it out first keeps every wire unsigned.
                staying = Signal(node.bits, name=f"{node.name}_staying", attrs=KEEP)
                self._m.d.comb += staying.eq(self._sum_so_far(index) - self[node.args[1]])
                self._take(value, staying + self[node.args[0]], enable)
            case Op.BLOCK_SUM:
                is_new = self._registers.make(1, f"{node.name}_new_block")
                self._take(is_new, ends_block, both(enable, ends_frame))
                added = self[node.args[0]]
                self._take(value, Mux(is_new, added, self._recurrent[index].turn + added), enable)
            case Op.INPUT | Op.POSITIVE | Op.NEGATIVE | Op.CODE | Op.CONSTANT | Op.UPDATED | Op.EARLY | Op.CIC:
                pass
            case Op.SHIFT | Op.PRODUCT | Op.ADD | Op.SUBTRACT | Op.DIFFERENCE | Op.BLEND | Op.TAP | Op.TRIM:
                pass
            case _:
                assert_never(node.op)

    def pass_on(self, index: int) -> None:
        """Let a PIPE be its source, with no register. Call this before the node is asked for."""
        self._values[index] = self[self._design.graph.nodes[index].args[0]]

    def _sum_so_far(self, window: int) -> Value:
        node = self._design.graph.nodes[window]
        turn = self._recurrent[window].turn
        if node.dial is None:
            return turn
        self[node.args[1]]  # makes its line
        line = self._tuned_lines[node.args[1]]
        return Mux(line.is_fresh, line.at_rest, turn)

    def _push(self, index: int, enable: Value) -> None:
        graph = self._design.graph
        node = graph.nodes[index]
        line = self._lines[index]
        pace = node.length, node.stage, graph.moves_slowly(index)
        line.push(self[node.args[0]], enable, self._rings.get(pace))
        if line.ring:
            self._rings.setdefault(pace, line.ring)

    def _take(self, register: Value, value: Value, enable: Value) -> None:
        with self._m.If(enable):
            self._m.d.sync += register.eq(value)

    def _make(self, index: int, node: Node) -> Value:
        graph = self._design.graph
        shape = self._shape(index)
        match node.op:
            case Op.CODE:
                return self._wire(index, self._samples[node.value])
            case Op.INPUT:
                return self._wire(index, self._offset(self._samples[node.value]))
            case Op.POSITIVE:
                sample = self._samples[node.value]
                return self._wire(index, Mux(sample[-1], 0, sample[:-1]))
            case Op.NEGATIVE:
                sample = self._samples[node.value]
                return self._wire(index, Mux(sample[-1], (~sample + 1)[:-1], 0))
            case Op.CONSTANT:
                return Const(node.value, shape)
            case Op.STATE | Op.WINDOW | Op.BLOCK_SUM:
                register = self.banks.make(shape, node.name, reset_value(graph, index, self._design.input))
                self._recurrent[index] = register
                # A state is read before it moves, and a sum after.
                return register.turn if node.op is Op.STATE else register.newest
            case Op.DELAY if node.dial:
                channels = self._design.channels
                self._tuned_lines[index] = TunedLine(self._m, self._registers, node, channels, self._dials[node])
                return self._tuned_lines[index].value
            case Op.DELAY:
                is_in_a_window = any(other.op is Op.WINDOW and other.args[1] == index for other in graph.nodes)
                line = replace(node, length=node.length * self._design.channels)
                self._lines[index] = DelayLine(self._m, self._registers, line, subtracted=is_in_a_window)
                return self._lines[index].value
            case Op.CIC:
                at_reset = cic_at_reset(graph, index, self._design.input)
                self.cics[index] = CicStages(self._m, self._registers, self.banks, node, at_reset)
                return self.cics[index].value
            case Op.UPDATED:
                return self._newest(node.args[0])
            case Op.EARLY:
                return self[node.args[0]]
            case Op.PIPE:
                return self._pipe(index)
            case Op.SHIFT:
                return shifted(self[node.args[0]], node.value)
            case Op.PRODUCT:
                return self._wire(index, self[node.args[0]] * node.value)
            case Op.ADD:
                return self._adder(index, self._add(index))
            case Op.SUBTRACT:
                return self._adder(index, self._subtract(index, shape.width))
            case Op.DIFFERENCE:
                # It needs its low bits only: the analysis shows that it fits the output.
                wire = Signal(shape, name=node.name)
                self._m.d.comb += wire.eq(self._subtract(index, shape.width))
                return shifted(wire, node.value)
            case Op.BLEND:
                a, b = (self[arg] for arg in node.args)
                return self._wire(index, blend(self._m, node, a, b, self._dials[node]))
            case Op.TAP:
                return self._wire(index, tap(self._m, node, self[node.args[0]], self._dials[node]))
            case Op.TRIM:
                return self._dials[node]
            case _:
                assert_never(node.op)

    def _newest(self, state: int) -> Signal:
        self[state]  # makes its register
        return self._recurrent[state].newest

    def _pipe(self, index: int) -> Signal:
        """One that is subtracted holds its word inverted, which costs nothing ahead of a register and much after it."""
        name = self._design.graph.nodes[index].name
        is_inverted = index in self._inverted_pipes
        register = Signal(self._shape(index), name=f"{name}_inverted" if is_inverted else name, reset_less=True)
        self._pipes[index] = register
        return self._wire(index, ~register) if is_inverted else register

    def _offset(self, sample: Value) -> Value:
        """Adding half of full scale to a signed code inverts its sign bit."""
        if self._design.input.signed:
            return Cat(sample[:-1], ~sample[-1])
        return sample

    def _shape(self, index: int) -> Shape:
        return Shape(self._kept_bits[index], signed=self._design.graph.nodes[index].low < 0)

    def _wire(self, index: int, value: Value, *, keep: bool = False) -> Signal:
        wire = Signal(self._shape(index), name=self._design.graph.nodes[index].name, attrs=KEEP if keep else {})
        self._m.d.comb += wire.eq(value)
        return wire

    def _adder(self, index: int, value: Value) -> Signal:
        # Without `keep`, Yosys merges a tree of adders into full adders, which take twice the logic of carry chains.
        # An inversion parts two adders as well, and `keep` would cost it logic cells of its own.
        graph = self._design.graph
        ends_inverted = graph.inverted.get(index) == graph.nodes[index].args[0]
        return self._wire(index, value, keep=not (ends_inverted or index in self._inverted))

    def _add(self, index: int) -> Value:
        """Two signs stay out of the carry chain.

        They may be one wire, as for two shifts of a state. On a logic cell with one wire on both inputs of its carry,
        the router of nextpnr-ice40 may never finish.
        """
        node = self._design.graph.nodes[index]
        a, b = (self[arg] for arg in node.args)
        low_bits = max(len(a), len(b)) - 1
        if not (a.shape().signed and b.shape().signed and low_bits):
            return a + b
        low_sum = Signal(low_bits + 1, name=f"{node.name}_low")
        self._m.d.comb += low_sum.eq(_sign_extended(a, low_bits) + _sign_extended(b, low_bits))
        carry = low_sum[-1]
        sign = Mux(carry, a[-1] & b[-1], a[-1] | b[-1])
        return Cat(low_sum[:-1], a[-1] ^ b[-1] ^ carry, sign).as_signed()

    def _subtract(self, index: int, width: int) -> Value:
        graph = self._design.graph
        node = graph.nodes[index]
        a = self[node.args[0]]
        b = self[node.args[1]]
        operand = graph.inverted[index]
        if graph.nodes[operand].role is not Role.ADDER:
            return _low_bits(a, width) - _low_bits(b, width)
        # An inversion parts the adders as `keep` would, yet can join the adder before it.
        value = self[operand]
        inverted = Signal(value.shape(), name=f"{node.name}_inverted")
        self._m.d.comb += inverted.eq(~value)
        if operand == node.args[1]:
            return _low_bits(a, width) - _low_bits(~inverted, width)
        # Above its own bits, an unsigned value is zeros, and so its inverse is ones.
        extended = inverted if value.shape().signed else Cat(inverted, 1).as_signed()
        return ~(extended + b)
