"""The scales and the formats of a serial core whose words and coefficients have signs.

Each state is scaled so that its own worst case just fills a word. The terms of a row may then be larger than a word,
but their sum is not, so the accumulator may wrap on the way.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import astuple, fields, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from posreal.base.arrays import Floats
from posreal.base.tolerances import FEW_ROUNDINGS
from posreal.datapath.bound import Certified
from posreal.datapath.graph import Graph
from posreal.datapath.kept_bits import kept_bits
from posreal.datapath.program import DSP_BITS, Format, Program, front_registers
from posreal.datapath.response import Uncertified
from posreal.datapath.specification import Specification
from posreal.datapath.timing import RESULT_OVERHEAD

from .centring import centre_and_certify
from .front import Front
from .measure import Measure
from .plan import Plan
from .serial import ATTEMPTS, MAX_PLACES, MIN_PLACES, PLACES_IF_UNSTABLE, count_steps, first_format
from .serial_layout import LEAST_SCALE, Operands, SerialLayout
from .serial_writer import SerialWriter

# A full word is this much above a state's worst case, as room for rounded coefficients and for truncation.
WORD_MARGIN = 1.05
# An operand with at most this many bits beyond a multiplier's may lose them, if the other formats get this many more.
NEAR_A_MULTIPLIER = 2
SPARE_PLACES = 3


def without_lead(plan: Plan) -> Plan:
    """The same filter with no lead, for a plan whose lags exist.

    A serial core writes a state several clocks after the row's last step, so a row that read it at once would have to
    wait. It takes in that state's own row instead. No loop runs through such a link, so the diagonal stays as it is.
    """
    lags = plan.lags()
    if not plan.lead or lags is None:
        return plan
    reads_updated = (lags == 0) & (plan.columns < plan.order)
    links = np.zeros((plan.shape[0], plan.shape[0]))
    np.add.at(links, (plan.rows[reads_updated], plan.columns[reads_updated]), plan.values[reads_updated])
    own = np.zeros(plan.shape)
    np.add.at(own, (plan.rows[~reads_updated], plan.columns[~reads_updated]), plan.values[~reads_updated])

    entries, sizes = own, abs(own)
    for _ in range(plan.order):
        entries = own + links @ entries
        sizes = abs(own) + abs(links) @ sizes
    # Terms that cancel but for their rounding would cost a step.
    entries[abs(entries) <= FEW_ROUNDINGS * sizes] = 0

    # The diagonal comes from the plan, which holds a slow state's in two parts.
    np.fill_diagonal(entries[: plan.order, : plan.order], 0)
    rows, columns = entries.nonzero()
    values = np.r_[entries[rows, columns], plan.values[plan.is_on_diagonal]]
    rows = np.r_[rows, plan.rows[plan.is_on_diagonal]]
    columns = np.r_[columns, plan.columns[plan.is_on_diagonal]]
    in_order = np.lexsort((columns, rows))
    return Plan(plan.order, plan.shape, rows[in_order], columns[in_order], values[in_order]).pruned()


class Written(NamedTuple):
    result: Certified
    program: Program


class SignedSerial:
    """For a plan with no lead. `spec` is that of the tail, which `plan` realizes."""

    def __init__(self, plan: Plan, measured: Measure, spec: Specification, front: Front) -> None:
        self._plan = plan
        self._spec = spec
        self._front = front
        self._written = cache(self._write)
        self._operands = Operands.of(front, signed=True)
        layout = SerialLayout.of(plan)
        self._scales = _full_scales(plan, layout, self._operands, measured, spec)
        # A copy of an input is halved, and so is an ordinary row.
        self._layout = replace(layout, is_copy=np.isin(np.arange(plan.order), layout.delays))

        whole = front.spec
        low, high = whole.ideal.span(whole.input.low, whole.input.high)
        self._exponent = math.ceil(math.log2(max(2, (high - low) / whole.lsb)))
        self._least_word = whole.input.bits + 1
        in_words = replace(measured, peaks=abs(self._scales))
        guess = first_format(plan, layout, self._operands, in_words, self._exponent, spec)
        word = max(guess.word, self._least_word)
        self._guess = replace(guess, word=word, accumulator=max(guess.accumulator, word))

    def estimate(self, decimate: int) -> float:
        """Clocks times bits, which ranks the structures before any is written."""
        clocks = count_steps(self._plan, self._front, decimate) + RESULT_OVERHEAD
        return clocks * (self._guess.word + self._guess.coefficient + self._guess.accumulator)

    def finished(self) -> list[Written]:
        """With formats that cannot lose another bit. Empty if none is certified."""
        wide_enough = self._first_good()
        if wide_enough is None:
            return []
        narrowest = self._narrowed(wide_enough)
        formats = [narrowest, *map(self._narrowed, self._on_fewer_multipliers(narrowest))]
        return [written for written in map(self._written, formats) if written]

    def _first_good(self) -> Format | None:
        format = self._guess
        for _ in range(ATTEMPTS):
            if format.coefficient > MAX_PLACES:
                break
            if self._is_good(format):
                return format
            format = self._widened(format)
        return None

    def _narrowed(self, format: Format) -> Format:
        # In turns, since each bit that a format loses adds twice the error of the one before.
        turns = deque(field.name for field in fields(Format))
        while turns:
            name = turns.popleft()
            narrower = replace(format, **{name: getattr(format, name) - 1})
            if self._is_possible(narrower) and self._is_good(narrower):
                format = narrower
                turns.append(name)
        return format

    def _on_fewer_multipliers(self, format: Format) -> list[Format]:
        """Where an operand is just too long for its multipliers, it gets nearly all the error budget."""
        written = self._written(format)
        if written is None:
            return []
        roomy = Format(*(places + SPARE_PLACES for places in astuple(format)))
        found = []
        for name, bits in (("word", format.word), ("coefficient", written.program.coefficient_bits)):
            excess = bits % DSP_BITS
            if 0 < excess <= NEAR_A_MULTIPLIER:
                found.append(replace(roomy, **{name: getattr(format, name) - excess}))
        return [format for format in found if self._is_possible(format) and self._is_good(format)]

    def _write(self, format: Format) -> Written | None:
        """None if rounding has made it unstable."""
        writer = SerialWriter(
            self._plan, self._layout, self._operands, self._scales, self._exponent, format, self._spec
        )
        try:
            result = centre_and_certify(writer.graph, self._front.spec)
        except Uncertified:
            return None
        return Written(result, writer.program)

    def _is_possible(self, format: Format) -> bool:
        word_fits = self._least_word <= format.word <= format.accumulator
        return word_fits and format.coefficient >= MIN_PLACES and format.rail >= self._exponent

    def _is_good(self, format: Format) -> bool:
        written = self._written(format)
        if written is None or written.result.bound > self._front.spec.limit:
            return False
        return written.program.holds_states_of(written.result.graph) and self._front_is_whole(written.result.graph)

    def _front_is_whole(self, graph: Graph) -> bool:
        """The program reads all the bits of its operands, so no register of the front may wrap."""
        kept = kept_bits(graph, self._front.spec.output_port(0))
        return all(kept[index] == graph.nodes[index].bits for index in front_registers(graph))

    def _widened(self, format: Format) -> Format:
        written = self._written(format)
        if written is None:
            return replace(format, coefficient=format.coefficient + PLACES_IF_UNSTABLE)
        result = written.result
        excess = result.from_coefficients / (self._spec.budget / 2)
        if excess > 1:
            return replace(format, coefficient=format.coefficient + math.ceil(math.log2(excess)))
        wider = replace(format, word=format.word + 1, accumulator=format.accumulator + 1, rail=format.rail + 1)
        if result.bound > self._front.spec.limit:
            return wider
        # A state has outgrown its word, by truncation or by rounded coefficients.
        return replace(wider, coefficient=format.coefficient + 1)


def _full_scales(
    plan: Plan, layout: SerialLayout, operands: Operands, measured: Measure, spec: Specification
) -> Floats:
    """What a full word stands for in each column. A copy has the sign of its entry, which makes that positive."""
    order = plan.order
    spreads = measured.peaks[:order]
    front = operands.front
    if front.spec.input.signed and not front.steps:
        middles = np.zeros(order)
    else:
        _, B, _, _ = plan.matrices()
        middles = np.linalg.lstsq(plan.decay().toarray(), B @ spec.highs / 2, rcond=0)[0]
    state_scales = (spreads + 2 * abs(middles)) * WORD_MARGIN + LEAST_SCALE
    scales = np.append(state_scales, 2.0 ** np.array(operands.bits))

    for state in layout.computed + layout.delays:
        if layout.is_copy[state]:
            (entry,) = np.flatnonzero(plan.rows == state)
            column = plan.columns[entry]
            # An input may be at the very end of a word, which would leave no room for the slack in a state's range.
            room = 1 if column < order else 2
            scales[state] = room * plan.values[entry] * scales[column]
    return scales
