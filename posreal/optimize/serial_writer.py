"""Writes the graph of a serial core, and the program by which one accumulator works through every row."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from posreal.base.arrays import Floats
from posreal.datapath.graph import Graph
from posreal.datapath.program import Format, Limb, Program, Row, Step, bits_of_longest
from posreal.datapath.specification import Specification

from .builder import Builder
from .digits import trailing_zeros
from .plan import Plan
from .serial_layout import Operands, SerialLayout

# The program fixes the order of the sums, so no estimate of a node's size is ever read.
ANY_SIZE = 1.0

# The coefficients of one row by their columns, as whole numbers of the format's last place.
Coefficients = dict[int, int]


class SerialWriter:
    """The graph for one choice of formats.

    `scales` is what a full word stands for in each column. In an output's row, full scale is 2^`exponent` codes.
    """

    def __init__(
        self,
        plan: Plan,
        layout: SerialLayout,
        operands: Operands,
        scales: Floats,
        exponent: int,
        format: Format,
        spec: Specification,
    ) -> None:
        self._order = plan.order
        self._layout = layout
        self._operands = operands
        self._spec = spec
        # The rails of an output are held in registers, so they are added up one stage after the states.
        self._output_stage = operands.stage + 1
        self._exponent = exponent
        # A rail resolves one output code at least, as far as the accumulator does.
        rail_places = min(format.accumulator, max(format.rail, self._exponent))
        self._format = replace(format, rail=rail_places)
        self._rows = self._rounded_rows(plan, scales)
        self._limbs = format.limbs(self._coefficient_bits(), signed=operands.signed)

        # Each graph starts these afresh.
        self._builder = Builder()
        self._column_nodes: dict[int, int] = {}
        self._stored_rows: list[Row] = []
        self._rail_rows: list[Row] = []

    @property
    def program(self) -> Program:
        """The program of the graph that was written last."""
        return Program(self._format, tuple(self._stored_rows), tuple(self._rail_rows), self._operands.signed)

    def graph(self, offsets: list[float]) -> Graph:
        """With about offsets[k] codes added to output k."""
        self._builder = Builder(signed=self._operands.signed)
        self._column_nodes = self._write_columns()
        self._stored_rows = [self._write_state_update(state) for state in self._layout.computed]
        self._rail_rows = []
        outputs = [self._write_output(lane, offset) for lane, offset in enumerate(offsets)]
        return self._builder.finish(outputs)

    def _rounded_rows(self, plan: Plan, scales: Floats) -> list[Coefficients]:
        places = self._format.coefficient
        row_scales = np.r_[scales[: plan.order], np.full(plan.outputs, 2.0**self._exponent)]
        values = np.ldexp(plan.values * scales[plan.columns] / row_scales[plan.rows], places)
        rows: list[Coefficients] = [{} for _ in range(plan.shape[0])]
        for row, column, value in zip(plan.rows.tolist(), plan.columns.tolist(), values.tolist(), strict=True):
            is_copy = row < plan.order and self._layout.is_copy[row]
            coefficient = 1 << places if is_copy else round(value)
            if coefficient:
                rows[row][column] = rows[row].get(column, 0) + coefficient  # a base and its rest are one
        return rows

    def _coefficient_bits(self) -> int:
        """Of the longest coefficient that reaches the multiplier."""
        state_rows = [self._rows[state] for state in self._layout.computed]
        output_rows = self._rows[self._order :]
        coefficients = [coefficient for row in state_rows + output_rows for coefficient in row.values()]
        return bits_of_longest(coefficients, signed=self._operands.signed)

    def _write_columns(self) -> dict[int, int]:
        """The node of each column of the front and of each state, with the delay lines complete."""
        builder = self._builder
        stage = self._operands.stage
        nodes = {}
        for column, node in enumerate(self._operands.front.write(builder), self._order):
            nodes[column] = builder.at_stage(node, stage)
        for state in self._layout.computed:
            nodes[state] = builder.state(f"x{state}", ANY_SIZE, stage)

        # All the delays of one state hold the same word, so they are one node.
        delay_of: dict[int, int] = {}
        for state in self._layout.delays:
            (column,) = self._rows[state]
            source = nodes[column]
            if source not in delay_of:
                delay_of[source] = builder.state(f"x{state}", ANY_SIZE, stage)
                builder.set_next(delay_of[source], source)
            nodes[state] = delay_of[source]
        return nodes

    def _write_state_update(self, state: int) -> Row:
        # A row takes one step at least, so one that has rounded to nothing multiplies the first input by 0.
        coefficients = self._rows[state] or {self._order: 0}
        total = self._accumulate(coefficients, f"x{state}")
        word = self._builder.shift(total, self._format.word - self._format.accumulator)
        self._builder.set_next(self._column_nodes[state], word)
        return Row(self._steps(coefficients), self._column_nodes[state])

    def _write_output(self, lane: int, offset: float) -> int:
        name = f"y{lane}"
        row = self._rows[self._order + lane]
        last_bit = self._exponent - self._format.rail
        constant = round(offset * 2.0**-last_bit)

        positive = {column: tap for column, tap in row.items() if tap > 0}
        if self._operands.signed:
            rails = [self._write_rail(row, constant, name)]
        elif self._spec.signed:
            negative = {column: -tap for column, tap in row.items() if tap < 0}
            plus = self._write_rail(positive, max(constant, 0), f"{name}plus")
            minus = self._write_rail(negative, max(-constant, 0), f"{name}minus")
            rails = [plus, minus]
        else:
            rails = [self._write_rail(positive, max(constant, 0), name)]
        return self._builder.output(rails, last_bit, name)

    def _write_rail(self, taps: Coefficients, constant: int, name: str) -> int:
        """The node for the sum of the taps' products and the constant. The taps join the program."""
        builder = self._builder
        if not taps:
            return builder.constant(constant, self._output_stage)
        total = self._accumulate(taps, name)
        held = builder.pipe(builder.shift(total, self._format.rail - self._format.accumulator))
        self._rail_rows.append(Row(self._steps(taps), held))
        if not constant:
            return held
        return builder.add(held, builder.constant(constant, self._output_stage), name)

    def _steps(self, coefficients: Coefficients) -> tuple[Step, ...]:
        return tuple(Step(self._column_nodes[column], coefficient) for column, coefficient in coefficients.items())

    def _accumulate(self, coefficients: Coefficients, name: str) -> int:
        """The node for what the accumulator holds after the row's last step."""
        total = None
        for column, coefficient in coefficients.items():
            for limb in self._limbs:
                factor = limb.part_of(coefficient)
                if not factor:
                    continue
                product = self._partial_product(column, factor, limb, name)
                total = product if total is None else self._builder.add(total, product, name)
        if total is None:
            return self._builder.constant(0, self._operands.stage)
        return total

    def _partial_product(self, column: int, factor: int, limb: Limb, name: str) -> int:
        """Zeros at the low end of either operand are kept out of the product, so that they count as exact."""
        # A column of the front fills the top of the word: with zeros below it, or less its low bits.
        is_state = column < self._order
        padding = 0 if is_state else self._format.word - self._operands.bits[column - self._order]
        dropped_bits = max(limb.skip - padding, 0)
        operand_zeros = max(padding - limb.skip, 0)
        factor_zeros = trailing_zeros(factor)

        operand = self._builder.shift(self._column_nodes[column], -dropped_bits)
        product = self._builder.product(operand, factor >> factor_zeros, name)
        return self._builder.shift(product, limb.places + factor_zeros + operand_zeros)
