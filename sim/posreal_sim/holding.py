"""Two ways for a compiled core to hold a level: by running through every sample, or by leaping over most of them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from posreal.base.arrays import Array
from posreal.datapath.design import Design
from posreal.datapath.stimuli import kept_among

from .compiled import Answer, CompiledCore
from .leaps import Leaper
from .tour import Level, Misbehaviour


def check_beats(answer: Answer, design: Design, first: int, count: int) -> None:
    """The core was offered `count` frames, from number `first` on."""
    offered = count * design.channels
    due = len(kept_among(design, first, count)) * design.channels
    if answer.taken != offered:
        raise Misbehaviour(f"the core took {answer.taken:,} of {offered:,} beats")
    if answer.results != due:
        raise Misbehaviour(f"{answer.results:,} output beats came, where {due:,} were due")


class Running:
    """Runs every sample at full rate, and checks the number of results and the clock of the last."""

    def __init__(self, core: CompiledCore, design: Design) -> None:
        self._core = core
        self._design = design

    def hold(self, level: Level, count: int) -> Array | None:
        # The last sample goes alone, so that a result is known to be its own.
        self._run(level, count - 1)
        codes = self._run(level, 1)
        return codes[0] if len(codes) else None

    def _run(self, level: Level, count: int) -> Array:
        design = self._design
        first = self._core.position
        answer = self._core.hold(np.array(level), count)
        check_beats(answer, design, first, count)
        kept = kept_among(design, first, count)
        if kept:
            until_last_frame = (self._clocks_before(kept[-1]) - self._clocks_before(first)) * design.channels
            due = until_last_frame + (design.channels - 1) * design.clocks_for(0) + design.latency
            if answer.clocks != due:
                raise Misbehaviour(f"at full rate a beat came {answer.clocks - due:+} clocks from its stated time")
        return answer.codes

    def _clocks_before(self, sample: int) -> int:
        """In one channel. A sample's clocks depend only on whether it is kept, and whether it ends a block."""
        design = self._design
        block = design.graph.block
        kept = len(range(0, sample, design.beats.stride))
        block_ends = len(range(0, sample, block))
        clocks = kept * design.clocks_for(0)
        clocks += (block_ends - kept) * design.clocks_for(block)
        return clocks + (sample - block_ends) * design.clocks_for(1)


class Leaping(Leaper):
    """What is run must match the model bit for bit, in every result and in the states at its end."""

    def __init__(self, core: CompiledCore, design: Design) -> None:
        super().__init__(design)
        self._core = core

    def _load(self, states: Sequence[int]) -> None:
        self._core.load(states)

    def _run(self, level: Level, count: int) -> Array:
        design = self._design
        first = self._core.position
        answer = self._core.filter(np.tile(level, (count, 1)), stalls=True)
        check_beats(answer, design, first, count)
        check_codes(answer.codes, self._model([level] * count))
        for state, found, expected in zip(design.graph.states, self._core.states(), self._model.states, strict=True):
            if found != expected:
                name = design.graph.nodes[state].name
                raise Misbehaviour(f"the state {name} is {found}, and the bit-exact model gives {expected}")
        return answer.codes


def check_codes(codes: Array, from_model: list[tuple[int, ...]]) -> None:
    expected = np.array(from_model, np.int64).reshape(codes.shape)
    is_bad = codes != expected
    if is_bad.any():
        row, lane = np.argwhere(is_bad)[0]
        raise Misbehaviour(f"output {lane} is {codes[row, lane]}, and the bit-exact model gives {expected[row, lane]}")
