"""The serial tunable core: one multiplier for all weighted means and taps, whose factors are in a RAM."""

from __future__ import annotations

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from posreal.datapath.design import Design
from posreal.datapath.graph import Op, dial_of
from posreal.datapath.packet import WORD_BITS, Packet, field_of
from posreal.datapath.program import Program
from posreal.datapath.tuned_program import fine_bits

from .dials import Dials
from .memories import named_port
from .serial import SerialCore
from .streams import Streams


def tuned_serial_core(m: Module, design: Design, program: Program, streams: Streams) -> None:
    """A weighted mean takes two steps, one for each operand, and a tap takes one."""
    _TunedSerialCore(m, design, program, streams).elaborate()


class _TunedSerialCore(SerialCore):
    def __init__(self, m: Module, design: Design, program: Program, streams: Streams) -> None:
        super().__init__(m, design, program, streams)
        assert streams.config
        graph = design.graph
        packet = Packet(graph)
        self._dials = dials = Dials(m, graph, streams.config, sorted(graph.dials.keys() - set(packet.factors)))

        # A new setting comes into force between two samples.
        enters = dials.pending & (self._sequencer.step == 0)
        dials.apply(enters, [enters] * dials.last_stage, Const(0))
        half = Signal(name="factors_half", reset_less=True)
        with m.If(enters):
            m.d.sync += half.eq(~half)
        self._field = self._factors(packet, dials, streams.config.word, half)

    def _factors(self, packet: Packet, dials: Dials, word: Value, half: Signal) -> Value:
        """The field that a step names, a clock later. One `half` of the RAM is in force while the other fills."""
        m = self._m
        fields = [field_of(packet.graph.dials[number]) for number in packet.factors]
        part_bits = (packet.words_of_factor - 1).bit_length()
        address_bits = (len(fields) - 1).bit_length()
        is_a_factor = dials.count < len(fields) * packet.words_of_factor
        parts = []
        for number, low in enumerate(range(0, packet.factor_bits, WORD_BITS)):
            bits = min(WORD_BITS, packet.factor_bits - low)
            content = [(field >> low) % (1 << bits) for field in fields]
            memory = Memory(shape=bits, depth=2 << address_bits, init=content, attrs={"no_rw_check": 1})
            m.submodules[f"factors{number}"] = memory
            reader = named_port(memory.read_port(), f"factors{number}_read")
            writer = named_port(memory.write_port(), f"factors{number}_write")
            m.d.comb += [
                reader.addr.eq(self._instruction.coefficient[:address_bits] | half.shift_left(address_bits)),
                writer.addr.eq(Cat(dials.count[part_bits:][:address_bits], ~half)),
                writer.data.eq(word),
                writer.en.eq(dials.takes & is_a_factor & (dials.count[:part_bits] == number)),
            ]
            parts.append(reader.data)
        return Cat(parts)

    def _multiply_and_accumulate(self, operand: Signal) -> None:
        """A weighted mean moves from its first operand by a part of the distance to its second, up or down."""
        m, instruction, accumulator = self._m, self._instruction, self._accumulator
        dials = {node.op: dial_of(node) for node in self._design.graph.dials.values()}
        tap, weight = dials[Op.TAP], dials.get(Op.BLEND)
        fine = fine_bits(self._program)
        top = operand[fine:]

        # What is multiplied.
        earlier = Signal(len(operand), name="earlier", reset_less=True)
        multiplicand = Signal(len(top), name="multiplicand", reset_less=True)
        factor = Signal(max(tap.magnitude_bits, weight.magnitude_bits if weight else 0), name="factor", reset_less=True)
        is_below = Signal(name="is_below", reset_less=True)
        is_negative = self._field[tap.magnitude_bits] if tap.has_sign else Const(0)
        m.d.sync += earlier.eq(operand)
        m.d.sync += multiplicand.eq(top ^ is_negative.replicate(len(top)))
        m.d.sync += [factor.eq(self._field[: tap.magnitude_bits]), is_below.eq(0)]
        if weight:
            start = earlier[fine:]
            with m.If(instruction.blends):
                m.d.sync += multiplicand.eq(Mux(top < start, (start - top)[: len(top)], (top - start)[: len(top)]))
                m.d.sync += [factor.eq(self._field[: weight.magnitude_bits]), is_below.eq(top < start)]

        # The product, and beside it the word that a step may load.
        product = Signal(len(multiplicand) + len(factor), name="product", reset_less=True)
        loaded = Signal(len(operand), name="loaded", reset_less=True)
        lowers = Signal(name="lowers", reset_less=True)
        m.d.sync += [product.eq(multiplicand * factor), loaded.eq(earlier), lowers.eq(is_below)]

        # The sum. Adding the complement and a carry takes the product away.
        change = Signal(len(accumulator), name="change")
        m.d.comb += change.eq(product ^ lowers.replicate(len(accumulator)))
        with m.If(instruction.loads):
            m.d.sync += accumulator.eq(loaded.shift_left(self._format.accumulator - self._format.word))
        with m.Else():
            m.d.sync += accumulator.eq(Mux(instruction.first, product, accumulator + change + lowers))
