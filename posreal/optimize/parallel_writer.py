"""Writes the graph of a core that takes one sample a clock: every term is an adder input of its own."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from posreal.datapath.graph import Graph
from posreal.datapath.specification import Specification

from .adder_trees import PipelinedSum, Summand
from .builder import Builder
from .front import Front
from .measure import Measure
from .plan import Plan
from .signed_sums import Operand, SignedSum
from .stages import Stages
from .terms import SharedSum, Source, Term, terms_by_row

# A multiplier takes the bits of its source that can reach the last bit of the row, and this many more.
GUARD_BITS = 2
UNWRITTEN = -1


class ParallelWriter:
    """The graph for one choice of terms, of a stage for each state, and of a last bit for each row.

    A last bit is given by its exponent: a node that holds the integer k, with the last bit e, stands for k * 2^e.
    """

    def __init__(
        self,
        plan: Plan,
        measured: Measure,
        spec: Specification,
        front: Front,
        terms: list[Term],
        stages: Stages,
        last_bits: list[int],
    ) -> None:
        self._plan = plan
        self._spec = spec
        self._front = front
        self._stages = stages
        self._is_wire = plan.wires().tolist()
        self._last_of_row = last_bits
        self._last_of_column = last_bits[: plan.order] + [0] * len(spec.rails)
        self._last_of_shared = self._last_bits_of_shared_sums(terms)
        # The greatest integer in each column.
        self._sizes: list[float] = (measured.peaks * 2.0 ** -np.array(self._last_of_column)).tolist()
        self._rows = terms_by_row(self._worth_adding(terms))

        # Each graph starts these afresh.
        self._builder = Builder()
        self._column_nodes: list[int] = []

    def graph(self, offsets: list[float]) -> Graph:
        """With about offsets[k] codes added to output k."""
        self._builder = Builder(signed=self._spec.signed_state)
        self._column_nodes = self._write_columns()
        self._write_state_updates()
        outputs = self._write_outputs(offsets)
        if self._front.spec.lift.width > 1:
            return self._builder.finish_pruned(outputs)  # the front works out every lane, needed or not
        return self._builder.finish(outputs)

    def _last_bits_of_shared_sums(self, terms: list[Term]) -> dict[SharedSum, int]:
        """A shared sum keeps the bits that its most exacting user needs, as far as its operands have them."""
        last_bits: dict[SharedSum, int] = {}
        for term in terms:
            shared = term.shared
            if shared is None:
                continue
            last_of_first = self._last_of_column[shared.first.column]
            last_of_second = self._last_of_column[shared.second.column] + shared.gap
            exact = min(last_of_first, last_of_second)
            needed = max(self._last_of_row[term.row] - term.exponent, exact)
            last_bits[shared] = min(needed, last_bits.get(shared, needed))
        return last_bits

    def _worth_adding(self, terms: list[Term]) -> list[Term]:
        """A term that never reaches the last bit of its row would only add zeros.

        A product with a shared sum in it stays whole, since that sum may be larger than its first source.
        """
        with_shared_sum = {(term.row, term.source) for term in terms if term.shared}
        return [term for term in terms if self._reaches_last_bit(term) or (term.row, term.source) in with_shared_sum]

    def _reaches_last_bit(self, term: Term) -> bool:
        column = term.source.column
        peak = abs(term.factor) * self._sizes[column] * 2.0 ** (self._last_of_column[column] + term.exponent)
        return peak >= 2.0 ** self._last_of_row[term.row]

    def _write_columns(self) -> list[int]:
        """The nodes of the states, then those that the front gives. A wire gets its node with its row."""
        builder = self._builder
        states = [
            UNWRITTEN if is_wire else builder.state(f"x{k}", self._sizes[k], self._stages.states[k])
            for k, is_wire in enumerate(self._is_wire)
        ]
        return states + self._front.write(builder)

    def _write_state_updates(self) -> None:
        for block in self._plan.blocks():
            for state in block:
                if self._is_wire[state]:
                    total = self._next_value(state, f"part{state}")
                    self._column_nodes[state] = self._builder.at_stage(total, self._stages.states[state] + 1)
                else:
                    self._builder.set_next(self._column_nodes[state], self._next_value(state, f"x{state}"))

    def _next_value(self, state: int, name: str) -> int:
        stage = self._stages.states[state]
        depth = self._stages.depth
        if not self._spec.signed_state:
            return self._sum(name, self._summands(state, name)).finish(stage, depth)
        return SignedSum(self._builder, name, self._operands(state, name), depth).finish(stage, depth)

    def _sum(self, name: str, summands: list[Summand], *, subtracted: bool = False) -> PipelinedSum:
        stages = self._stages
        return PipelinedSum(
            self._builder, name, summands, stages.depth, subtracted=subtracted, splits=stages.is_interleaved
        )

    def _operands(self, row: int, name: str) -> list[Operand]:
        return [Operand(self._magnitude(term, name), term.factor > 0) for term in self._rows[row]]

    def _write_outputs(self, offsets: list[float]) -> list[int]:
        rails_by_lane = [self._output_rails(lane, offset) for lane, offset in enumerate(offsets)]
        all_rails = [rail for rails in rails_by_lane for rail in rails]
        # The difference of two rails takes one level of adders.
        depth = self._stages.depth - 1 if len(rails_by_lane[0]) > 1 else self._stages.depth

        # Find the stage of the slowest rail, then bring the others to it.
        stage = max(self._stages.states + self._stages.inputs)
        for rail in all_rails:
            stage = rail.advance(stage, depth)
        for rail in all_rails:
            stage = rail.advance(stage, depth)

        outputs = []
        for lane, rails in enumerate(rails_by_lane):
            totals = [rail.finish(stage, depth) for rail in rails]
            last = self._last_of_row[self._plan.order + lane]
            outputs.append(self._builder.output(totals, last, f"y{lane}"))
        return outputs

    def _output_rails(self, lane: int, offset: float) -> Sequence[PipelinedSum | SignedSum]:
        """One sum for an unsigned output. For a signed one, two: a negative term simply joins the other rail."""
        row = self._plan.order + lane
        name = f"y{lane}"
        constant = round(offset * 2.0 ** -self._last_of_row[row])
        depth = self._stages.depth
        if self._spec.signed_state:
            if self._starts_higher(row, offset):
                constant = 0
            operands = self._operands(row, name)
            if constant:
                stage = self._stage_beside([operand.node for operand in operands], abs(constant))
                operands.append(Operand(self._builder.constant(constant, stage), is_added=True))
            return [SignedSum(self._builder, name, operands, depth)]
        if not self._spec.signed:
            if offset > 0 and self._starts_higher(row, offset):
                constant = 0
            summands = self._summands(row, name)
            if constant > 0:
                summands.append(self._constant_beside(summands, constant))
            return [self._sum(name, summands)]

        plus: list[Summand] = []
        minus: list[Summand] = []
        for node, is_added, _ in self._operands(row, name):
            rail = plus if is_added else minus
            rail.append(Summand.of(node))
        if constant:
            rail = plus if constant > 0 else minus
            rail.append(self._constant_beside(rail, abs(constant)))
        return [self._sum(f"{name}plus", plus), self._sum(f"{name}minus", minus, subtracted=True)]

    def _starts_higher(self, row: int, offset: float) -> bool:
        """If the only output is just the top bits of a window or a CIC, let that sum take the offset, for no logic."""
        terms = self._rows[row]
        if self._plan.shape != (1, 1) or len(terms) != 1 or terms[0].factor != 1 or terms[0].shared:
            return False
        absorbs = self._builder.cic_absorbs if self._spec.signed_state else self._builder.absorbs
        return absorbs(self._column_nodes[0], round(offset * 2.0 ** -terms[0].exponent))

    def _constant_beside(self, summands: list[Summand], value: int) -> Summand:
        stage = self._stage_beside([summand.added[-1] for summand in summands], value)
        return Summand.of(self._builder.constant(value, stage))

    def _stage_beside(self, nodes: list[int], size: int) -> int:
        """A constant joins a sum at the stage of the term that is nearest to it in size."""
        builder = self._builder
        if not nodes:
            return 0
        return builder.stage(min(nodes, key=lambda node: abs(math.log((builder.size[node] + 1) / size))))

    def _summands(self, row: int, name: str) -> list[Summand]:
        """A product with a negative digit stays in one piece, since only the whole of it is sure to be nonnegative."""
        products: dict[Source, list[Term]] = defaultdict(list)
        for term in self._rows[row]:
            products[term.source].append(term)

        summands = []
        for terms in products.values():
            added = tuple(self._magnitude(term, name) for term in terms if term.factor > 0)
            subtracted = tuple(self._magnitude(term, name) for term in terms if term.factor < 0)
            if subtracted:
                summands.append(Summand(added, subtracted))
            else:
                summands += [Summand.of(node) for node in added]
        return summands

    def _magnitude(self, term: Term, name: str) -> int:
        """The node for a term without its sign, truncated to the last bit of its row."""
        # That last bit, as the term's source sees it.
        last = self._last_of_row[term.row] - term.exponent
        if term.shared:
            return self._shared_sum(term.shared, last)

        factor = abs(term.factor)
        last_kept = self._last_of_column[term.source.column]
        if factor > 1:
            last_kept = max(last_kept, last - factor.bit_length() - GUARD_BITS)
        product = self._builder.product(self._aligned(term.source, last_kept), factor, name)
        return self._builder.shift(product, last_kept - last)

    def _shared_sum(self, shared: SharedSum, last: int) -> int:
        """The node for a shared sum, with the last bit `last`."""
        builder = self._builder
        own_last = self._last_of_shared[shared]
        first = self._aligned(shared.first, own_last)
        second = self._aligned(shared.second, own_last - shared.gap)
        total = builder.add(first, second, f"{builder.name(first)}_shared")
        return builder.shift(total, own_last - last)

    def _aligned(self, source: Source, last: int) -> int:
        """The node for a source, with the last bit `last`."""
        node = self._column_nodes[source.column]
        is_state = source.column < self._plan.order
        if is_state and source.lag == 0 and not self._is_wire[source.column]:
            node = self._builder.updated(node)
        elif source.lag and source.column in self._stages.early:
            node = self._builder.early(node)
        return self._builder.shift(node, self._last_of_column[source.column] - last)
