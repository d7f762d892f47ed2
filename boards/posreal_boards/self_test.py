"""What a board feeds its core after power-up, and the signature that the results must have."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from operator import xor

import numpy as np
from amaranth import Cat, Value

from posreal.datapath.design import Design
from posreal.datapath.reference import Reference
from posreal.datapath.stimuli import frames_for, kept_among, settled_length
from posreal_sim import bus
from posreal_sim.finding import part_of_range

# At 12 MHz, a tenth of a second for each level, or half a second for a single one.
LEVEL_CLOCKS = 1_200_000
SINGLE_LEVEL_CLOCKS = 6_000_000
# An output that moves by fewer codes than this in the usual time is given the longer one.
LEAST_MOVEMENT = 32
# Samples times nodes, so that the model gives the results within seconds.
MAX_MODEL_WORK = 400_000_000
# The signature is a shift register with the primitive polynomial x^31 + x^3 + 1, to which each result is added.
SIGNATURE_BITS = 31
FEEDBACK_TAP = 3
# Not 0, so that even results of 0 are counted.
FIRST_SIGNATURE = 1


@dataclass(frozen=True)
class SelfTest:
    """Every input is held at its highest code for `high_length` beats, and then at its lowest for `low_length`.

    With several channels the level changes in mid-frame, so that the channels differ.
    """

    high_word: int
    high_length: int
    low_word: int
    low_length: int
    signature: int
    range_crossed: float  # by the output that moves most

    @classmethod
    def of(cls, design: Design) -> SelfTest:
        port = design.beats.input
        high = [port.high] * port.lanes
        low = [port.low] * port.lanes
        high_frames, low_frames = _lengths(design)
        high_length = high_frames * design.channels + design.channels // 2
        low_length = low_frames * design.channels
        model = design.channel_models()
        codes = np.array(model([high] * high_length + [low] * low_length), np.int64)
        signature = reduce(_next_signature, bus.to_words(codes, design.beats.output), FIRST_SIGNATURE)
        high_word, low_word = bus.to_words(np.array([high, low]), port)
        range_crossed = part_of_range(int(np.ptp(codes, axis=0).max()), design.output)
        return cls(high_word, high_length, low_word, low_length, signature, range_crossed)


def _lengths(design: Design) -> tuple[int, int]:
    """In frames, of the high level and of the low one."""
    model_frames = MAX_MODEL_WORK // (len(design.graph.nodes) * design.channels)
    frame_clocks = design.cycles_per_sample * design.channels
    usual = max(1, min(LEVEL_CLOCKS // frame_clocks, model_frames // 2))
    if design.horizon:
        return min(usual, math.ceil(design.horizon / 2)), min(usual, design.horizon // 2)
    reference = Reference(design)
    settled = frames_for(design, settled_length(design, reference)) + 1
    if settled <= usual:
        return settled, settled

    last_kept = kept_among(design, 0, usual)[-1] * design.samples_per_clock
    first, last = reference.step([0, last_kept]).sum(axis=2) * design.input.high
    if abs(last - first).max() >= LEAST_MOVEMENT:
        return usual, usual
    longest = max(1, min(SINGLE_LEVEL_CLOCKS // frame_clocks, model_frames))
    high_length = min(settled, longest)
    return high_length, min(usual, longest - high_length)


def _next_signature(signature: int, word: int) -> int:
    mask = (1 << SIGNATURE_BITS) - 1
    top = signature >> SIGNATURE_BITS - 1
    signature = (signature << 1 & mask | top) ^ top << FEEDBACK_TAP
    while word:
        signature ^= word & mask
        word >>= SIGNATURE_BITS
    return signature


def next_signature(signature: Value, word: Value) -> Value:
    """As hardware."""
    top = signature[-1]
    shifted = Cat(top, signature[:-1]) ^ top.shift_left(FEEDBACK_TAP)
    pieces = [word[start : start + SIGNATURE_BITS] for start in range(0, len(word), SIGNATURE_BITS)]
    return reduce(xor, pieces, shifted)
