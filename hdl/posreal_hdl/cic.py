"""Hogenauer's decimator, with one pipeline stage for each integrator and each comb."""

from __future__ import annotations

from collections.abc import Sequence

from amaranth import Module, Mux, Signal, Value

from posreal.datapath.cic import CicRegisters
from posreal.datapath.graph import Node

from .banks import Banks
from .counters import both
from .registers import Registers


class CicStages:
    """Every register wraps on purpose. `value` is the node, whose dropped bits are zeros."""

    def __init__(self, m: Module, registers: Registers, banks: Banks, node: Node, at_reset: CicRegisters) -> None:
        self._m = m
        self._cic = cic = node.cic
        self._biases = cic.comb_biases(node.value)
        widths = cic.widths(node.bits)
        self._is_new = registers.make(1, f"{node.name}_new_block")
        self._integrators = [
            banks.make(widths[number], f"{node.name}_integrator{number}", value)
            for number, value in enumerate(at_reset.integrators)
        ]
        self._held = [
            banks.make(widths[cic.order + number], f"{node.name}_held{number}", value)
            for number, value in enumerate(at_reset.combs)
        ]
        self._combs = [
            Signal(len(held.newest), name=f"{node.name}_comb{number}", reset_less=True)
            for number, held in enumerate(self._held)
        ]
        self.value = Signal(node.bits, name=node.name)
        m.d.comb += self.value.eq(self._combs[-1].shift_left(cic.dropped[-1]))

    def move(
        self, source: Value, fast: Sequence[Value], slow: Sequence[Value], ending: Sequence[Value], ends_frame: Value
    ) -> None:
        """The lists say for each stage that a sample leaves, that a block's last leaves, and that this is there.

        `ends_frame` says that the last channel is at the last integrator.
        """
        m = self._m
        last = self._cic.order - 1
        feeding = [source, *(total.newest for total in self._integrators), *self._combs[:-1]]
        entering = [value[cut:] for value, cut in zip(feeding, self._cic.cuts, strict=True)]

        for stage, total in enumerate(self._integrators[:last]):
            with m.If(fast[stage]):
                m.d.sync += total.newest.eq(total.turn + entering[stage])

        total = self._integrators[last]
        with m.If(both(fast[last], ends_frame)):
            m.d.sync += self._is_new.eq(ending[last])
        with m.If(fast[last]):
            m.d.sync += total.newest.eq(Mux(self._is_new, entering[last], total.turn + entering[last]))

        for stage, (comb, held, bias) in enumerate(zip(self._combs, self._held, self._biases, strict=True), last + 1):
            with m.If(slow[stage]):
                m.d.sync += comb.eq(entering[stage] + held.turn)
                # This is bias - entering. An adder's logic cells can invert its result, but not an operand.
                m.d.sync += held.newest.eq(~(entering[stage] + ~bias % (1 << len(comb))))
