"""Which rows a serial core computes, and what a full word stands for in each."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Floats
from posreal.base.tolerances import FEW_ROUNDINGS
from posreal.datapath.program import Format, operand_bits
from posreal.datapath.ranges import with_state_highs
from posreal.datapath.response import settle
from posreal.datapath.specification import Specification

from .builder import Builder
from .front import Front
from .measure import Measure
from .plan import Plan

# With a horizon, a full word is this much above the state's peak, as room for the rounding of the coefficients.
PEAK_MARGIN = 1.01
# The full scale of a state that stays 0 within the horizon. Unlike TINY, it leaves room to divide a peak by it.
LEAST_SCALE = 1e-100
# Keeps an output's largest tap from being rounded up to 1.
TAP_MARGIN = 1.001


@dataclass(frozen=True)
class SerialLayout:
    """Rows with a single entry lose nothing: scaled to 1, it copies an input or moves a word down a delay line."""

    is_copy: Array  # [state]: of an input or of another state
    computed: list[int]  # the states that take steps of the multiplier
    delays: list[int]  # the copies of another state, which take none; each comes after its source

    @classmethod
    def of(cls, plan: Plan) -> SerialLayout:
        order = plan.order
        blocks = plan.blocks()
        # The column of each state's entry, which means something only where there is just one.
        sources = np.zeros(plan.shape[0], int)
        sources[plan.rows] = plan.columns
        sources = sources[:order]

        is_copy = (plan.row_lengths()[:order] == 1) & (sources != np.arange(order))
        for block in blocks:
            # A loop of nothing but copies needs one row that is computed.
            if len(block) > 1 and is_copy[block].all():
                is_copy[block[0]] = False
        is_delay = is_copy & (sources < order)
        computed = [state for block in blocks for state in block if not is_delay[state]]

        followers: dict[int, list[int]] = defaultdict(list)
        for state in np.flatnonzero(is_delay).tolist():
            followers[sources[state]].append(state)
        delays: list[int] = []
        generation = computed
        while generation:
            generation = [follower for state in generation for follower in followers[state]]
            delays += generation
        return cls(is_copy, computed, delays)


@dataclass(frozen=True)
class Operands:
    """The columns that a front gives to the program, all at one stage."""

    front: Front
    stage: int
    bits: list[int]  # [column of the front]
    block: int  # the program runs once in this many samples
    signed: bool  # the words are in two's complement

    @classmethod
    def of(cls, front: Front, *, signed: bool = False) -> Operands:
        builder = Builder(signed=signed)
        stage = max(front.stages)
        columns = [builder.at_stage(node, stage) for node in front.write(builder)]
        graph = with_state_highs(builder.finish(columns), front.spec.input, {})
        bits = [operand_bits(graph.nodes[index], front.spec.input, signed=signed) for index in columns]
        return cls(front, stage, bits, graph.block, signed)


def full_scales(
    plan: Plan, layout: SerialLayout, operands: Operands, measured: Measure, spec: Specification, format: Format
) -> Floats:
    """What a full word stands for, in each column.

    Without a horizon, each row's coefficients then sum to just below 1, so it cannot overflow whatever words the
    memory holds.
    """
    A, B, _, _ = plan.matrices()
    input_scales = 2.0 ** np.array(operands.bits)
    if spec.horizon is None:
        # Each coefficient that is rounded may rise by its last place.
        rounded_entries = np.where(layout.is_copy, 0, plan.row_lengths()[: plan.order])
        decay = plan.decay()
        # The last place may be far below the rounding of these scales.
        room = rounded_entries * np.maximum(2.0**-format.coefficient, FEW_ROUNDINGS * decay.diagonal())
        state_scales = settle(sparse.csr_array(decay - sparse.diags_array(room)), B @ input_scales)
        return np.append(state_scales, input_scales)

    scales = np.append(measured.peaks[: plan.order] * PEAK_MARGIN + LEAST_SCALE, input_scales)
    state_rows = sparse.hstack([A, B], format="csr")
    for state in layout.computed + layout.delays:
        if layout.is_copy[state]:
            scales[state] = (state_rows[[state]] @ scales)[0]
    return scales


def output_exponent(plan: Plan, scales: Floats) -> int:
    """Output codes in one full scale of the accumulator, as a power of two that keeps every tap below 1."""
    taps = abs(plan.values * scales[plan.columns])[plan.rows >= plan.order]
    _, exponent = math.frexp(taps.max(initial=0) * TAP_MARGIN)
    return exponent
