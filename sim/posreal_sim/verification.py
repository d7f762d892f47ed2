"""Check the Verilog in a build folder with cocotb on Verilator."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from posreal.base.arrays import Array
from posreal.base.progress import Progress, quiet
from posreal.datapath.design import Design
from posreal.datapath.stimuli import MAX_BEATS, due_clocks, is_long, runs_for
from posreal.datapath.worst_states import WorstStates
from posreal.files.build_folder import Folder, Result

from . import bus
from .cocotb_runner import simulation
from .examination import Examination, checked_reference, conclude, omission_of
from .long_run import long_run
from .netlist import Source, synthesize_netlist
from .switching import Switching, SwitchingRun
from .tools import failure

BENCH = "posreal_sim.bench"
WAVES_FILE = "waves.vcd"


def verify(
    folder: str | Path, *, netlist: str | None = None, waves: bool = False, progress: Progress = quiet
) -> Result:
    """Compare the core with the filter's exact response and with the bit-exact model, under stalls and resets.

    `folder` is a build folder; the result is recorded in it and shown in its report.
    `netlist` ("ice40" or "ecp5") checks the core as synthesized for that family. `waves` keeps waves.vcd in the folder.
    A slow or long core is also run as compiled Verilog, and from loaded states, until its output has crossed its range.
    Each channel gets data of its own. Each state of a signed core is driven to its own worst case.
    A tunable core is loaded with its own filters and some between them, and switched while samples flow.
    Raises CheckError, with the first bad sample, if the core is wrong.

    >>> import posreal, posreal_hdl, posreal_sim
    >>> design = posreal.build({"b": [0.5], "a": [1, -0.5]}, input="u4")
    >>> posreal_hdl.export(design, "smoother")
    >>> result = posreal_sim.verify("smoother")
    >>> result.status
    'passed'
    >>> result.figures["worst_error"] < 1
    True
    """
    build = Folder.open(folder)
    check = f"verify-{netlist}" if netlist else "verify"
    logs = build.path / "logs" / check
    progress("Deriving the error bound again")
    reference = checked_reference(build, check)
    if netlist:
        source = synthesize_netlist(build, netlist, logs, progress)
        where = f"The {netlist} netlist on Verilator"
    else:
        source = Source(build.verilog)
        where = "cocotb on Verilator"

    progress("Computing the expected outputs")
    design = build.design
    runs = runs_for(design, reference)
    # Worst cases that are too long for the bench are left to the compiled core.
    worst_states = WorstStates.of(design, MAX_BEATS // design.cycles_per_sample)
    states_are_left = worst_states is not None and worst_states.is_cut_short
    if worst_states and not states_are_left:
        runs.append(worst_states.run)
    examination = Examination(design, reference, runs)
    switching = Switching(design) if design.tunable else None
    job = _job(design, examination, switching.runs if switching else []) | {"ready_in_reset": build.is_ready_in_reset}
    sources = {"core.v": source.verilog}
    waves_path = build.path / WAVES_FILE if waves else None
    with simulation(sources, build.top, BENCH, job, logs, progress, options=source.options, waves=waves_path) as area:
        recording_path = area / "recording.json"
        if not recording_path.exists():
            raise failure("the simulation", logs / "cocotb.log")
        recording = json.loads(recording_path.read_text())

    received = [bus.from_words(words, design.beats.output) for words in recording["received"]]
    got_to_switching = len(received) > len(runs)
    finding = examination.judge(received[: len(runs)], None if got_to_switching else recording["fault"])
    if switching and not finding.fault:
        landed = recording["landed"][len(runs) :]
        finding = finding.joined(switching.judge(received[len(runs) :], landed, recording["fault"]))
    as_netlist = source if netlist else None
    if not finding.fault and not states_are_left:
        finding = replace(finding, worst_states=worst_states)
    if not finding.fault and (states_are_left or is_long(design, reference)):
        finding = finding.joined(long_run(build, reference, as_netlist, progress, drives_states=states_are_left))
    if switching and not finding.fault:
        finding = finding.joined(switching.check_settings(build, as_netlist, progress))
    return conclude(build, check, where, finding, omission_of(design, finding))


def _job(design: Design, examination: Examination, switching: list[SwitchingRun]) -> dict[str, Any]:
    """What the bench reads as its `Job`."""
    beats = design.beats

    def played(sent: Array, stalls: bool) -> dict[str, Any]:
        return {
            "words": bus.to_words(sent, beats.input),
            "answered": beats.kept_among(0, len(sent)).tolist(),
            "due": due_clocks(design, len(sent)),
            "stalls": stalls,
        }

    runs = [
        played(sent, run.stalls) | {"expected": bus.to_words(expected, beats.output)}
        for run, sent, expected in zip(examination.runs, examination.beats, examination.expected, strict=True)
    ]
    runs += [played(run.beats, run.stalls) | {"expected": None, "packets": run.job} for run in switching]
    full_scale = np.full((1, beats.input.lanes), beats.input.high)
    return {
        "runs": runs,
        "input_bits": beats.input.bus_bits,
        "output_bits": beats.output.bus_bits,
        "full_scale": bus.to_words(full_scale, beats.input)[0],
        "latency": design.latency,
        "longest_sample": design.clocks_for(0),
        "stride": beats.stride,
        "channels": beats.channels,
        "reset_cycles": design.reset_cycles,
        "horizon": design.horizon,
        "tunable": design.tunable,
    }
