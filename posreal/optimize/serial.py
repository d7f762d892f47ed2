"""The search for the formats of a serial core: one for all words, one for all coefficients, and the accumulator's."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from posreal.datapath.bound import Certified
from posreal.datapath.program import Format, Program
from posreal.datapath.ranges import is_inductive, with_state_highs
from posreal.datapath.response import Uncertified
from posreal.datapath.specification import Specification

from .centring import centre_and_certify
from .front import Front
from .measure import Measure
from .plan import Plan
from .serial_layout import Operands, SerialLayout, full_scales, output_exponent
from .serial_writer import SerialWriter

ATTEMPTS = 12
# The binary places of a coefficient: the fewest, the most, and how many are added when rounding breaks stability.
MIN_PLACES = 4
MAX_PLACES = 100
PLACES_IF_UNSTABLE = 4

# The part of the budget that the first guess gives to each format.
WORD_SHARE = 0.5
COEFFICIENT_SHARE = 0.3
ACCUMULATOR_SHARE = 0.15
RAIL_SHARE = 0.06
# The errors of the coefficients mostly cancel, so the first guess takes their worst case as this many times too high.
COEFFICIENT_CANCELLATION = 24


def count_steps(plan: Plan, front: Front, decimate: int) -> float:
    """The multiplications for one sample, on average: an output that is dropped takes none."""
    for_outputs = int((plan.rows >= plan.order).sum())
    for_states = int((~plan.is_base).sum()) - for_outputs - len(SerialLayout.of(plan).delays)
    return for_states / Operands.of(front).block + for_outputs / decimate


def serial_graph(plan: Plan, measured: Measure, spec: Specification, front: Front) -> tuple[Certified, Program] | None:
    """Start from estimated formats, and widen whichever of them the certified bound finds too narrow.

    `spec` is that of the tail, which `plan` realizes.
    """
    operands = Operands.of(front)
    layout = SerialLayout.of(plan)
    format = first_format(plan, layout, operands, measured, output_exponent(plan, measured.peaks), spec)
    for _ in range(ATTEMPTS):
        if format.coefficient > MAX_PLACES:
            break
        try:
            scales = full_scales(plan, layout, operands, measured, spec, format)
            writer = SerialWriter(plan, layout, operands, scales, output_exponent(plan, scales), format, spec)
            result = centre_and_certify(writer.graph, front.spec)
        except Uncertified:
            format = replace(format, coefficient=format.coefficient + PLACES_IF_UNSTABLE)
            continue

        widened = _with_full_words(result, format.word, front.spec)
        if widened is not None and widened.bound <= front.spec.limit:
            return widened, writer.program
        if widened is None or widened.from_coefficients > spec.budget / 2:
            format = replace(format, coefficient=format.coefficient + 1)
        else:
            format = replace(format, word=format.word + 1, accumulator=format.accumulator + 1, rail=format.rail + 1)
    return None


def _with_full_words(result: Certified, word_bits: int, spec: Specification) -> Certified | None:
    """With a whole word as the range of every state, or None if a state could overflow its word.

    The memory may then hold any words at all, which spares the proof an invariant for each address.
    """
    graph = result.graph
    if any(graph.nodes[state].bits > word_bits for state in graph.states):
        return None
    full_word = (1 << word_bits) - 1
    graph = with_state_highs(graph, spec.input, dict.fromkeys(graph.states, full_word))
    if spec.horizon is None and not is_inductive(graph):
        return None
    return replace(result, graph=graph)


def first_format(
    plan: Plan, layout: SerialLayout, operands: Operands, measured: Measure, exponent: int, spec: Specification
) -> Format:
    """A guess, where an output's full scale is 2^`exponent` codes."""
    output_scale = 2.0**exponent
    # What an error of one full scale in each row can do to the output. A copy makes no error.
    state_scales = np.where(layout.is_copy, 0, measured.peaks[: plan.order])
    harm = measured.row_gains * np.r_[state_scales, np.full(plan.outputs, output_scale)]
    harm_of_states = harm[: plan.order].sum()
    harm_of_steps = float(harm[plan.rows].sum())

    def places(harm: float, share: float) -> int:
        """The binary places, one at least, that bring `harm` within its share of the budget."""
        return math.ceil(math.log2(max(2.0, harm / (share * spec.budget))))

    # A word holds a whole input, but of a running sum only the bits that matter.
    harm_of_operands = float(abs(plan.values * measured.leverage(plan))[plan.columns >= plan.order].sum())
    operand_bits = min(max(operands.bits), places(harm_of_operands / 2, WORD_SHARE))
    word = max(operands.front.spec.input.bits, operand_bits, places(harm_of_states / 2, WORD_SHARE))
    coefficient = max(MIN_PLACES, places(harm_of_steps / COEFFICIENT_CANCELLATION, COEFFICIENT_SHARE))
    rail = max(exponent, places(output_scale, RAIL_SHARE))
    accumulator = max(word, rail, places(2 * harm_of_steps, ACCUMULATOR_SHARE))
    return Format(word, coefficient, accumulator, rail)
