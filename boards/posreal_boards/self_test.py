"""What a board feeds its core after power-up, and the signature that the results must have."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from itertools import chain, repeat
from operator import xor

import numpy as np
from amaranth import Cat, Value

from posreal.datapath.design import Design
from posreal.datapath.reference import Reference
from posreal.datapath.stimuli import kept_among, settled_length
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
    """Every input is held at its highest code for `high_length` samples, and then at its lowest for `low_length`."""

    high_word: int
    high_length: int
    low_word: int
    low_length: int
    signature: int
    range_crossed: float  # by the output that moves most

    @classmethod
    def of(cls, design: Design) -> SelfTest:
        port = design.input
        high = [port.high] * port.lanes
        low = [port.low] * port.lanes
        high_length, low_length = _lengths(design)
        model = design.model()
        codes = np.array(model(chain(repeat(high, high_length), repeat(low, low_length))), np.int64)
        signature = reduce(_next_signature, bus.to_words(codes, design.output), FIRST_SIGNATURE)
        high_word, low_word = bus.to_words(np.array([high, low]), port)
        range_crossed = part_of_range(int(np.ptp(codes, axis=0).max()), design.output)
        return cls(high_word, high_length, low_word, low_length, signature, range_crossed)


def _lengths(design: Design) -> tuple[int, int]:
    """Of the high level and of the low one."""
    model_samples = MAX_MODEL_WORK // len(design.graph.nodes)
    usual = min(LEVEL_CLOCKS // design.cycles_per_sample, model_samples // 2)
    if design.horizon:
        return min(usual, math.ceil(design.horizon / 2)), min(usual, design.horizon // 2)
    reference = Reference(design)
    settled = settled_length(design, reference) + 1
    if settled <= usual:
        return settled, settled

    last_kept = kept_among(design, 0, usual)[-1]
    first, last = reference.step([0, last_kept]).sum(axis=2) * design.input.high
    if abs(last - first).max() >= LEAST_MOVEMENT:
        return usual, usual
    longest = min(SINGLE_LEVEL_CLOCKS // design.cycles_per_sample, model_samples)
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
