"""What surrounds a core on a board: a self-test after power-up, and then a serial link."""

from __future__ import annotations

from typing import Any

from amaranth import Array, Cat, ClockSignal, Const, Elaboratable, Instance, Module, Mux, ResetSignal, Signal
from amaranth.lib import io, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from posreal.datapath.packet import WORD_BITS
from posreal.files.build_folder import Folder

from . import protocol
from .boards import Board
from .protocol import DATA_BITS
from .self_test import FIRST_SIGNATURE, SIGNATURE_BITS, SelfTest, next_signature
from .uart import Receiver, Transmitter

# The clocks that a core may take to answer, beyond those that its design states.
PATIENCE_MARGIN = 8
# The lowest bits of a header, which tell the kinds of frame apart.
KIND_BITS = 3


def _kind(header: int) -> int:
    return header % (1 << KIND_BITS)


class Harness(wiring.Component):
    """Tests the core once, shows the outcome on `passed` or `failed`, and then serves the serial link.

    It instantiates the folder's own Verilog, so that the board runs the very file that was verified. One state machine
    does both jobs. A sample from the link goes round listen, feed, wait and reply. A held level, from the link or of
    the self-test, goes through hold and drain. A word for a tunable core goes through configure. `divisor` is the
    clocks in one bit on the line.
    """

    def __init__(self, folder: Folder, self_test: SelfTest, divisor: int) -> None:
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "passed": Out(1), "failed": Out(1)})
        design = folder.design
        self._folder = folder
        self._divisor = divisor
        self._identity = protocol.encode(protocol.identity(folder), protocol.IDENTITY_BITS)
        self._sample_bytes = protocol.data_bytes(design.beats.input.bus_bits)
        self._result_bytes = protocol.data_bytes(design.beats.output.bus_bits)
        self._greeting_bytes = 1 + len(self._identity)
        self._hold_bytes = protocol.data_bytes(protocol.HOLD_BITS)
        self._self_test = self_test

        # The core's ports.
        self._restart = Signal()
        self._sample = Signal(DATA_BITS * self._sample_bytes, init=self_test.high_word)
        self._sample_valid = Signal()
        self._sample_ready = Signal()
        self._result = Signal(design.beats.output.bus_bits)
        self._result_valid = Signal()
        self._result_ready = Signal()
        self._expired = Signal()
        self._word_bytes = protocol.data_bytes(protocol.CONFIGURE_BITS) if design.tunable else 0
        self._word = Signal(DATA_BITS * self._word_bytes)
        self._word_valid = Signal()
        self._word_ready = Signal()
        self._reading_word = Signal() if design.tunable else Const(0)

        # A tunable core keeps its setting through a reset, and so can be tested only once.
        self._passed = Signal(reset_less=design.tunable)
        self._failed = Signal(reset_less=design.tunable)
        self._testing = ~self._passed & ~self._failed
        self._is_second_level = Signal()
        self._signature = Signal(SIGNATURE_BITS, init=FIRST_SIGNATURE)
        most_repeats = max(protocol.MAX_HOLD, self_test.high_length, self_test.low_length)
        self._repeats_left = Signal(most_repeats.bit_length(), init=self_test.high_length)
        self._reading_repeats = Signal()  # and not a sample
        # Its top bit rises when the core is late.
        patience = design.latency + design.reset_cycles + PATIENCE_MARGIN
        self._clocks_waited = Signal(patience.bit_length() + 1)
        self._reply_kind = Signal(KIND_BITS)
        # While listening, the bytes that a request still lacks. While replying, those that are sent.
        longest_frame = max(
            self._sample_bytes, self._hold_bytes, self._word_bytes, self._result_bytes, self._greeting_bytes
        )
        self._byte_count = Signal(range(longest_frame + 1))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = self._core()
        m.d.comb += [self.passed.eq(self._passed), self.failed.eq(self._failed)]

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

        # Each result goes into the signature, which only the self-test reads.
        with m.If(self._result_valid & self._result_ready):
            m.d.sync += self._signature.eq(next_signature(self._signature, self._result))

        m.d.sync += self._clocks_waited.eq(0)  # except in the states that wait for the core
        with m.FSM():
            with m.State("start"):
                m.d.comb += self._restart.eq(1)
                with m.If(self._testing):
                    m.next = "hold"
                with m.Else():
                    m.next = "listen"
            with m.State("listen"), m.If(requests.r_rdy):
                self._read_request_byte(m, requests)
            with m.State("feed"):
                self._feed_sample(m)
            with m.State("wait"):
                self._await_result(m)
            with m.State("hold"):
                self._repeat_sample(m)
            with m.State("drain"):
                self._drain_results(m)
            if self._word_bytes:
                with m.State("configure"):
                    self._send_word(m)
            with m.State("reply"):
                self._send_reply_byte(m, transmitter.bytes)
        return m

    def _core(self) -> Instance:
        design = self._folder.design
        optional_ports = {"o_expired": self._expired} if design.horizon else {}
        if design.tunable:
            optional_ports |= {
                "i_s_axis_config_tdata": self._word[:WORD_BITS],
                "i_s_axis_config_tlast": self._word[WORD_BITS],
                "i_s_axis_config_tvalid": self._word_valid,
                "o_s_axis_config_tready": self._word_ready,
            }
        return Instance(
            self._folder.top,
            i_clk=ClockSignal(),
            i_rst=ResetSignal(allow_reset_less=True) | self._restart,
            i_s_axis_tdata=self._sample[: design.beats.input.bus_bits],
            i_s_axis_tvalid=self._sample_valid,
            o_s_axis_tready=self._sample_ready,
            o_m_axis_tdata=self._result,
            o_m_axis_tvalid=self._result_valid,
            i_m_axis_tready=self._result_ready,
            **optional_ports,
        )

    def _read_request_byte(self, m: Module, requests: SyncFIFOBuffered) -> None:
        byte = requests.r_data
        is_data = ~byte[DATA_BITS]
        between_frames = self._byte_count == 0
        # A header in mid-frame is answered with an error first, and then read again.
        m.d.comb += requests.r_en.eq(is_data | between_frames)
        with m.If(is_data & ~between_frames & self._reading_word):
            self._read_data(m, self._word, self._word_bytes, byte, then="configure" if self._word_bytes else "listen")
        with m.Elif(is_data & ~between_frames & self._reading_repeats):
            self._read_data(m, self._repeats_left, self._hold_bytes, byte, then="hold")
        with m.Elif(is_data & ~between_frames):
            self._read_data(m, self._sample, self._sample_bytes, byte, then="feed")
        with m.Elif(between_frames & (byte == protocol.SAMPLE)):
            m.d.sync += self._byte_count.eq(self._sample_bytes)
            m.d.sync += self._reading_repeats.eq(0)
        with m.Elif(between_frames & (byte == protocol.HOLD)):
            m.d.sync += self._byte_count.eq(self._hold_bytes)
            m.d.sync += self._reading_repeats.eq(1)
        if self._word_bytes:
            with m.Elif(between_frames & (byte == protocol.CONFIGURE)):
                m.d.sync += self._byte_count.eq(self._word_bytes)
        with m.Elif(between_frames & byte.matches(protocol.RESET, protocol.IDENTIFY)):
            self._start_reply(m, byte[:KIND_BITS])
        with m.Else():
            self._start_reply(m, _kind(protocol.ERROR))
        if self._word_bytes:
            with m.If(between_frames):
                m.d.sync += self._reading_word.eq(byte == protocol.CONFIGURE)

    def _send_word(self, m: Module) -> None:
        m.d.comb += self._word_valid.eq(1)
        with m.If(self._word_ready):
            self._start_reply(m, _kind(protocol.CONFIGURE))
        with m.Else():
            self._give_up_if_late(m)

    def _read_data(self, m: Module, number: Signal, length: int, byte: Signal, then: str) -> None:
        """Shift in one of the `length` bytes of a number."""
        m.d.sync += number.eq(Cat(number[DATA_BITS : DATA_BITS * length], byte[:DATA_BITS]))
        m.d.sync += self._byte_count.eq(self._byte_count - 1)
        with m.If(self._byte_count == 1):
            m.next = then

    def _feed_sample(self, m: Module) -> None:
        m.d.comb += self._sample_valid.eq(1)
        with m.If(self._sample_ready):
            m.next = "wait"
        with m.Else():
            self._give_up_if_late(m)

    def _await_result(self, m: Module) -> None:
        """Only the host knows which samples a decimating core must answer."""
        with m.If(self._result_valid):
            # The core holds the result until the reply is sent.
            self._start_reply(m, Mux(self._expired, _kind(protocol.EXPIRED), _kind(protocol.SAMPLE)))
        with m.Else(), m.If(self._count_to_late(m)):
            self._start_reply(m, _kind(protocol.DROPPED if self._folder.design.beats.stride > 1 else protocol.ERROR))

    def _repeat_sample(self, m: Module) -> None:
        """At the core's full rate."""
        is_done = self._repeats_left == 0
        m.d.comb += self._sample_valid.eq(~is_done)
        m.d.comb += self._result_ready.eq(1)
        with m.If(is_done):
            m.next = "drain"
        with m.Elif(self._sample_ready):
            m.d.sync += self._repeats_left.eq(self._repeats_left - 1)
        with m.Else():
            self._give_up_if_late(m)

    def _drain_results(self, m: Module) -> None:
        test = self._self_test
        m.d.comb += self._result_ready.eq(1)
        with m.If(self._count_to_late(m)):
            m.d.sync += self._clocks_waited.eq(0)
            with m.If(~self._testing):
                self._start_reply(m, _kind(protocol.HOLD))
            with m.Elif(~self._is_second_level):
                m.d.sync += self._is_second_level.eq(1)
                m.d.sync += self._sample.eq(test.low_word)
                m.d.sync += self._repeats_left.eq(test.low_length)
                m.next = "hold"
            with m.Else():
                m.d.sync += self._passed.eq(self._signature == test.signature)
                m.d.sync += self._failed.eq(self._signature != test.signature)
                m.next = "start"

    def _count_to_late(self, m: Module) -> Any:
        """High once the core has had all the time that it can need."""
        m.d.sync += self._clocks_waited.eq(self._clocks_waited + 1)
        return self._clocks_waited[-1]

    def _give_up_if_late(self, m: Module) -> None:
        """A core that never takes its sample must fail the self-test, and must not hang the link."""
        is_late = self._count_to_late(m)
        with m.If(is_late & self._testing):
            m.d.sync += self._failed.eq(1)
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
    """The harness, wired to a board's serial port and two of its LEDs.

    On an iCE40 the platform holds it in reset for the first 15 microseconds, in which block RAM reads wrongly.
    """

    def __init__(self, folder: Folder, self_test: SelfTest, board: Board) -> None:
        self._folder = folder
        self._self_test = self_test
        self._board = board

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        platform.add_file("core.v", self._folder.verilog)
        divisor = round(platform.default_clk_frequency / protocol.BAUD)
        m.submodules.harness = harness = Harness(self._folder, self._self_test, divisor)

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
        for resource, pin in self._board.held_high:
            m.submodules[f"{resource}_{pin}"] = held = io.Buffer(
                "o", getattr(platform.request(resource, 0, dir="-"), pin)
            )
            m.d.comb += held.o.eq(1)
        return m
