"""The cocotb bench. It plays the runs of job.json into the core, checks each beat, and records what came back."""

from __future__ import annotations

import json
import random
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import First, RisingEdge, Timer

PERIOD = 2
LONGEST_STALL = 24


class Mismatch(AssertionError):
    """An output code is wrong. The recording shows which."""


class Pace:
    """When one side of the stream is willing: mostly, with single gaps and now and then a long one."""

    def __init__(self, seed: int, stalls: bool) -> None:
        self._random, self._stalls, self._waiting = random.Random(seed), stalls, 0

    def willing(self) -> bool:
        if self._waiting:
            self._waiting -= 1
            return False
        chance = self._random.random() if self._stalls else 1
        if chance < 0.01:
            self._waiting = self._random.randrange(LONGEST_STALL)
        return chance >= 0.15


class Player:
    def __init__(self, dut: Any, job: dict[str, Any]) -> None:
        self._dut, self._job, self._edge = dut, job, RisingEdge(dut.clk)
        self._junk = random.Random(0)
        self._patience = job["latency"] + job["cycles_per_sample"] + job["reset_cycles"] + 8 * LONGEST_STALL

    async def reset(self) -> None:
        self._dut.rst.value, self._dut.s_axis_tvalid.value = 1, 0
        await self._edge
        self._dut.rst.value = 0

    async def play(self, run: dict[str, Any], received: list[int]) -> None:
        dut, job, words, expected = self._dut, self._job, run["words"], run["expected"]
        source, sink = Pace(1, run["stalls"]), Pace(2, run["stalls"])
        sent, offering, ready, stalled = 0, False, False, None
        dut.m_axis_tready.value = 0
        start = last_beat = first_taken = self._now()
        while len(received) < len(words):
            if not offering:
                offering = sent < len(words) and source.willing()
                dut.s_axis_tvalid.value = offering
                dut.s_axis_tdata.value = words[sent] if offering else self._junk.getrandbits(job["input_bits"])
            if ready != (ready := sink.willing()):
                dut.m_axis_tready.value = ready
            await self._edge
            taking, offered, now = bool(dut.s_axis_tready.value), bool(dut.m_axis_tvalid.value), self._now()
            word = int(dut.m_axis_tdata.value) if offered else None
            assert stalled in (None, word), "the output changed or went away while m_axis_tready was low"
            assert not offered or len(received) < sent, "an output beat came that no input beat asked for"
            if job["horizon"]:
                due = len(received) >= job["horizon"]
                assert bool(dut.expired.value) == due, f"expired is {int(not due)} after {len(received)} output beats"
            stalled = None if ready else word
            if word is not None and ready:
                received.append(word)
                if word != expected[len(received) - 1]:
                    raise Mismatch
                due = first_taken + job["latency"] + (len(received) - 1) * job["cycles_per_sample"]
                assert run["stalls"] or now == due, (
                    f"at full rate the beat came {now - due:+} clocks from its stated time"
                )
                last_beat = now
            if offering and taking:
                assert sent or run["stalls"] or now <= start + job["reset_cycles"] + 1, (
                    "s_axis_tready came late after a reset"
                )
                first_taken = first_taken if sent else now
                sent, offering, last_beat = sent + 1, False, now
            assert now - last_beat < self._patience, f"nothing moved for {self._patience} clocks: a beat was lost"
            if not taking and not offered and (offering or sent == len(words)):
                await self._sleep()

    async def drain_and_jam(self, word: int) -> None:
        """Nothing may be left over. Then fill the core with beats, so that the next reset comes in mid-stream."""
        dut = self._dut
        dut.s_axis_tvalid.value, dut.m_axis_tready.value = 0, 1
        for _ in range(self._job["latency"] + 8):
            await self._edge
            assert not dut.m_axis_tvalid.value, "an output beat came after the last one"
        dut.s_axis_tvalid.value, dut.s_axis_tdata.value, dut.m_axis_tready.value = 1, word, 0
        for _ in range(self._job["latency"] + 4):
            await self._edge
        assert dut.m_axis_tvalid.value, "m_axis_tvalid waits for m_axis_tready, which AXI4-Stream forbids"
        dut.m_axis_tready.value = 1
        for _ in range(self._job["cycles_per_sample"] // 2 + 1):
            await self._edge

    async def _sleep(self) -> None:
        """A serial core works for many clocks on each sample; let the simulator run them on its own."""
        dut = self._dut
        if self._job["cycles_per_sample"] > 1:
            await Timer(1, "ns")
            if not (dut.s_axis_tready.value or dut.m_axis_tvalid.value):
                await First(
                    RisingEdge(dut.s_axis_tready), RisingEdge(dut.m_axis_tvalid), Timer(PERIOD * self._patience, "ns")
                )

    def _now(self) -> int:
        return int(get_sim_time("ns")) // PERIOD


@cocotb.test()
async def the_core_keeps_its_promise(dut: Any) -> None:
    job = json.loads(Path("job.json").read_text())
    received: list[list[int]] = []
    fault = None
    Clock(dut.clk, PERIOD, "ns", impl="gpi").start(start_high=False)
    try:
        for name, bits in (("s_axis_tdata", job["input_bits"]), ("m_axis_tdata", job["output_bits"])):
            assert len(getattr(dut, name)) == bits, f"{name} is not {bits} bits wide"
        player = Player(dut, job)
        for run in job["runs"]:
            await player.reset()
            received.append([])
            await player.play(run, received[-1])
            await player.drain_and_jam(job["full_scale"])
    except (AssertionError, AttributeError, ValueError) as reason:  # also a missing port, or unknown bits
        fault = None if isinstance(reason, Mismatch) else str(reason).splitlines()[0]
        raise
    finally:
        Path("recording.json").write_text(json.dumps({"received": received, "fault": fault}))
