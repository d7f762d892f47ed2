"""Levels that are held for many samples, and checked against the exact filter at far-apart samples.

The exact response to such an input is a sum of step responses, one for each change of level. All channels,
and all samples of a beat, hold the same level, so time is counted in frames.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Protocol

import numpy as np

from posreal.base.arrays import Array, Floats
from posreal.base.tolerances import EPSILON
from posreal.datapath.design import Design
from posreal.datapath.reference import Reference
from posreal.datapath.stimuli import SETTLED_CODES, frames_for, settled_length

from .examination import REFERENCE_ERROR
from .finding import Finding

# The places at which a step is checked, and the most at which a worst-case input may change.
CHECKPOINTS = 24
WORST_CASE_PLACES = 256
RANDOM_LEVELS = 8
# In doubles, a step response is rounded, divided by the lsb, and multiplied by the size of its step.
ROUNDINGS = 3

Level = tuple[int, ...]  # a code for each input


class Misbehaviour(Exception):
    """A core did something wrong other than to leave the error bound."""


class HoldingCore(Protocol):
    def hold(self, level: Level, count: int) -> Array | None:
        """Feed `level` for so many frames. Gives the last beat's result [lane], if any. May raise Misbehaviour."""


@dataclass(frozen=True)
class Leg:
    stimulus: str
    level: Level
    count: int
    is_checked: bool = True  # at its last sample, which is then a kept one
    ends_in_zero: bool = False


