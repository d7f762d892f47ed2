"""The cocotb bench. It plays the runs of job.json into the core, checks each beat, and records what came back.

It runs inside the simulator, and imports nothing of posreal so that it starts quickly.
"""

from __future__ import annotations

import json
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import First, RisingEdge, Timer

PERIOD_NS = 2
# The chances, in each clock, that a side of the stream pauses, and that it pauses for up to LONGEST_STALL clocks.
GAP_CHANCE = 0.15
STALL_CHANCE = 0.01
LONGEST_STALL = 24
# A beat counts as lost only after a wait that this many stalls in a row would not explain.
STALLS_IN_A_ROW = 8
# The clocks beyond the latency for which the end of a run is watched, and for which the core is then filled.
DRAIN_MARGIN = 8
JAM_MARGIN = 4


@dataclass(frozen=True)
class Job:
    """The content of job.json. Each run has its input `words`, the `expected` output words, and whether it `stalls`.

    It also says which input beat each output beat has `answered`, and when it is `due` if nothing stalls, in clocks
    after the first input beat. A run with `packets` for a tunable core expects nothing, since that depends on when
    they land. Each has its `words`, and the input beat `after` which it starts.
    """

    runs: list[dict[str, Any]]
    input_bits: int
    output_bits: int
    full_scale: int  # as an input word
    latency: int
    longest_sample: int  # the most clocks that any sample takes
    stride: int  # frames for each that gives results
    channels: int
    reset_cycles: int
    horizon: int | None
    tunable: bool
    ready_in_reset: bool

    @property
    def patience(self) -> int:
        """The clocks within which some beat must move."""
        return self.latency + self.longest_sample + self.reset_cycles + STALLS_IN_A_ROW * LONGEST_STALL


class Mismatch(AssertionError):
    """An output code is wrong. The recording shows which."""


class Pace:
    """When one side of the stream is willing: mostly, with single gaps and now and then a long one."""

    def __init__(self, seed: int, stalls: bool) -> None:
        self._random = random.Random(seed)
        self._stalls = stalls
        self._clocks_to_wait = 0

    def willing(self) -> bool:
        if not self._stalls:
            return True
        if self._clocks_to_wait:
            self._clocks_to_wait -= 1
            return False
        draw = self._random.random()
        if draw < STALL_CHANCE:
            self._clocks_to_wait = self._random.randrange(LONGEST_STALL)
        return draw >= GAP_CHANCE


class Tuner:
    """Sends packets beside the samples. `landed` gets the number of input beats up to each one's last word."""

    def __init__(self, dut: Any, run: dict[str, Any], landed: list[int], junk: random.Random) -> None:
        self._dut = dut
        self._packets = run.get("packets", [])
        self._landed = landed
        self._junk = junk
        self._pace = Pace(3, run["stalls"])
        self._sent = 0  # words of the packet in hand
        self._offering = False

    @property
    def is_done(self) -> bool:
        return len(self._landed) == len(self._packets)

    def is_due(self, beats: int) -> bool:
        return not self.is_done and beats >= self._packets[len(self._landed)]["after"]

    def drive(self, beats: int) -> None:
        if self._offering or not self._packets:
            return
        dut = self._dut
        self._offering = self.is_due(beats) and self._pace.willing()
        dut.s_axis_config_tvalid.value = self._offering
        if self._offering:
            words = self._packets[len(self._landed)]["words"]
            dut.s_axis_config_tdata.value = words[self._sent]
            dut.s_axis_config_tlast.value = self._sent == len(words) - 1
        else:
            dut.s_axis_config_tdata.value = self._junk.getrandbits(len(dut.s_axis_config_tdata))
            dut.s_axis_config_tlast.value = self._junk.getrandbits(1)

    def was_taken(self, beats: int) -> bool:
        """Call this at each clock edge, with any input beat of that edge counted."""
        if not (self._offering and self._dut.s_axis_config_tready.value):
            return False
        self._offering = False
        self._sent += 1
        if self._sent == len(self._packets[len(self._landed)]["words"]):
            self._sent = 0
            self._landed.append(beats)
        return True


