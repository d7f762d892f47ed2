"""A UART with eight data bits, no parity and one stop bit. `divisor` is the clocks in one bit."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out


class Receiver(wiring.Component):
    """`valid` is high for one clock for each byte. A byte without its stop bit is dropped."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"line": In(1, init=1), "data": Out(8), "valid": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line, timer, left = Signal(init=1), Signal(range(self._divisor)), Signal(range(11))
        m.submodules.synchronizer = cdc.FFSynchronizer(self.line, line, init=1)
        with m.If(left == 0):
            # Wait half a bit, so that every later look falls in the middle of one.
            m.d.sync += [timer.eq(self._divisor // 2 - 1), left.eq((~line) * 10)]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [timer.eq(self._divisor - 1), left.eq(left - 1), self.data.eq(Cat(self.data[1:], line))]
            m.d.comb += self.valid.eq((left == 1) & line)
            with m.If((left == 10) & line):  # a glitch, not a start bit
                m.d.sync += left.eq(0)
        return m


class Transmitter(wiring.Component):
    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"bytes": In(stream.Signature(8)), "line": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer, left, waiting = Signal(range(self._divisor)), Signal(range(11)), Signal(8)
        m.d.comb += self.bytes.ready.eq(left == 0)
        with m.If(left == 0):
            m.d.sync += [timer.eq(self._divisor - 1), waiting.eq(self.bytes.payload)]
            with m.If(self.bytes.valid):
                m.d.sync += [self.line.eq(0), left.eq(10)]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [timer.eq(self._divisor - 1), left.eq(left - 1), Cat(self.line, waiting).eq(Cat(waiting, 1))]
        return m
