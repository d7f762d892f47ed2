"""The stimuli of `verify`, as many as an event-driven simulator plays in a short while, written into a script."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import CheckError
from posreal.datapath.design import Design
from posreal.datapath.reference import Reference
from posreal.datapath.stimuli import BRIEF_BEATS, NOISE_RESULTS, Run, due_clocks, runs_for, samples_in, settled_length
from posreal.datapath.worst_states import WorstStates
from posreal.files.build_folder import Folder
from posreal.optimize.tunable.cores import settings_in_range

from .. import tour
from ..examination import Examination
from ..finding import Finding
from ..leaps import Leaper
from ..state_access import StateAccess, access_to
from .script import Script

# Work is clocks times the nodes of the graph. A clock costs some besides, and a serial core's is all alike.
WORK = 30_000_000
CLOCK_OVERHEAD = 30
SERIAL_CLOCK_WORK = 40
# The brief runs take half of the time at most, in about this many stimuli.
BRIEF_STIMULI = 8
# A step, the two worst cases and a silence.
LONG_STIMULI = 4
LEAP_CHECKPOINTS = 8
FRAMES_BETWEEN_PACKETS = 40
# Of those that a tunable core was not built for.
SETTINGS_BETWEEN = 1
PORTS_ONLY = "PORTS_ONLY"


class Stimuli:
    """Each expected code is the model's, and is compared with the exact filter as it is written."""

    def __init__(self, folder: Folder) -> None:
        design = self._design = folder.design
        self.script = Script(design)
        self.finding = Finding()
        self.is_cut_short = False  # whether some worst case is neither played whole nor leapt through
        self.leaps = 0
        self._access = access_to(folder)

        settings = self._settings()
        clock_work = SERIAL_CLOCK_WORK if design.program else CLOCK_OVERHEAD + len(design.graph.nodes)
        self._beats = WORK // (clock_work * design.cycles_per_sample * len(settings))
        for number, setting in enumerate(settings):
            if number:
                self.script.say(f"Setting {number + 1} of {len(settings)}.")
                self.script.send_packet(setting.words)
            self._examine(setting)
        if design.tunable:
            self._switch(settings)

    def _settings(self) -> list[Design]:
        design = self._design
        if not design.tunable:
            return [design]
        given, between = settings_in_range(design)
        return list({setting.words: setting for setting in [design, *given, *between[:SETTINGS_BETWEEN]]}.values())

    def _examine(self, design: Design) -> None:
        reference = Reference(design)
        if design.horizon:
            self._play(design, reference, self._until_the_horizon(design, reference))
            return
        brief = samples_in(design, min(BRIEF_BEATS, self._beats // (2 * BRIEF_STIMULI)))
        self._play(design, reference, runs_for(design, reference, brief))
        if max(settled_length(design, reference), NOISE_RESULTS * design.decimate) > brief:
            self._at_length(design, reference)
        worst_states = WorstStates.of(design, self._beats // LONG_STIMULI)
        if worst_states:
            self._play(design, reference, [worst_states.run])
            self.is_cut_short |= worst_states.is_cut_short

    def _until_the_horizon(self, design: Design, reference: Reference) -> list[Run]:
        assert design.horizon
        longest = samples_in(design, self._beats // BRIEF_STIMULI)
        runs = runs_for(design, reference, longest)
        if design.horizon <= longest:
            return runs
        self.is_cut_short = True
        firsts = [run.stimuli[0] for run in runs]
        return [replace(run, stimuli=((name, own[:longest]),)) for run, (name, own) in zip(runs, firsts, strict=True)]

    def _at_length(self, design: Design, reference: Reference) -> None:
        """The worst cases until the filter has settled: sample by sample, or by leaps, or else as far as they get."""
        settled = settled_length(design, reference)
        longest = samples_in(design, self._beats // LONG_STIMULI)
        if settled > longest and self._access:
            legs = tour.whole_tour(design, reference, LEAP_CHECKPOINTS)
            if Leaper.samples_to_run(design, legs) <= self._beats:
                self._leap(design, reference, legs, self._access)
                return
        self.is_cut_short |= settled > longest
        _, worst_cases, *_ = runs_for(design, reference, longest)
        self._play(design, reference, [worst_cases])

    def _play(self, design: Design, reference: Reference, runs: Sequence[Run]) -> None:
        examination = Examination(design, reference, runs)
        self._accept(examination.judge(examination.expected))
        for run, sent, expected in zip(runs, examination.beats, examination.expected, strict=True):
            self.script.reset()
            if not run.stalls:
                self.script.play(run.stimuli[0][0], sent, expected, due=due_clocks(design, len(sent))[-1])
                continue
            start = samples = 0
            for name, own in run.stimuli:
                samples += len(own)
                end = -(-samples // design.samples_per_clock) * design.channels
                results = expected[design.beats.kept_before(start) : design.beats.kept_before(end)]
                self.script.play(name, sent[start:end], results)
                start = end

    def _leap(self, design: Design, reference: Reference, legs: Sequence[tour.Leg], access: StateAccess) -> None:
        self.script.say("The filter is too slow to follow, so its states are loaded with where each level leads them.")
        self.script.statements.append(f"`ifndef {PORTS_ONLY}")
        self.script.reset()
        leaper = _ScriptedLeaps(design, self.script, access)
        self._accept(tour.play(leaper, legs, design, reference))
        self.script.statements.append("`endif")
        self.leaps += leaper.leaps

    def _switch(self, settings: Sequence[Design]) -> None:
        design = self._design
        port = design.input
        random = np.random.default_rng(2)
        self.script.say(
            "Each setting takes over from the last without a reset, and a packet that is too long does not."
        )
        self.script.reset()
        models = settings[-1].channel_models()
        length = min(FRAMES_BETWEEN_PACKETS * design.channels * design.decimate, BRIEF_BEATS)
        for setting in settings:
            noise = random.integers(port.low, port.high + 1, (2, length, port.lanes))
            self.script.send_packet([*setting.words, 0])
            self.script.play("noise after a wrong packet", noise[0], _as_array(models(noise[0].tolist()), design))
            self.script.send_packet(setting.words)
            models.switch_to(setting.model())
            self.script.play("noise after a switch", noise[1], _as_array(models(noise[1].tolist()), design))

    def _accept(self, finding: Finding) -> None:
        if finding.fault:
            raise CheckError(f"the design's own model breaks its promise: {finding.fault}")
        self.finding = self.finding.joined(finding)


class _ScriptedLeaps(Leaper):
    def __init__(self, design: Design, script: Script, access: StateAccess) -> None:
        super().__init__(design)
        self._script = script
        self._places = access.places()

    def _run(self, level: tour.Level, count: int) -> Array:
        codes = _as_array(self._model([level] * count), self._design)
        self._script.play("held level", np.tile(level, (count, 1)), codes)
        return codes

    def _load(self, states: Sequence[int]) -> None:
        self._script.load(self._places, states)


def _as_array(results: Sequence[tuple[int, ...]], design: Design) -> Array:
    return np.array(results, np.int64).reshape(-1, design.beats.output.lanes)
