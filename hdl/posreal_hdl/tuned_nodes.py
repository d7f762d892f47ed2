"""The nodes that have a dial, as hardware. All the arithmetic is unsigned."""

from __future__ import annotations

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from posreal.datapath.graph import Node, dial_of

from .delay_line import RAM_SUFFIX
from .memories import named_port
from .registers import Registers


def blend(m: Module, node: Node, a: Value, b: Value, weight: Value) -> Value:
    """a + w (b - a), with one multiplier. Where b is below a, the distance comes out too high by 2^`top_bits`."""
    dial = dial_of(node)
    top_bits = node.bits - dial.fine
    dropped = dial.places - dial.fine
    distance = Signal(top_bits + 1, name=f"{node.name}_distance")
    product = Signal(top_bits + len(weight), name=f"{node.name}_product")
    m.d.comb += distance.eq((b | 1 << top_bits) - a[dial.fine :])
    m.d.comb += product.eq(distance[:top_bits] * weight)

    # A change below 0 is in two's complement, and adding it to a undoes that.
    excess = Mux(distance[top_bits], 0, weight).shift_left(top_bits)
    change = Signal(node.bits + dropped, name=f"{node.name}_change")
    m.d.comb += change.eq(product - excess)
    return a + change[dropped:]


def tap(m: Module, node: Node, a: Value, field: Value) -> Value:
    dial = dial_of(node)
    operand = Signal(dial.places, name=f"{node.name}_operand")
    m.d.comb += operand.eq(a ^ field[-1].replicate(dial.places) if dial.has_sign else a)
    return operand * field[: dial.magnitude_bits]


class TunedLine:
    """A delay line of `field` + 1 frames, in a ring that is never cleared. A count says which words are new enough.

    Attributes
    ----------
    value : the word that was pushed so long ago, or `node.value` if the line has been emptied since
    is_fresh : the channel whose turn it is has pushed nothing since then
    at_rest : the sum of its words then
    """

    def __init__(self, m: Module, registers: Registers, node: Node, channels: int, field: Value) -> None:
        self._m = m
        self._node = node
        self._channels = channels
        longest = node.longest * channels
        self._span = Signal(range(longest + 1), name=f"{node.name}_span")
        self._count = registers.make(len(self._span), f"{node.name}_count")
        self._pointer = registers.make((longest - 1).bit_length(), f"{node.name}_pointer")
        m.d.comb += self._span.eq(_times(field + 1, channels))
        self.value = Signal(node.bits, name=node.name)
        self.is_fresh = self._count < channels
        self.at_rest = _times(field + 1, node.value)

    def push(self, word: Value, enable: Value, empties: Value) -> None:
        m, node, pointer = self._m, self._node, self._pointer
        # Only a line of one word reads the address that it writes.
        may_collide = self._channels == 1
        attrs = {"ram_style": "block"} if may_collide else {"ram_style": "block", "no_rw_check": 1}
        m.submodules[node.name + RAM_SUFFIX] = memory = Memory(
            shape=node.bits, depth=1 << len(pointer), init=[], attrs=attrs
        )
        writer = named_port(memory.write_port(), f"{node.name}_write")
        reader = named_port(memory.read_port(transparent_for=[writer] if may_collide else []), f"{node.name}_read")
        m.d.comb += [writer.addr.eq(pointer), writer.data.eq(word), writer.en.eq(enable)]
        m.d.comb += [reader.addr.eq(pointer + 1 - self._span), reader.en.eq(enable)]

        is_full = self._count == self._span
        m.d.comb += self.value.eq(Mux(is_full, reader.data, node.value))
        with m.If(enable):
            m.d.sync += pointer.eq(pointer + 1)
            m.d.sync += self._count.eq(self._count + ~is_full)
        with m.If(empties):
            m.d.sync += self._count.eq(0)


def _times(value: Value, factor: int) -> Value:
    """From shifts, so that it takes no DSP block."""
    terms = [value.shift_left(bit) for bit in range(factor.bit_length()) if factor >> bit & 1]
    return Value.cast(sum(terms[1:], terms[0]) if terms else 0)
