"""The configuration port of a tunable core, and the registers that it sets."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from amaranth import Cat, Module, Mux, Signal, Value

from posreal.datapath.graph import Graph, Node, dial_of
from posreal.datapath.packet import WORD_BITS, Packet, field_bits, field_of

from .counters import has_reached
from .streams import ConfigPort, out_of_reset


def dial_name(node: Node) -> str:
    return f"dial{dial_of(node).number}"


class Dials:
    """Each word goes to a place of its own as it arrives. Only a packet of the right length then comes into force.

    A reset forgets the part of a packet that has arrived, and nothing else. The architecture must call `apply`.

    Attributes
    ----------
    count : the number of the word on the port, which stops one past the last
    takes : that word is taken
    pending : a whole packet has arrived, and no stage has it yet
    """

    def __init__(self, m: Module, graph: Graph, port: ConfigPort, in_registers: Iterable[int]) -> None:
        """`in_registers` has the numbers of the dials that are held here."""
        self._m = m
        self._graph = graph
        self._port = port
        packet = Packet(graph)
        self.count = Signal(range(packet.length + 1), name="config_count")
        self.takes = port.valid & port.ready
        self.pending = Signal(name="config_pending", reset_less=True)
        with m.If(self.takes):
            is_too_long = has_reached(self.count, packet.length)
            m.d.sync += self.count.eq(Mux(port.last, 0, self.count + ~is_too_long))
        self._completes = self.takes & port.last & (self.count == packet.length - 1)

        self._arriving: dict[int, Signal] = {}
        self._in_force: dict[int, Signal] = {}
        self._empties: dict[int, Signal] = {}
        for number in in_registers:
            node = graph.dials[number]
            name, bits = dial_name(node), field_bits(node)
            self._in_force[number] = Signal(bits, name=name, init=field_of(node), reset_less=True)
            self._arriving[number] = Signal(bits, name=f"{name}_arriving", reset_less=True)
            self._receive(self._arriving[number], packet.places[number])
            if node.length:
                self._empties[number] = Signal(name=f"{name}_empties")

    def _receive(self, register: Signal, places: range) -> None:
        parts = [register[low : low + WORD_BITS] for low in range(0, len(register), WORD_BITS)]
        for part, place in zip(parts, places, strict=False):
            with self._m.If(self.takes & (self.count == place)):
                self._m.d.sync += part.eq(self._port.word)

    def __getitem__(self, node: Node) -> Signal:
        """The field that is in force."""
        return self._in_force[dial_of(node).number]

    def empties(self, window: Node) -> Signal:
        """High in the clock before the first sample of a setting in which any length differs."""
        return self._empties[dial_of(window).number]

    @property
    def last_stage(self) -> int:
        return max(self._graph.dials[number].working_stage for number in self._in_force)

    def apply(self, leaves: Value, enters: Sequence[Value], is_on_its_way: Value) -> None:
        """A pending packet `leaves` the port, and enters[s] puts it into force at stage s + 1.

        The port waits while it `is_on_its_way` between the two.
        """
        m = self._m
        m.d.sync += self.pending.eq(self._completes | self.pending & ~leaves)
        m.d.comb += self._port.ready.eq(~(self.pending | is_on_its_way) & out_of_reset())
        enters_dial = {number: enters[self._graph.dials[number].working_stage - 1] for number in self._in_force}
        for number, register in self._in_force.items():
            with m.If(enters_dial[number]):
                m.d.sync += register.eq(self._arriving[number])
        if not self._empties:
            return

        # A later window's sums would be too large for the new gain, so all are emptied together.
        differs = Cat(self._arriving[number] != self._in_force[number] for number in self._empties).any()
        differed = Signal(name="config_resized", reset_less=True)
        with m.If(self.pending):
            m.d.sync += differed.eq(differs)
        for number, empties in self._empties.items():
            m.d.comb += empties.eq(enters_dial[number] & (differs | differed & ~self.pending))
