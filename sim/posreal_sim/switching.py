"""What `verify` adds for a tunable core: its settings one by one, and switches among them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from posreal.base.arrays import Array
from posreal.base.progress import Progress
from posreal.datapath.design import Design
from posreal.datapath.linear import Linear
from posreal.datapath.model import Model
from posreal.datapath.packet import WORD_BITS, Packet
from posreal.datapath.ports import MAX_OUTPUT_BITS, Port
from posreal.datapath.reference import Reference
from posreal.datapath.stimuli import settled_length
from posreal.files.build_folder import Folder
from posreal.optimize.tunable.cores import settings_in_range

from .compiled import compiled
from .finding import Finding, Tuned
from .long_run import NETLIST_SLOWDOWN, runs_of_settings
from .netlist import Source

# In one run of the bench: its packets, and the clocks that they take. Each kind comes once in any case.
MOST_PACKETS = 60
CLOCKS_OF_PACKETS = 20_000
# Between two packets.
GAP_CHANCE = 0.8
MOST_FRAMES = 40
MOST_BEATS = 600
# The promise, in codes, for a core whose --max-error is 1 or less.
MOST_BUMP = 2
# Steady outputs that are this close count as of one gain.
SAME_CODES = 0.01
STEADY_SWITCHES = 24
STEADY_FRAMES = 400
MAX_SETTLING_CLOCKS = 20_000_000


@dataclass(frozen=True)
class SwitchingRun:
    """Beats, and packets that each start after so many of them."""

    beats: Array
    packets: list[tuple[int, tuple[int, ...]]]
    stalls: bool

    @property
    def job(self) -> list[dict[str, Any]]:
        return [{"after": after, "words": words} for after, words in self.packets]


class Switching:
    """The bench plays `runs` one after the other, with a reset between them."""

    def __init__(self, design: Design) -> None:
        self._design = design
        given, between = settings_in_range(design)
        self._settings = list({setting.words: setting for setting in given + between}.values())
        self._random = np.random.default_rng(5)
        self.runs = [self._run(stalls=False), self._run(stalls=True)]

    def _run(self, *, stalls: bool) -> SwitchingRun:
        design, random = self._design, self._random
        length = len(design.words)
        made = [setting.words for setting in self._settings]
        junk = [tuple(random.integers(1 << WORD_BITS, size=size).tolist()) for size in (length, length + 1, 2 * length)]
        too_short = [made[-1][1:], made[0][:1]] if length > 1 else []
        kinds = [*made, *junk, *too_short, ((1 << WORD_BITS) - 1,) * length]
        count = max(len(kinds), min(MOST_PACKETS, CLOCKS_OF_PACKETS // length))
        order = np.resize(random.permutation(len(kinds)), count).tolist()

        # A packet may follow the last one at once, or wait until some results have come.
        longest_gap = min(MOST_FRAMES * design.channels * design.decimate, MOST_BEATS)
        arrival = length // design.cycles_per_sample
        starts = np.cumsum(
            arrival + random.integers(longest_gap, size=count + 1) * (random.random(count + 1) < GAP_CHANCE)
        )
        port = design.input
        noise = random.integers(port.low, port.high + 1, int(starts[-1]) + longest_gap)
        extremes = random.choice([port.low, port.high], len(noise) // MOST_FRAMES + 1).repeat(MOST_FRAMES)[: len(noise)]
        beats = np.where(np.arange(len(noise)) % (4 * MOST_FRAMES) < MOST_FRAMES, noise, extremes)
        return SwitchingRun(
            beats[:, None], [(int(start), kinds[kind]) for start, kind in zip(starts, order, strict=False)], stalls
        )

    def judge(self, received: Sequence[Array], landed: Sequence[Sequence[int]], bench_fault: str | None) -> Finding:
        """Against the model, which changes its setting after just the beats that each packet `landed` behind."""
        if bench_fault:
            return Finding(fault=f"while packets arrive: {bench_fault}")
        in_force = self._design.words
        for run, codes, ends in zip(self.runs, received, landed, strict=True):
            models = self._design.channel_models()
            models.switch_to(self._model_under(in_force))
            expected = []
            for (_, words), start, end in zip(
                [*run.packets, (0, ())], [0, *ends], [*ends, len(run.beats)], strict=True
            ):
                expected += models(run.beats[start:end].tolist())
                if len(words) == len(in_force):
                    in_force = words
                    models.switch_to(self._model_under(words))
            is_bad = codes[:, 0] != np.array(expected)[:, 0]
            if is_bad.any():
                row = int(is_bad.argmax())
                beat = self._design.beats.beat_of(row)
                place = f"beat {beat} of the switching, after {sum(end <= beat for end in ends)} packets"
                difference = f"the output is {codes[row, 0]}, the bit-exact model gives {expected[row][0]}"
                return Finding(fault=f"first bad sample is {place}: {difference}")
        return Finding(samples=sum(len(run.beats) for run in self.runs))

    def _model_under(self, words: tuple[int, ...]) -> Model:
        """No setting may wrap the output, so its model has bits to spare. Other words may."""
        beats = self._design.beats
        is_setting = any(words == setting.words for setting in (self._design, *self._settings))
        result = Port(1, MAX_OUTPUT_BITS, signed=True) if is_setting else beats.result
        limits = beats.output if self._design.clip else result
        graph = Packet(self._design.graph).graph_under(words)
        return Model(graph, beats.input, result, None, beats.stride, limits)

    def check_settings(self, folder: Folder, netlist: Source | None, progress: Progress) -> Finding:
        """On the compiled core."""
        total = Finding()
        for number, finding in enumerate(runs_of_settings(folder, self._settings, netlist, progress), 1):
            if finding.fault:
                return Finding(fault=f"under setting {number} of {len(self._settings)}: {finding.fault}")
            total = total.joined(finding)
        bump = self._bump(folder, netlist, progress)
        assert self._design.tuning
        if bump is not None and bump >= MOST_BUMP * max(1, self._design.tuning.max_error):
            return Finding(fault=f"switching among settings of one gain moves a steady output by {bump:.2f} LSB")
        packets = sum(len(run.packets) for run in self.runs)
        bound = max(setting.error_bound for setting in self._settings)
        tuned = Tuned(len(self._settings), packets, total.worst_error, bound, bump)
        return replace(total, worst_error=0.0, reached_zero=False, tuned=tuned)

    def _bump(self, folder: Folder, netlist: Source | None, progress: Progress) -> float | None:
        """The most that switching moves a steady output, or None if no two settings are promised to keep it."""
        design = self._design
        port = design.input
        settling, quickest = min(((_samples_to_rest(own), own) for own in self._settings), key=lambda pair: pair[0])
        level = port.high - port.high // 10
        steady = _steady_output(quickest, level)
        lengths = [node.length for node in quickest.graph.nodes]
        alike = [
            setting
            for setting in self._settings
            if np.isclose(_steady_output(setting, level), steady, rtol=0, atol=SAME_CODES)
            and [node.length for node in setting.graph.nodes] == lengths
        ]
        most_clocks = MAX_SETTLING_CLOCKS // (NETLIST_SLOWDOWN if netlist else 1)
        if len(alike) < 2 or settling * design.channels * design.cycles_per_sample > most_clocks:
            return None
        bump = 0.0
        with compiled(folder, progress, netlist) as start:
            core = start()
            core.tune(quickest.words)
            core.hold(np.array([level]), settling)
            for choice in self._random.integers(len(alike), size=STEADY_SWITCHES).tolist():
                core.tune(alike[choice].words)
                codes = core.filter(np.full((STEADY_FRAMES * design.channels, 1), level), stalls=True).codes
                bump = max(bump, float(abs(codes - steady).max(initial=0)))
        return bump


def _samples_to_rest(setting: Design) -> int:
    """For the states too. A ring has a slow mode that its taps cancel, and that another setting's would show."""
    samples = settled_length(setting, Reference(setting))
    graph = setting.graph
    if not (setting.tuning and setting.tuning.layout.rings):
        return samples
    slowest = float(np.linalg.eigvals(Linear.of(graph).decay.toarray()).real.min())
    return samples + math.ceil(max(graph.nodes[state].bits for state in graph.states) * math.log(2) / slowest)


def _steady_output(setting: Design, level: int) -> float:
    exact = level * float(setting.system.response(1.0)[0, 0, 0].real) / setting.output.lsb
    return min(max(exact, setting.output.low), setting.output.high) if setting.clip else exact
