"""A delay line that one clock of reset empties."""

from __future__ import annotations

from typing import NamedTuple

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from posreal.datapath.graph import Node
from posreal.datapath.ram import is_in_ram

from .counters import has_reached
from .memories import named_port
from .registers import Registers

RAM_SUFFIX = "_ram"


class Ring(NamedTuple):
    """The addresses of a line in RAM. Lines of one length that move together can share them."""

    pointer: Signal
    previous: Signal
    filled: Signal


class DelayLine:
    """`value` is the word that was pushed `node.length` pushes ago, or `node.value` if there was none since the reset.

    The oldest word is in a register, and the others in block RAM or in a shift register. A line that is `subtracted`
    keeps that register inverted, as a subtractor's carry chain wants it.
    """

    def __init__(self, m: Module, registers: Registers, node: Node, *, subtracted: bool) -> None:
        self._m = m
        self._registers = registers
        self._node = node
        self.ring: Ring | None = None
        self._inversion = (1 << node.bits) - 1 if subtracted else 0
        self._oldest = registers.make(node.bits, f"{node.name}_oldest", node.value ^ self._inversion)
        self.value = Signal(node.bits, name=node.name)
        m.d.comb += self.value.eq(~self._oldest if subtracted else self._oldest)

    def push(self, word: Value, enable: Value, shared: Ring | None) -> None:
        node = self._node
        if is_in_ram(node.length, node.bits):
            self.ring = self._copy_of(shared) if shared else self._new_ring(enable)
            next_oldest = self._through_ram(word, enable, self.ring)
        else:
            next_oldest = self._through_registers(word, enable)
        with self._m.If(enable):
            self._m.d.sync += self._oldest.eq(~next_oldest if self._inversion else next_oldest)

    def _through_registers(self, word: Value, enable: Value) -> Value:
        node = self._node
        for age in range(1, node.length):
            register = self._registers.make(node.bits, f"{node.name}_age{age}", node.value)
            with self._m.If(enable):
                self._m.d.sync += register.eq(word)
            word = register
        return word

    def _through_ram(self, word: Value, enable: Value, ring: Ring) -> Value:
        """A ring. The RAM is never cleared: its words are ignored until the pointer has been round once."""
        m, node = self._m, self._node
        depth = node.length - 1
        # Each push writes where the one before it read, so no address is read and written at once.
        memory = Memory(shape=node.bits, depth=depth, init=[], attrs={"no_rw_check": 1, "ram_style": "block"})
        m.submodules[node.name + RAM_SUFFIX] = memory
        reader = named_port(memory.read_port(), f"{node.name}_read")
        writer = named_port(memory.write_port(), f"{node.name}_write")
        m.d.comb += [reader.addr.eq(ring.pointer), reader.en.eq(enable)]
        m.d.comb += [writer.addr.eq(ring.previous), writer.data.eq(word), writer.en.eq(enable)]
        return Mux(ring.filled, reader.data, node.value)

    def _new_ring(self, enable: Value) -> Ring:
        m, node = self._m, self._node
        last = node.length - 2
        pointer = self._registers.make(last.bit_length(), f"{node.name}_pointer")
        previous = self._registers.make(last.bit_length(), f"{node.name}_previous", last)
        filled = self._registers.make(1, f"{node.name}_filled")
        wraps = has_reached(pointer, last)
        with m.If(enable):
            m.d.sync += pointer.eq(Mux(wraps, 0, pointer + 1))
            m.d.sync += previous.eq(pointer)
            m.d.sync += filled.eq(filled | wraps)
        return Ring(pointer, previous, filled)

    def _copy_of(self, shared: Ring) -> Ring:
        """Wires under this line's own names, by which the proof reads them."""
        wires = Ring(
            *(Signal(len(signal), name=f"{self._node.name}_{part}") for part, signal in shared._asdict().items())
        )
        self._m.d.comb += [wire.eq(signal) for wire, signal in zip(wires, shared, strict=True)]
        return wires
