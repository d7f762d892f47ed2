"""What a board feeds its core after power-up, and the signature that the results must have."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from itertools import repeat
from operator import xor

import numpy as np
from amaranth import Cat, Value

from posreal.datapath.design import Design
from posreal.datapath.reference import Reference
from posreal.datapath.stimuli import settled_length
from posreal_sim import bus
from posreal_sim.finding import part_of_range

from .protocol import MAX_HOLD

# A fifth of a second on the slowest board.
MAX_CLOCKS = 2_400_000
# Samples times nodes, so that the model gives the results within seconds.
MAX_MODEL_WORK = 150_000_000
# The signature is a shift register with the primitive polynomial x^31 + x^3 + 1, to which each result is added.
SIGNATURE_BITS = 31
FEEDBACK_TAP = 3
# Not 0, so that even results of 0 are counted.
FIRST_SIGNATURE = 1


@dataclass(frozen=True)
class SelfTest:
    """Every input is held at its highest code for `length` samples, and then at its lowest for as many."""

    length: int
    high_word: int
    low_word: int
    signature: int
    range_crossed: float  # by the output that moves most

    @classmethod
    def of(cls, design: Design) -> SelfTest:
        length = _length(design)
        port = design.input
        levels = np.repeat([[port.high], [port.low]], port.lanes, axis=1)
        model = design.model()
        results = [result for level in levels.tolist() for result in model(repeat(level, length))]
        codes = np.array(results, np.int64)
        signature = reduce(_next_signature, bus.to_words(codes, design.output), FIRST_SIGNATURE)
        high_word, low_word = bus.to_words(levels, port)
        range_crossed = part_of_range(int(np.ptp(codes, axis=0).max()), design.output)
        return cls(length, high_word, low_word, signature, range_crossed)


def _length(design: Design) -> int:
    affordable = min(MAX_CLOCKS // design.cycles_per_sample, MAX_MODEL_WORK // len(design.graph.nodes))
    longest = min(affordable // 2, MAX_HOLD)
    if design.horizon:
        return min(longest, math.ceil(design.horizon / 2))
    return min(longest, settled_length(design, Reference(design)) + 1)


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