class Player:
    """Plays one run into a core that has just been reset, and appends each output word to `received`."""

    def __init__(
        self, dut: Any, job: Job, run: dict[str, Any], received: list[int], tuner: Tuner, junk: random.Random
    ) -> None:
        self._dut = dut
        self._job = job
        self._tuner = tuner
        self._words = run["words"]
        self._expected = run["expected"]
        self._answered = run["answered"]
        self._due = run["due"]
        self._at_full_rate = not run["stalls"]
        self._received = received
        self._junk = junk  # for s_axis_tdata while it is not valid
        self._source = Pace(1, run["stalls"])
        self._sink = Pace(2, run["stalls"])
        self._sent = 0
        self._offering = False  # s_axis_tvalid
        self._accepting = False  # m_axis_tready
        self._stalled_word: int | None = None  # offered in the last clock, and not accepted
        self._start_clock = _clock_count()
        self._first_input_clock = self._start_clock
        self._last_beat_clock = self._start_clock

    async def play(self) -> None:
        dut = self._dut
        edge = RisingEdge(dut.clk)
        patience = self._job.patience
        dut.m_axis_tready.value = 0
        while self._sent < len(self._words) or len(self._received) < len(self._answered) or not self._tuner.is_done:
            self._drive()
            self._tuner.drive(self._sent)
            await edge
            now = _clock_count()
            core_is_ready = bool(dut.s_axis_tready.value)
            word = int(dut.m_axis_tdata.value) if dut.m_axis_tvalid.value else None

            self._check_output(word)
            self._stalled_word = None if self._accepting else word
            if word is not None and self._accepting:
                self._output_beat(word, now)
            if self._offering and core_is_ready:
                self._input_beat(now)
            if self._tuner.was_taken(self._sent):
                self._last_beat_clock = now
            assert now - self._last_beat_clock < patience, f"nothing moved for {patience} clocks: a beat was lost"

            core_is_busy = not core_is_ready and word is None
            source_is_waiting = self._offering or self._sent == len(self._words)
            if core_is_busy and source_is_waiting and not self._tuner.is_due(self._sent):
                self._tuner.drive(self._sent)
                await self._skip_busy_clocks()

    def _drive(self) -> None:
        """Set the core's inputs for the next clock. An offer stands until it is taken."""
        dut = self._dut
        if not self._offering:
            self._offering = self._sent < len(self._words) and self._source.willing()
            dut.s_axis_tvalid.value = self._offering
            if self._offering:
                dut.s_axis_tdata.value = self._words[self._sent]
            else:
                dut.s_axis_tdata.value = self._junk.getrandbits(self._job.input_bits)
        accepting = self._sink.willing()
        if accepting != self._accepting:  # each write to the simulator takes time
            dut.m_axis_tready.value = accepting
            self._accepting = accepting

    def _check_output(self, word: int | None) -> None:
        """What must hold in every clock. `word` is what the core offers, if anything."""
        beats = len(self._received)
        if self._stalled_word is not None:
            assert word == self._stalled_word, "the output changed or went away while m_axis_tready was low"
        if word is not None:
            was_asked_for = beats < len(self._answered) and self._answered[beats] < self._sent
            assert was_asked_for, "an output beat came that no input beat asked for"
        if word is not None and self._job.channels > 1:
            channel = beats % self._job.channels
            last = int(self._dut.m_axis_tlast.value)
            assert last == (channel == self._job.channels - 1), f"m_axis_tlast is {last} for channel {channel}"
        if self._job.horizon:
            expired = bool(self._dut.expired.value)
            assert expired == (beats >= self._job.horizon), f"expired is {int(expired)} after {beats} output beats"

    def _output_beat(self, word: int, now: int) -> None:
        number = len(self._received)
        self._received.append(word)
        if self._expected and word != self._expected[number]:
            raise Mismatch
        if self._at_full_rate:
            due = self._first_input_clock + self._due[number]
            assert now == due, f"at full rate the beat came {now - due:+} clocks from its stated time"
        self._last_beat_clock = now

    def _input_beat(self, now: int) -> None:
        if self._sent == 0:
            self._first_input_clock = now
            if self._at_full_rate:
                due = self._start_clock + self._job.reset_cycles + 1
                assert now <= due, "s_axis_tready came late after a reset"
        self._sent += 1
        self._offering = False
        self._last_beat_clock = now

    async def _skip_busy_clocks(self) -> None:
        """A serial core works for many clocks on each sample; let the simulator run them on its own."""
        if self._job.longest_sample == 1:
            return
        dut = self._dut
        await Timer(PERIOD_NS // 2, "ns")  # to see what the last edge changed
        if not (dut.s_axis_tready.value or dut.m_axis_tvalid.value):
            timeout = Timer(PERIOD_NS * self._job.patience, "ns")
            await First(RisingEdge(dut.s_axis_tready), RisingEdge(dut.m_axis_tvalid), timeout)


def _clock_count() -> int:
    return int(get_sim_time("ns")) // PERIOD_NS


async def _wait(dut: Any, clocks: int) -> int:
    """Gives the number of input beats that were taken meanwhile."""
    taken = 0
    for _ in range(clocks):
        await RisingEdge(dut.clk)
        taken += bool(dut.s_axis_tvalid.value and dut.s_axis_tready.value)
    return taken


async def _reset(dut: Any, job: Job) -> None:
    dut.rst.value = 1
    dut.s_axis_tvalid.value = 0
    await _wait(dut, 1)
    assert job.ready_in_reset or not dut.s_axis_tready.value, "s_axis_tready is high during a reset"
    dut.rst.value = 0


async def _start_a_packet(dut: Any, junk: random.Random) -> None:
    """One word, which the next reset must forget."""
    dut.s_axis_config_tvalid.value = 1
    dut.s_axis_config_tlast.value = 0
    dut.s_axis_config_tdata.value = junk.getrandbits(len(dut.s_axis_config_tdata))
    await _wait(dut, 1)
    dut.s_axis_config_tvalid.value = 0


async def _drain(dut: Any, job: Job) -> None:
    """Nothing may be left over."""
    dut.s_axis_tvalid.value = 0
    dut.m_axis_tready.value = 1
    for _ in range(job.latency + DRAIN_MARGIN):
        await _wait(dut, 1)
        assert not dut.m_axis_tvalid.value, "an output beat came after the last one"


async def _jam(dut: Any, job: Job) -> None:
    """Fill the core with beats and stop halfway through a sample, so that the next reset comes in mid-frame."""
    if job.stride > 1:
        # The next kept sample may be far off, but the first after a reset is always one.
        await _reset(dut, job)
        await _wait(dut, job.reset_cycles)
    dut.s_axis_tvalid.value = 1
    dut.s_axis_tdata.value = job.full_scale
    dut.m_axis_tready.value = 0
    taken = await _wait(dut, job.latency + JAM_MARGIN)
    assert dut.m_axis_tvalid.value, "m_axis_tvalid waits for m_axis_tready, which AXI4-Stream forbids"
    dut.m_axis_tready.value = 1
    taken += await _wait(dut, job.longest_sample // 2 + 1)
    for _ in range(job.patience):
        if job.channels == 1 or taken % job.channels:
            break
        taken += await _wait(dut, 1)


@cocotb.test()
async def the_core_keeps_its_promise(dut: Any) -> None:
    job = Job(**json.loads(Path("job.json").read_text()))
    junk = random.Random(0)
    received: list[list[int]] = []
    landed: list[list[int]] = []
    fault = None
    Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    try:
        assert len(dut.s_axis_tdata) == job.input_bits, f"s_axis_tdata is not {job.input_bits} bits wide"
        assert len(dut.m_axis_tdata) == job.output_bits, f"m_axis_tdata is not {job.output_bits} bits wide"
        if job.tunable:
            dut.s_axis_config_tvalid.value = 0
        for run in job.runs:
            await _reset(dut, job)
            received.append([])
            landed.append([])
            await Player(dut, job, run, received[-1], Tuner(dut, run, landed[-1], junk), junk).play()
            if job.tunable:
                dut.s_axis_config_tvalid.value = 0
            await _drain(dut, job)
            if job.tunable:
                await _start_a_packet(dut, junk)
            await _jam(dut, job)
    except Mismatch:
        raise  # the host words this fault, since it has the exact response too
    except (AssertionError, AttributeError, ValueError) as reason:  # also a missing port, or unknown bits
        fault = str(reason).splitlines()[0]
        raise
    finally:
        Path("recording.json").write_text(json.dumps({"received": received, "landed": landed, "fault": fault}))
