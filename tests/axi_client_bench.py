"""A cocotb bench that drives a core with cocotbext-axi, an AXI4-Stream client written by others."""

import itertools
import json
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, with_timeout
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource


@cocotb.test()
async def stream(dut):
    job = json.loads(Path("job.json").read_text())
    Clock(dut.clk, 2, "ns").start()
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst)
    source.set_pause_generator(itertools.cycle([0, 0, 1, 0, 1, 1, 0]))
    sink.set_pause_generator(itertools.cycle([1, 1, 1, 0, 0]))
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    await source.send(bytes(job["bytes"]))
    await with_timeout(source.wait(), 100, "us")
    await ClockCycles(dut.clk, 100)
    frames = [list(sink.recv_nowait().tdata) for _ in range(sink.count())]
    Path("received.json").write_text(json.dumps(frames))
