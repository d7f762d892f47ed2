"""A UART with eight data bits, no parity and one stop bit. `divisor` is the clocks in one bit."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

# A low start bit, the data with its lowest bit first, and a high stop bit. The idle line is high.
FRAME_BITS = 10


class Receiver(wiring.Component):
    """`valid` is high for one clock for each byte. A byte without its stop bit is dropped."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"line": In(1, init=1), "data": Out(8), "valid": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line = Signal(init=1)
        timer = Signal(range(self._divisor))
        bits_left = Signal(range(FRAME_BITS + 1))
        m.submodules.synchronizer = cdc.FFSynchronizer(self.line, line, init=1)

        with m.If(bits_left == 0):
            # Wait half a bit, so that every later look falls in the middle of one.
            m.d.sync += timer.eq(self._divisor // 2 - 1)
            with m.If(~line):
                m.d.sync += bits_left.eq(FRAME_BITS)
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += timer.eq(self._divisor - 1)
            m.d.sync += bits_left.eq(bits_left - 1)
            m.d.sync += self.data.eq(Cat(self.data[1:], line))
            m.d.comb += self.valid.eq((bits_left == 1) & line)
            with m.If((bits_left == FRAME_BITS) & line):  # a glitch, not a start bit
                m.d.sync += bits_left.eq(0)
        return m


class Transmitter(wiring.Component):
    """Takes a byte from the stream `bytes` whenever the line is idle."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"bytes": In(stream.Signature(8)), "line": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer = Signal(range(self._divisor))
        bits_left = Signal(range(FRAME_BITS + 1))
        unsent = Signal(8)
        m.d.comb += self.bytes.ready.eq(bits_left == 0)

        with m.If(bits_left == 0):
            m.d.sync += timer.eq(self._divisor - 1)
            m.d.sync += unsent.eq(self.bytes.payload)
            with m.If(self.bytes.valid):
                m.d.sync += self.line.eq(0)
                m.d.sync += bits_left.eq(FRAME_BITS)
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += timer.eq(self._divisor - 1)
            m.d.sync += bits_left.eq(bits_left - 1)
            # The ones that follow the data in are the stop bit and the idle line.
            m.d.sync += self.line.eq(unsent[0])
            m.d.sync += unsent.eq(Cat(unsent[1:], 1))
        return m
