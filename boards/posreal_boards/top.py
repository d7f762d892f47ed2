"""What surrounds a core on a board: a self-test after power-up, and then a serial link."""

from __future__ import annotations

from typing import Any

import numpy as np
from amaranth import Array, Cat, ClockSignal, Const, Elaboratable, Instance, Module, Mux, ResetSignal, Signal
from amaranth.lib import io, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from posreal.datapath.design import Design
from posreal.datapath.stimuli import Reference
from posreal.files.build_folder import Folder
from posreal_sim import bus

from . import protocol
from .boards import Board
from .uart import Receiver, Transmitter

# The self-test's expected outputs take at most this much of the FPGA's memory.
SELF_TEST_BITS = 20_480


def self_test(design: Design) -> tuple[int, list[int]]:
    """The bus word of a full-scale impulse on every input, and the words that must come back."""
    fitting = max(2, SELF_TEST_BITS // (design.output.lanes * design.output.bits))
    length = min(Reference(design).settling(0.25) + 1, fitting, design.horizon or fitting)
    samples = np.zeros((length, design.input.lanes), np.int64)
    samples[0] = design.input.high or design.input.low
    return bus.to_words(samples, design.input)[0], bus.to_words(design.simulate(samples), design.output)


class Harness(wiring.Component):
    """Instantiates the folder's own Verilog, so that the board runs the very file that was verified."""

    def __init__(self, folder: Folder, divisor: int) -> None:
        self._folder, self._divisor = folder, divisor
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "passed": Out(1), "failed": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, design = Module(), self._folder.design
        m.submodules.receiver = receiver = Receiver(self._divisor)
        m.submodules.requests = requests = SyncFIFOBuffered(width=8, depth=protocol.QUEUE_BYTES + 1)
        m.submodules.transmitter = transmitter = Transmitter(self._divisor)
        m.d.comb += [receiver.line.eq(self.rx), self.tx.eq(transmitter.line)]
        m.d.comb += [requests.w_data.eq(receiver.data), requests.w_en.eq(receiver.valid)]

        impulse, response = self_test(design)
        sample_bytes, result_bytes = (protocol.data_bytes(port.bus_bits) for port in (design.input, design.output))
        sample, result = Signal(7 * sample_bytes, init=impulse), Signal(design.output.bus_bits)
        restart, offer, taken, ready, delivered, expired = (
            Signal(name=n) for n in ("restart", "offer", "taken", "ready", "delivered", "expired")
        )
        m.submodules.core = Instance(
            self._folder.top,
            i_clk=ClockSignal(),
            i_rst=ResetSignal(allow_reset_less=True) | restart,
            i_s_axis_tdata=sample[: design.input.bus_bits],
            i_s_axis_tvalid=offer,
            o_s_axis_tready=taken,
            o_m_axis_tdata=result,
            o_m_axis_tvalid=ready,
            i_m_axis_tready=delivered,
            **({"o_expired": expired} if design.horizon else {}),
        )
        m.submodules.expected = rom = Memory(shape=len(result), depth=len(response), init=response)
        expected = rom.read_port()
        tested = Signal(range(len(response)))
        m.d.comb += expected.addr.eq(tested)

        # A core that never answers must fail the self-test, and must not hang the link.
        waited = Signal((design.latency + design.reset_cycles + 8).bit_length() + 1)
        m.d.sync += waited.eq(0)
        testing = ~self.passed & ~self.failed
        status = Cat(self.passed, Const(protocol.VERSION, 6))
        identity = protocol.encode(protocol.identity(self._folder), protocol.IDENTITY_BITS)
        header, count = Signal(3), Signal(range(max(sample_bytes, result_bytes, len(identity) + 1) + 1))

        def reply(kind: Any) -> None:
            m.d.sync += [header.eq(kind), count.eq(0)]
            m.next = "reply"

        def give_up_if_late() -> None:
            m.d.sync += waited.eq(waited + 1)
            with m.If(waited[-1] & testing):
                m.d.sync += self.failed.eq(1)
                m.next = "start"
            with m.Elif(waited[-1]):
                reply(protocol.ERROR & 7)

        with m.FSM():
            with m.State("start"):
                m.d.comb += restart.eq(1)
                with m.If(testing):
                    m.next = "feed"
                with m.Else():
                    m.next = "listen"
            with m.State("listen"), m.If(requests.r_rdy):
                byte = requests.r_data
                # A header in mid-frame is answered with an error first, and then read again.
                m.d.comb += requests.r_en.eq(~byte[7] | (count == 0))
                with m.If(~byte[7] & (count != 0)):
                    m.d.sync += [sample.eq(Cat(sample[7:], byte[:7])), count.eq(count - 1)]
                    with m.If(count == 1):
                        m.next = "feed"
                with m.Elif((count == 0) & (byte == protocol.SAMPLE)):
                    m.d.sync += count.eq(sample_bytes)
                with m.Elif((count == 0) & byte.matches(protocol.RESET, protocol.IDENTIFY)):
                    reply(byte[:3])
                with m.Else():
                    reply(protocol.ERROR & 7)
            with m.State("feed"):
                m.d.comb += offer.eq(1)
                give_up_if_late()
                with m.If(taken):
                    m.d.sync += sample.eq(0)
                    m.next = "wait"
            with m.State("wait"):
                give_up_if_late()
                with m.If(ready & testing):
                    wrong, last = result != expected.data, tested == len(response) - 1
                    m.d.comb += delivered.eq(1)
                    m.d.sync += [
                        tested.eq(tested + 1),
                        waited.eq(0),
                        self.failed.eq(wrong),
                        self.passed.eq(last & ~wrong),
                    ]
                    m.next = "next"
                with m.Elif(ready):
                    reply(Mux(expired, protocol.EXPIRED & 7, protocol.SAMPLE & 7))
            with m.State("next"):
                with m.If(testing):
                    m.next = "feed"
                with m.Else():
                    m.next = "start"
            with m.State("reply"):
                is_result, is_identity = (
                    header.matches(protocol.SAMPLE & 7, protocol.EXPIRED & 7),
                    header == protocol.IDENTIFY & 7,
                )
                of_result = Array([0, *(result[7 * k : 7 * k + 7] for k in range(result_bytes))])[count]
                of_identity = Array([0, status, *identity])[count]
                m.d.comb += [
                    restart.eq(header == protocol.RESET & 7),
                    transmitter.bytes.valid.eq(1),
                    transmitter.bytes.payload.eq(
                        Mux(count == 0, 0x80 | header, Mux(is_identity, of_identity, of_result))
                    ),
                ]
                with m.If(transmitter.bytes.ready):
                    m.d.sync += count.eq(count + 1)
                    with m.If(count == Mux(is_result, result_bytes, Mux(is_identity, len(identity) + 1, 0))):
                        m.d.comb += delivered.eq(1)
                        m.d.sync += count.eq(0)
                        m.next = "listen"
        return m


class BoardTop(Elaboratable):
    def __init__(self, folder: Folder, board: Board) -> None:
        self._folder, self._board = folder, board

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        platform.add_file("core.v", self._folder.verilog)
        m.submodules.harness = harness = Harness(self._folder, round(platform.default_clk_frequency / protocol.BAUD))
        uart = platform.request("uart", 0, dir="-")
        leds = (platform.request("led", number, dir="-") for number in (self._board.pass_led, self._board.fail_led))
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.d.comb += harness.rx.eq(rx.i)
        for name, pin in zip(("tx", "passed", "failed"), (uart.tx, *leds), strict=True):
            m.submodules[name] = buffer = io.Buffer("o", pin)
            m.d.comb += buffer.o.eq(getattr(harness, name))
        return m
