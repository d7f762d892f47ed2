"""The graph of a serial core: words of one width, coefficients of one format, and one accumulator for every row."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Floats
from posreal.datapath.bound import Certified
from posreal.datapath.graph import Graph, Op
from posreal.datapath.program import Format, Program, Row, Step
from posreal.datapath.ranges import is_inductive, with_state_highs
from posreal.datapath.response import Unstable, settle
from posreal.datapath.specification import Specification

from .builder import Builder
from .centring import centre_and_certify
from .parallel import RAIL_SUFFIXES
from .plan import Measure, Plan

ATTEMPTS = 12
MAX_PLACES = 62


def count_steps(plan: Plan) -> int:
    return len(plan.values) - int(_Layout.of(plan).delays.sum())


def serial_graph(plan: Plan, measured: Measure, spec: Specification) -> tuple[Certified, Program] | None:
    """Start from estimated formats, and widen whichever of them the certified bound finds too narrow."""
    layout = _Layout.of(plan)
    format = _first_format(plan, layout, measured, spec)
    for _ in range(ATTEMPTS):
        if format.coefficient > MAX_PLACES:
            break
        try:
            datapath = _Datapath(plan, layout, _full_scales(plan, layout, measured, spec, format), format, spec)
            result = centre_and_certify(datapath.graph, spec)
        except Unstable:
            format = replace(format, coefficient=format.coefficient + 4)
            continue
        states = result.graph.indices(Op.STATE)
        fits = all(result.graph.nodes[index].bits <= format.word for index in states)
        # The memory may hold any words at all, which spares the proof an invariant for each address.
        result = replace(
            result,
            graph=with_state_highs(result.graph, spec.input, dict.fromkeys(states, (1 << format.word) - 1)),
        )
        fits = fits and (spec.horizon is not None or is_inductive(result.graph))
        if fits and result.bound <= spec.limit:
            return result, datapath.program
        if not fits or result.from_coefficients > spec.budget / 2:
            format = replace(format, coefficient=format.coefficient + 1)
        else:
            format = Format(format.word + 1, format.coefficient, format.accumulator + 1, format.rail + 1)
    return None


@dataclass(frozen=True)
class _Layout:
    """Rows with a single entry lose nothing: scaled to 1, it copies an input or moves a word down a delay line."""

    in_order: list[int]
    copies: Array  # [state]
    delays: Array  # [state]: a copy of another state

    @classmethod
    def of(cls, plan: Plan) -> _Layout:
        blocks, n = plan.blocks(), plan.order
        origin = np.zeros(plan.shape[0], int)
        origin[plan.rows] = plan.columns
        single = (np.bincount(plan.rows, minlength=plan.shape[0]) == 1)[:n] & (origin[:n] != np.arange(n))
        for block in blocks:
            # A loop of nothing but copies needs one row that is computed.
            single[block[0]] &= len(block) == 1 or not single[block].all()
        waiting = [state for block in blocks for state in block]
        delays = single & (origin[:n] < n)
        in_order = [state for state in waiting if not delays[state]]
        followers: dict[int, list[int]] = defaultdict(list)
        for state in np.flatnonzero(delays).tolist():
            followers[origin[state]].append(state)
        for state in in_order:  # which grows as it goes, so that each delay comes after its source
            in_order += followers[state]
        return cls(in_order, single, delays)


def _full_scales(plan: Plan, layout: _Layout, measured: Measure, spec: Specification, format: Format) -> Floats:
    """What a full word stands for, in each column.

    Each row's coefficients then sum to just below 1, so it cannot overflow whatever words the memory holds.
    """
    A, B, _, _ = plan.matrices()
    inputs = np.full(B.shape[1], 2.0**spec.input.bits)
    if spec.horizon is None:
        room = np.diff(A.indptr) + np.diff(B.indptr)
        stretch = sparse.diags_array(1 / (1 - room * 2.0**-format.coefficient * ~layout.copies))
        return np.append(settle(sparse.csr_array(stretch @ A), stretch @ (B @ inputs)), inputs)
    scales = np.append(measured.peaks[: plan.order] * 1.01 + 1e-100, inputs)
    whole = sparse.hstack([A, B], format="csr")
    for state in layout.in_order:
        if layout.copies[state]:
            scales[state] = (whole[[state]] @ scales)[0]
    return scales


def _output_exponent(plan: Plan, scales: Floats) -> int:
    """Output codes in one full scale of the accumulator, as a power of two that keeps every tap below 1."""
    taps = abs(plan.values * scales[plan.columns])[plan.rows >= plan.order]
    return math.frexp(taps.max(initial=0) * 1.001)[1]


def _first_format(plan: Plan, layout: _Layout, measured: Measure, spec: Specification) -> Format:
    n, outputs = plan.order, plan.shape[0] - plan.order
    exponent = _output_exponent(plan, measured.peaks)
    # What an error of one full scale in each row can do to the output.
    harm = measured.gains.max(axis=0) * np.r_[measured.peaks[:n] * ~layout.copies, np.full(outputs, 2.0**exponent)]
    of_steps = float(harm[plan.rows].sum())

    def places(weight: float, share: float) -> int:
        return math.ceil(math.log2(max(2.0, weight / (share * spec.budget))))

    word = max(spec.input.bits, places(harm[:n].sum() / 2, 0.5))
    rail = max(exponent, places(2.0**exponent, 0.06))
    return Format(word, max(4, places(of_steps / 24, 0.3)), max(word, rail, places(2 * of_steps, 0.15)), rail)


class _Datapath:
    def __init__(self, plan: Plan, layout: _Layout, scales: Floats, format: Format, spec: Specification) -> None:
        self._layout, self._format, self._spec, self._order = layout, format, spec, plan.order
        self._exponent = _output_exponent(plan, scales)
        self._format = replace(format, rail=min(format.accumulator, max(format.rail, self._exponent)))
        row_scales = np.r_[scales[: plan.order], np.full(plan.shape[0] - plan.order, 2.0**self._exponent)]
        coefficients = np.ldexp(plan.values * scales[plan.columns] / row_scales[plan.rows], format.coefficient)
        self._rows: list[dict[int, int]] = [{} for _ in range(plan.shape[0])]
        for row, column, value in zip(plan.rows.tolist(), plan.columns.tolist(), coefficients.tolist(), strict=True):
            if coefficient := 1 << format.coefficient if row < plan.order and layout.copies[row] else round(value):
                self._rows[row][column] = coefficient
        worked = (row for k, row in enumerate(self._rows) if k >= plan.order or not layout.delays[k])
        self._limbs = format.limbs(max((abs(c).bit_length() for row in worked for c in row.values()), default=1))

    def graph(self, offsets: list[float]) -> Graph:
        self._builder = builder = Builder()
        format, n = self._format, self._order
        self._nodes = {}
        for k, (op, lane) in enumerate(self._spec.rails):
            self._nodes[n + k] = builder.source(op, lane, f"u{lane}{RAIL_SUFFIXES[op]}", 1)
        computed = [row for row in self._layout.in_order if not self._layout.delays[row]]
        self._nodes |= {row: builder.source(Op.STATE, 0, f"x{row}", 1) for row in computed}
        later: dict[int, int] = {}
        for row in self._layout.in_order[len(computed) :]:
            earlier = self._nodes[next(iter(self._rows[row]))]
            if earlier not in later:
                later[earlier] = builder.source(Op.STATE, 0, f"x{row}", 1)
                builder.close(later[earlier], earlier)
            self._nodes[row] = later[earlier]
        stored = []
        for row in computed:
            steps, total = self._accumulate(self._rows[row] or {n: 0}, f"x{row}")
            builder.close(self._nodes[row], builder.shift(total, format.word - format.accumulator))
            stored.append(Row(steps, self._nodes[row]))
        rails: list[Row] = []
        outputs = [self._output(lane, offset, rails) for lane, offset in enumerate(offsets)]
        self.program = Program(format, tuple(stored), tuple(rails))
        return builder.finish(outputs)

    def _output(self, lane: int, offset: float, rails: list[Row]) -> int:
        builder, places = self._builder, self._exponent - self._format.rail
        totals = []
        for sign, name in ((1, f"y{lane}plus"), (-1, f"y{lane}minus")) if self._spec.signed else ((1, f"y{lane}"),):
            parts = []
            if taps := {column: abs(c) for column, c in self._rows[self._order + lane].items() if c * sign > 0}:
                steps, total = self._accumulate(taps, name)
                parts.append(builder.pipe(builder.shift(total, self._format.rail - self._format.accumulator)))
                rails.append(Row(steps, parts[0]))
            if (constant := max(0, round(sign * offset * 2.0**-places))) or not parts:
                parts.append(builder.constant(constant, 1))
            totals.append(builder.add(parts[0], parts[1], name) if len(parts) > 1 else parts[0])
        return builder.output(totals, places, f"y{lane}")

    def _accumulate(self, row: dict[int, int], name: str) -> tuple[tuple[Step, ...], int]:
        builder, total = self._builder, None
        for column, coefficient in row.items():
            padding = 0 if column < self._order else self._format.word - self._spec.input.bits
            for limb in self._limbs:
                if factor := limb.part_of(coefficient):
                    # Zeros at the low end of either operand are kept out, so that they count as exact.
                    zeros, skip = (factor & -factor).bit_length() - 1, limb.skip - padding
                    product = builder.product(builder.shift(self._nodes[column], -max(skip, 0)), factor >> zeros, name)
                    term = builder.shift(product, limb.places + zeros - min(skip, 0))
                    total = term if total is None else builder.add(total, term, name)
        steps = tuple(Step(self._nodes[column], coefficient) for column, coefficient in row.items())
        return steps, builder.constant(0, 0) if total is None else total
