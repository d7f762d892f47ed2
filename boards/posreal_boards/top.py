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
from posreal.datapath.reference import Reference
from posreal.datapath.stimuli import SETTLED_CODES
from posreal.files.build_folder import Folder
from posreal_sim import bus

from . import protocol
from .boards import Board
from .protocol import DATA_BITS
from .uart import Receiver, Transmitter

# The self-test's expected outputs take at most this much of the FPGA's memory.
SELF_TEST_BITS = 20_480
# The clocks that a core may take to answer, beyond those that its design states.
PATIENCE_MARGIN = 8
# The lowest bits of a header, which tell the kinds of frame apart.
KIND_BITS = 3


def self_test(design: Design) -> tuple[int, list[int]]:
    """The bus word of a full-scale impulse on every input, and the words that must come back."""
    settled = Reference(design).settling(SETTLED_CODES) + 1
    fitting = max(2, SELF_TEST_BITS // (design.output.lanes * design.output.bits))
    length = min(settled, fitting)
    if design.horizon:
        length = min(length, design.horizon)
    samples = np.zeros((length, design.input.lanes), np.int64)
    samples[0] = design.input.high or design.input.low
    impulse = bus.to_words(samples, design.input)[0]
    response = bus.to_words(design.simulate(samples), design.output)
    return impulse, response


def _kind(header: int) -> int:
    return header % (1 << KIND_BITS)


class Harness(wiring.Component):
    """Tests the core once, shows the outcome on `passed` or `failed`, and then serves the serial link.

    It instantiates the folder's own Verilog, so that the board runs the very file that was verified. One state machine
    does both jobs. The self-test goes round feed, wait and next; a sample from the link goes round listen, feed, wait
    and reply. `divisor` is the clocks in one bit on the line.
    """

    def __init__(self, folder: Folder, divisor: int) -> None:
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "passed": Out(1), "failed": Out(1)})
        design = folder.design
        self._folder = folder
        self._divisor = divisor
        self._identity = protocol.encode(protocol.identity(folder), protocol.IDENTITY_BITS)
        self._sample_bytes = protocol.data_bytes(design.input.bus_bits)
        self._result_bytes = protocol.data_bytes(design.output.bus_bits)
        self._greeting_bytes = 1 + len(self._identity)
        impulse, self._response = self_test(design)

        # The core's ports.
        self._restart = Signal()
        self._sample = Signal(DATA_BITS * self._sample_bytes, init=impulse)
        self._sample_valid = Signal()
        self._sample_ready = Signal()
        self._result = Signal(design.output.bus_bits)
        self._result_valid = Signal()
        self._result_ready = Signal()
        self._expired = Signal()

        self._testing = ~self.passed & ~self.failed
        self._results_tested = Signal(range(len(self._response)))
        # Its top bit rises when the core is late.
        patience = design.latency + design.reset_cycles + PATIENCE_MARGIN
        self._clocks_waited = Signal(patience.bit_length() + 1)
        self._reply_kind = Signal(KIND_BITS)
        # While listening, the bytes that a sample still lacks. While replying, those that are sent.
        longest_frame = max(self._sample_bytes, self._result_bytes, self._greeting_bytes)
        self._byte_count = Signal(range(longest_frame + 1))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = self._core()

        # Bytes from the host wait in a queue.
        m.submodules.receiver = receiver = Receiver(self._divisor)
        m.submodules.requests = requests = SyncFIFOBuffered(width=8, depth=protocol.QUEUE_BYTES + 1)
        m.submodules.transmitter = transmitter = Transmitter(self._divisor)
        m.d.comb += [
            receiver.line.eq(self.rx),
            requests.w_data.eq(receiver.data),
            requests.w_en.eq(receiver.valid),
            self.tx.eq(transmitter.line),
        ]

        # The self-test's expected results.
        m.submodules.expected = rom = Memory(shape=len(self._result), depth=len(self._response), init=self._response)
        expected = rom.read_port()
        m.d.comb += expected.addr.eq(self._results_tested)

        m.d.sync += self._clocks_waited.eq(0)  # except in the states that wait for the core
        with m.FSM():
            with m.State("start"):
                m.d.comb += self._restart.eq(1)
                self._feed_if_testing(m, otherwise="listen")
            with m.State("listen"), m.If(requests.r_rdy):
                self._read_request_byte(m, requests)
            with m.State("feed"):
                self._feed_sample(m)
            with m.State("wait"):
                self._await_result(m, expected.data)
            with m.State("next"):
                self._feed_if_testing(m, otherwise="start")
            with m.State("reply"):
                self._send_reply_byte(m, transmitter.bytes)
        return m

    def _core(self) -> Instance:
        design = self._folder.design
        optional_ports = {"o_expired": self._expired} if design.horizon else {}
        return Instance(
            self._folder.top,
            i_clk=ClockSignal(),
            i_rst=ResetSignal(allow_reset_less=True) | self._restart,
            i_s_axis_tdata=self._sample[: design.input.bus_bits],
            i_s_axis_tvalid=self._sample_valid,
            o_s_axis_tready=self._sample_ready,
            o_m_axis_tdata=self._result,
            o_m_axis_tvalid=self._result_valid,
            i_m_axis_tready=self._result_ready,
            **optional_ports,
        )

    def _feed_if_testing(self, m: Module, otherwise: str) -> None:
        with m.If(self._testing):
            m.next = "feed"
        with m.Else():
            m.next = otherwise

    def _read_request_byte(self, m: Module, requests: SyncFIFOBuffered) -> None:
        byte = requests.r_data
        is_data = ~byte[DATA_BITS]
        between_frames = self._byte_count == 0
        # A header in mid-frame is answered with an error first, and then read again.
        m.d.comb += requests.r_en.eq(is_data | between_frames)
        with m.If(is_data & ~between_frames):
            m.d.sync += self._sample.eq(Cat(self._sample[DATA_BITS:], byte[:DATA_BITS]))
            m.d.sync += self._byte_count.eq(self._byte_count - 1)
            with m.If(self._byte_count == 1):
                m.next = "feed"
        with m.Elif(between_frames & (byte == protocol.SAMPLE)):
            m.d.sync += self._byte_count.eq(self._sample_bytes)
        with m.Elif(between_frames & byte.matches(protocol.RESET, protocol.IDENTIFY)):
            self._start_reply(m, byte[:KIND_BITS])
        with m.Else():
            self._start_reply(m, _kind(protocol.ERROR))

    def _feed_sample(self, m: Module) -> None:
        m.d.comb += self._sample_valid.eq(1)
        self._give_up_if_late(m)
        with m.If(self._sample_ready):
            m.d.sync += self._sample.eq(0)  # the rest of the self-test's impulse
            m.next = "wait"

    def _await_result(self, m: Module, expected: Signal) -> None:
        self._give_up_if_late(m)
        with m.If(self._result_valid & self._testing):
            is_wrong = self._result != expected
            is_last = self._results_tested == len(self._response) - 1
            m.d.comb += self._result_ready.eq(1)
            m.d.sync += [
                self._results_tested.eq(self._results_tested + 1),
                self._clocks_waited.eq(0),
                self.failed.eq(is_wrong),
                self.passed.eq(is_last & ~is_wrong),
            ]
            m.next = "next"
        with m.Elif(self._result_valid):
            # The core holds the result until the reply is sent.
            self._start_reply(m, Mux(self._expired, _kind(protocol.EXPIRED), _kind(protocol.SAMPLE)))

    def _give_up_if_late(self, m: Module) -> None:
        """A core that never answers must fail the self-test, and must not hang the link."""
        m.d.sync += self._clocks_waited.eq(self._clocks_waited + 1)
        is_late = self._clocks_waited[-1]
        with m.If(is_late & self._testing):
            m.d.sync += self.failed.eq(1)
            m.next = "start"
        with m.Elif(is_late):
            self._start_reply(m, _kind(protocol.ERROR))

    def _start_reply(self, m: Module, kind: Any) -> None:
        m.d.sync += self._reply_kind.eq(kind)
        m.d.sync += self._byte_count.eq(0)
        m.next = "reply"

    def _send_reply_byte(self, m: Module, output: Any) -> None:
        """Byte 0 is the header. The data, if any, is a result or a greeting."""
        count = self._byte_count
        is_result = self._reply_kind.matches(_kind(protocol.SAMPLE), _kind(protocol.EXPIRED))
        is_greeting = self._reply_kind == _kind(protocol.IDENTIFY)
        header = protocol.HEADER_FLAG | self._reply_kind
        result = [self._result[start : start + DATA_BITS] for start in range(0, len(self._result), DATA_BITS)]
        status = Cat(self.passed, Const(protocol.VERSION, DATA_BITS - 1))
        greeting = [status, *self._identity]
        data = Mux(is_greeting, Array([0, *greeting])[count], Array([0, *result])[count])
        other_length = Mux(is_greeting, self._greeting_bytes, 0)
        data_length = Mux(is_result, self._result_bytes, other_length)

        m.d.comb += self._restart.eq(self._reply_kind == _kind(protocol.RESET))
        m.d.comb += output.valid.eq(1)
        m.d.comb += output.payload.eq(Mux(count == 0, header, data))
        with m.If(output.ready):
            m.d.sync += count.eq(count + 1)
            with m.If(count == data_length):
                m.d.comb += self._result_ready.eq(1)
                m.d.sync += count.eq(0)
                m.next = "listen"


class BoardTop(Elaboratable):
    """The harness, wired to a board's serial port and two of its LEDs."""

    def __init__(self, folder: Folder, board: Board) -> None:
        self._folder = folder
        self._board = board

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        platform.add_file("core.v", self._folder.verilog)
        divisor = round(platform.default_clk_frequency / protocol.BAUD)
        m.submodules.harness = harness = Harness(self._folder, divisor)

        uart = platform.request("uart", 0, dir="-")
        pass_led = platform.request("led", self._board.pass_led, dir="-")
        fail_led = platform.request("led", self._board.fail_led, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.submodules.passed = passed = io.Buffer("o", pass_led)
        m.submodules.failed = failed = io.Buffer("o", fail_led)
        m.d.comb += [
            harness.rx.eq(rx.i),
            tx.o.eq(harness.tx),
            passed.o.eq(harness.passed),
            failed.o.eq(harness.failed),
        ]
        return m
