"""Check the Verilog in a build folder with cocotb on Verilator."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from posreal.datapath.design import Design
from posreal.files.build_folder import Folder, Result

from . import bus
from .judge import Examination, conclude
from .netlist import synthesized
from .simulate import simulation
from .tools import Progress, failure, quiet

WAVES_FILE = "waves.vcd"


def verify(
    folder: str | Path, *, netlist: str | None = None, waves: bool = False, progress: Progress = quiet
) -> Result:
    """Compare the core with the filter's exact response and with the bit-exact model, under stalls and resets.

    `netlist` ("ice40" or "ecp5") checks the core as synthesized for that family. `waves` keeps waves.vcd in the folder.
    Raises CheckError, with the first bad sample, if the core is wrong.
    """
    build = Folder.open(folder)
    check = f"verify-{netlist}" if netlist else "verify"
    logs = build.path / "logs" / check
    source, options = synthesized(build, netlist, logs, progress) if netlist else (build.verilog, [])
    progress("Computing the expected outputs")
    examination = Examination(build.design)
    job, wave_file = _job(build.design, examination), build.path / WAVES_FILE if waves else None
    with simulation(
        {"core.v": source}, build.top, "posreal_sim.bench", job, logs, progress, options=options, waves=wave_file
    ) as ran:
        if not (ran / "recording.json").exists():
            raise failure("the simulation", logs / "cocotb.log")
        recording = json.loads((ran / "recording.json").read_text())
    received = [bus.from_words(words, build.design.output) for words in recording["received"]]
    where = f"The {netlist} netlist on Verilator" if netlist else "cocotb on Verilator"
    return conclude(build, check, where, examination.judge(received, recording["fault"]), examination.omission)


def _job(design: Design, examination: Examination) -> dict[str, Any]:
    input, output = design.input, design.output
    runs = [
        {"words": bus.to_words(run.samples, input), "expected": bus.to_words(expected, output), "stalls": run.stalls}
        for run, expected in zip(examination.runs, examination.expected, strict=True)
    ]
    return {
        "runs": runs,
        "input_bits": input.bus_bits,
        "output_bits": output.bus_bits,
        "full_scale": bus.to_words(np.full((1, input.lanes), input.high), input)[0],
        **{key: getattr(design, key) for key in ("latency", "cycles_per_sample", "reset_cycles", "horizon")},
    }
