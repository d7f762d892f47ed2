"""What `verify` adds for a core that is too slow or too long for the bench: runs on the compiled Verilog."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from posreal.base.progress import LongStep, Progress, quiet
from posreal.datapath.design import Design
from posreal.datapath.reference import Reference
from posreal.datapath.stimuli import LEAST_RESULTS, is_long, runs_for, settled_length
from posreal.datapath.worst_states import WorstStates
from posreal.files.build_folder import Folder

from .compiled import CompiledCore, compiled
from .examination import Examination
from .finding import Finding
from .holding import Leaping, Running, check_beats, check_codes
from .netlist import Source
from .state_access import access_to
from .tour import CHECKPOINTS, Leg, Misbehaviour, play, samples_of, tour_within, whole_tour
from .trajectory import samples_to_fill

# Each part takes up to several seconds. Work is nodes times the model's samples, or times the core's clocks.
MODEL_WORK = 120_000_000
CORE_WORK = 12_000_000_000
# What a clock costs besides, in nodes; and a serial core's clock, whose work does not grow with its graph.
CLOCK_OVERHEAD = 60
SERIAL_CLOCK_WORK = 120
NETLIST_SLOWDOWN = 40
# The most samples in all that are convolved with the exact filter.
MAX_CONVOLVED = 1_200_000
# About how many stimuli share them.
USUAL_STIMULI = 8
FEWEST_CHECKPOINTS = 4
LEAST_NOISE = 100_000
NOISE_BLOCK = 1 << 16


def long_run(
    folder: Folder, reference: Reference, netlist: Source | None, progress: Progress, *, drives_states: bool = False
) -> Finding:
    """Stops at the first fault. With `drives_states`, it plays the worst cases of a signed core's states too."""
    design = folder.design
    access = None if netlist else access_to(folder)
    with compiled(folder, progress, netlist, access) as start:
        run = _LongRun(start(), design, reference, NETLIST_SLOWDOWN if netlist else 1, progress)
        parts = [run.drive_states()] if drives_states else []
        return _until_a_fault(chain(parts, run.parts(can_load=bool(access)) if is_long(design, reference) else ()))


def runs_of_settings(
    folder: Folder, settings: Sequence[Design], netlist: Source | None, progress: Progress
) -> Iterator[Finding]:
    """Each setting of a tunable core is loaded, and checked from a reset as a fixed core is. They share the time."""
    access = None if netlist else access_to(folder)
    slowdown = len(settings) * (NETLIST_SLOWDOWN if netlist else 1)
    with compiled(folder, progress, netlist, access) as start:
        core = start()
        for number, setting in enumerate(settings, 1):
            progress(f"Checking setting {number} of {len(settings)}")
            core.tune(setting.words)
            run = _LongRun(core, setting, Reference(setting), slowdown, quiet)
            yield _until_a_fault(run.parts(can_load=bool(access)))


def _until_a_fault(parts: Iterable[Finding]) -> Finding:
    finding = Finding()
    for part in parts:
        finding = finding.joined(part)
        if finding.fault:
            break
    return finding