def tour_within(design: Design, reference: Reference, beats: int) -> list[Leg]:
    """The whole tour or, in about so many beats, as much as fits."""
    frames = beats // design.channels
    stride = design.beats.stride
    whole = whole_tour(design, reference)
    if length_of(whole) <= frames:
        return whole
    # The two steps come first and share the time. A single stride is allowed to take twice the time.
    strides = frames // stride
    if strides == 0 and stride > 2 * frames:
        return []
    length = min(max(1, strides // 2) * stride, _settled_frames(design, reference))
    legs = _tour(design, reference, length, CHECKPOINTS)
    while length_of(legs) > max(frames, stride) + 1 or not legs[-1].is_checked:
        legs.pop()
    return legs


def whole_tour(design: Design, reference: Reference, checkpoints: int = CHECKPOINTS) -> list[Leg]:
    """Each stimulus lasts until the filter has settled."""
    return _tour(design, reference, _settled_frames(design, reference), checkpoints)


def length_of(legs: Sequence[Leg]) -> int:
    return sum(leg.count for leg in legs)


def samples_of(legs: Sequence[Leg], design: Design) -> int:
    """In all channels."""
    return length_of(legs) * design.channels * design.samples_per_clock


def _settled_frames(design: Design, reference: Reference) -> int:
    return frames_for(design, settled_length(design, reference))


def _tour(design: Design, reference: Reference, length: int, checkpoints: int) -> list[Leg]:
    port = design.input
    counts = _between_checkpoints(length, design.beats.stride, checkpoints)

    def step(stimulus: str, code: int) -> list[Leg]:
        return [Leg(stimulus, (code,) * port.lanes, count) for count in counts]

    legs = [Leg("first sample", (port.high,) * port.lanes, 1), *step("full-scale step", port.high)]
    if port.signed:
        legs += step("step to the lowest input", port.low)
    legs += step("silence", 0)
    if design.error_bound < 1 and length == _settled_frames(design, reference):
        legs[-1] = replace(legs[-1], ends_in_zero=True)
    if design.beats.stride > RANDOM_LEVELS:
        legs += _random_levels(design)
    return legs + _worst_cases(design, reference, length)


def _between_checkpoints(length: int, stride: int, checkpoints: int) -> list[int]:
    """Half of the checkpoints are evenly spaced. The rest crowd towards the start, where a response moves most."""
    strides = length // stride
    half = checkpoints // 2
    even = {strides * (k + 1) // half for k in range(half)}
    early = {strides // half >> k + 1 for k in range(half)}
    return [(end - start) * stride for start, end in pairwise(sorted({0} | even | early))]


def _random_levels(design: Design) -> list[Leg]:
    """One stride, in which the level changes between the kept samples."""
    port = design.input
    random = np.random.default_rng(3)
    changes = random.integers(1, design.beats.stride, RANDOM_LEVELS).tolist()
    legs = []
    for start, end in pairwise(sorted({0, *changes, design.beats.stride})):
        level = tuple(random.integers(port.low, port.high + 1, port.lanes).tolist())
        legs.append(Leg("random levels", level, end - start, is_checked=end == design.beats.stride))
    return legs


def _worst_cases(design: Design, reference: Reference, length: int) -> list[Leg]:
    """Between some ages, each input is high or low as the first output's step response rises or falls there."""
    port = design.input
    oldest = min(frames_for(design, reference.settling(SETTLED_CODES)), length)
    even = {oldest * k // WORST_CASE_PLACES for k in range(WORST_CASE_PLACES)}
    early = {oldest >> k for k in range(1, oldest.bit_length())}
    ages = sorted(even | early | {length})
    rises = (
        np.diff(reference.step([(age - 1) * design.samples_per_clock if age else -1 for age in ages])[:, 0], axis=0)
        >= 0
    )
    if rises.all():
        return []  # they are the steps

    legs = []
    for name, is_high in (("highest", rises), ("lowest", ~rises)):
        stimulus = f"input that drives output 0 {name}"
        levels = map(tuple, np.where(is_high, port.high, port.low)[::-1].tolist())
        stretches = zip(levels, np.diff(ages)[::-1].tolist(), strict=True)
        for level, alike in groupby(stretches, key=lambda stretch: stretch[0]):
            legs.append(Leg(stimulus, level, sum(count for _, count in alike), is_checked=False))
        legs[-1] = replace(legs[-1], is_checked=True)
    return legs


def play(core: HoldingCore, legs: Sequence[Leg], design: Design, reference: Reference) -> Finding:
    """The core must be fresh from a reset."""
    finding = Finding()
    steps = _Steps(design, reference)
    position = 0
    for leg in legs:
        steps.change_to(leg.level, position * design.samples_per_clock)
        position += leg.count
        try:
            codes = core.hold(leg.level, leg.count)
            _check_presence(codes, is_kept=(position - 1) % design.beats.stride == 0)
        except Misbehaviour as fault:
            sample = position * design.samples_per_clock - 1
            return replace(finding, fault=f"by sample {sample:,} of the held levels, in the {leg.stimulus}: {fault}")
        if leg.is_checked:
            assert codes is not None
            first = (position - 1) * design.samples_per_clock
            for place, own in zip(design.beats.lift.kept, codes.reshape(-1, design.output.lanes), strict=True):
                finding = finding.joined(_checked(own, leg, first + place, steps, design))
            if finding.fault:
                break
    return finding


def _check_presence(codes: Array | None, *, is_kept: bool) -> None:
    if is_kept and codes is None:
        raise Misbehaviour("a kept sample gave no result")
    if not is_kept and codes is not None:
        raise Misbehaviour("a sample that is not kept gave a result")


def _checked(codes: Array, leg: Leg, sample: int, steps: _Steps, design: Design) -> Finding:
    exact, rounding = steps.response_at(sample)
    if design.clip:
        exact = exact.clip(design.output.low, design.output.high)
    errors = codes - exact
    finding = replace(Finding.of(codes[None], errors[None]), checkpoints=1, reached_zero=leg.ends_in_zero)
    is_bad = abs(errors) > design.error_bound + REFERENCE_ERROR + rounding
    if leg.ends_in_zero:
        is_bad |= codes != 0
    if not is_bad.any():
        return finding
    lane = int(is_bad.argmax())
    fault = (
        f"at sample {sample:,} of the held levels, in the {leg.stimulus}: "
        f"output {lane} is {codes[lane]} and the exact filter {exact[lane]:.3f} (bound {design.error_bound:g})"
    )
    return replace(finding, fault=fault)


class _Steps:
    """The input so far, as a sum of steps."""

    def __init__(self, design: Design, reference: Reference) -> None:
        self._reference = reference
        self._level = np.zeros(design.input.lanes, np.int64)
        self._starts = [0]
        self._sizes = [self._level]

    def change_to(self, level: Level, sample: int) -> None:
        size = level - self._level
        if size.any():
            self._starts.append(sample)
            self._sizes.append(size)
            self._level = np.array(level)

    def response_at(self, sample: int) -> tuple[Floats, Floats]:
        """The exact response [output] in codes, and the most that doubles can have changed it."""
        responses = self._reference.step([sample - start for start in self._starts])
        terms = responses * np.array(self._sizes)[:, None, :]
        total = np.array([math.fsum(output.ravel()) for output in terms.swapaxes(0, 1)])
        return total, EPSILON * (ROUNDINGS * abs(terms).sum(axis=(0, 2)) + abs(total))