class _LongRun:
    """Every part starts with a reset, which so finds the core full of the last part's history."""

    def __init__(
        self, core: CompiledCore, design: Design, reference: Reference, slowdown: int, progress: Progress
    ) -> None:
        self._core = core
        self._design = design
        self._reference = reference
        self._progress = progress
        nodes = len(design.graph.nodes)
        clock_work = SERIAL_CLOCK_WORK if design.program else CLOCK_OVERHEAD + nodes
        self._core_beats = CORE_WORK // (clock_work * design.cycles_per_sample * slowdown)
        self._model_beats = min(MODEL_WORK // nodes, self._core_beats)

    def parts(self, *, can_load: bool) -> Iterator[Finding]:
        examination = self._whole_examination()
        if examination:
            yield self._examine(examination)
        else:
            yield self._noise()
            if can_load:
                yield self._leap()
        yield self._hold_levels()

    def drive_states(self) -> Finding:
        """Against the model alone, in which no state can overflow."""
        self._progress(LongStep("Driving each state to its worst case..."))
        worst = WorstStates.of(self._design, self._model_beats)
        assert worst
        design = self._design
        frames = design.beats.filled(worst.run.samples)
        expected = worst.expected.repeat(design.channels, axis=0)
        self._core.reset()
        answer = self._core.filter(frames.repeat(design.channels, axis=0), stalls=True)
        try:
            check_beats(answer, design, 0, len(frames))
        except Misbehaviour as fault:
            return Finding(fault=f"in the states' worst cases: {fault}")
        is_bad = answer.codes != expected
        if not is_bad.any():
            return Finding(len(worst.run.samples) * design.channels, worst_states=worst)
        row, lane = np.argwhere(is_bad)[0]
        place = worst.run.locate(row // design.channels * design.beats.stride * design.samples_per_clock)
        codes = f"output {lane} is {answer.codes[row, lane]}, the bit-exact model gives {expected[row, lane]}"
        return Finding(fault=f"first bad sample is {place}: {codes}")

    def _whole_examination(self) -> Examination | None:
        """The bench's stimuli at their full length, if there is time for them."""
        design = self._design
        in_all_channels = min(self._model_beats * design.samples_per_clock, MAX_CONVOLVED // design.output.lanes)
        affordable = in_all_channels // design.channels
        for_results = min(LEAST_RESULTS * design.decimate, affordable // USUAL_STIMULI)
        length = max(settled_length(design, self._reference), for_results)
        if length > affordable or self._reference.is_slow:
            return None
        runs = runs_for(design, self._reference, length)
        if sum(len(run.samples) for run in runs) > affordable:
            return None
        self._progress("Computing the expected outputs of the long stimuli")
        return Examination(design, self._reference, runs)

    def _examine(self, examination: Examination) -> Finding:
        received = []
        for run, beats in zip(examination.runs, examination.beats, strict=True):
            self._core.reset()
            answer = self._core.filter(beats, stalls=run.stalls)
            received.append(answer.codes)
        return examination.judge(received)

    def _noise(self) -> Finding:
        """Against the model alone. Noise goes through every line and block, and is cut off by a reset in mid-block."""
        design = self._design
        port = design.beats.input
        channels = design.channels
        wanted = LEAST_NOISE // channels + samples_to_fill(design.graph) + design.beats.stride
        frames = min(wanted, self._model_beats // channels)
        samples_in_frame = channels * design.samples_per_clock
        self._progress(LongStep(f"Running {frames * samples_in_frame:,} samples of noise..."))
        random = np.random.default_rng(4)
        model = design.channel_models()
        self._core.reset()
        for first in range(0, frames, NOISE_BLOCK // channels):
            count = min(NOISE_BLOCK // channels, frames - first)
            beats = random.integers(port.low, port.high + 1, (count * channels, port.lanes))
            answer = self._core.filter(beats, stalls=True)
            try:
                check_beats(answer, design, first, count)
                check_codes(answer.codes, model(beats.tolist()))
            except Misbehaviour as fault:
                start, end = first * samples_in_frame, (first + count) * samples_in_frame
                return Finding(start, fault=f"in samples {start:,} to {end - 1:,} of the long noise: {fault}")
        return Finding(frames * samples_in_frame)

    def _leap(self) -> Finding:
        legs = self._tour_to_leap()
        if not legs:
            return Finding()
        self._progress("Starting the core from loaded states")
        self._core.reset()
        core = Leaping(self._core, self._design)
        finding = play(core, legs, self._design, self._reference)
        return replace(finding, samples=core.samples * self._design.samples_per_clock, loaded_states=core.leaps)

    def _tour_to_leap(self) -> list[Leg]:
        for checkpoints in (CHECKPOINTS, FEWEST_CHECKPOINTS):
            legs = whole_tour(self._design, self._reference, checkpoints)
            if Leaping.samples_to_run(self._design, legs) <= self._model_beats:
                return legs
        return []

    def _hold_levels(self) -> Finding:
        legs = tour_within(self._design, self._reference, self._core_beats)
        self._progress(LongStep(f"Holding levels for {samples_of(legs, self._design):,} samples..."))
        self._core.reset()
        finding = play(Running(self._core, self._design), legs, self._design, self._reference)
        return replace(finding, held_samples=samples_of(legs, self._design))
