"""The graph that takes one sample a clock: every term is an adder input of its own."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from posreal.datapath.bound import Certified
from posreal.datapath.graph import Graph, Op
from posreal.datapath.response import Unstable
from posreal.datapath.specification import Specification

from .adder_trees import MAX_DEPTH, Part, Sum
from .builder import Builder
from .centring import centre_and_certify
from .digits import Arithmetic
from .plan import Plan
from .rounding import Rounded
from .terms import Pair, Source, Term, share_sums, terms_of
from .widths import last_bits

RAIL_SUFFIXES = {Op.INPUT: "", Op.POSITIVE: "pos", Op.NEGATIVE: "neg"}
ATTEMPTS = 6


def parallel_graphs(rounded: Rounded, spec: Specification, arithmetic: Arithmetic) -> list[Certified]:
    """Graphs within the limit. The widths rest on an estimate, which each certified bound corrects for the next."""
    plan, measured = rounded.plan, rounded.measured
    terms = terms_of(plan, arithmetic)
    stages = _stages(plan, terms)
    budget = left = spec.budget - float(measured.error.max())
    if arithmetic != "multiply":
        last = last_bits(plan, terms, measured, budget)
        widths = [math.log2(measured.peaks[t.source.column] + 1e-300) + t.exponent - last[t.row] for t in terms]
        ready = [_ready(term.source, stages) for term in terms]
        terms = share_sums(terms, widths, ready, plan.order if spec.signed else plan.shape[0])
    found: list[Certified] = []
    tried = []
    for _ in range(ATTEMPTS):
        last = last_bits(plan, terms, measured, budget)
        if last in tried:
            if found:
                break
            budget *= 0.9
            continue
        tried.append(last)
        try:
            result = centre_and_certify(_Datapath(rounded, spec, terms, stages, last).graph, spec)
        except Unstable:
            budget /= 4
            continue
        if result.bound <= spec.limit:
            found.append(result)
        spent = max(result.bound - (spec.limit - left), left / 2)
        if found and (spent > 0.93 * left or len(found) > 1):
            break
        budget *= 0.99 * left / spent
    return found


def _ready(source: Source, stages: list[int]) -> int:
    return stages[source.column] + 1 - source.lag if source.column < len(stages) else 0


def _stages(plan: Plan, terms: list[Term]) -> list[int]:
    """Each loop runs in one stage: as early as it can, or one later if that keeps outside terms off a slow loop."""
    rows = _by_row(terms)
    stages = [0] * plan.order
    for block in plan.blocks():
        inside = set(block)
        outside = {row: [_ready(t.source, stages) for t in rows[row] if t.source.column not in inside] for row in block}
        stage = max((ready for row in block for ready in outside[row]), default=0)
        loop = any(len(outside[row]) < len(rows[row]) for row in block)
        crowded = any(len(rows[row]) > 2 ** (MAX_DEPTH - 1) and outside[row].count(stage) > 2 for row in block)
        for row in block:
            stages[row] = stage + (loop and crowded)
    return stages


def _by_row(terms: list[Term]) -> dict[int, list[Term]]:
    rows: dict[int, list[Term]] = defaultdict(list)
    for term in terms:
        rows[term.row].append(term)
    return rows


class _Datapath:
    def __init__(
        self, rounded: Rounded, spec: Specification, terms: list[Term], stages: list[int], last: list[int]
    ) -> None:
        self._plan, self._spec, self._stages, self._last = rounded.plan, spec, stages, last
        self._last_of_column = last[: rounded.plan.order] + [0] * len(spec.rails)
        self._sizes: list[float] = (rounded.measured.peaks * 2.0 ** -np.array(self._last_of_column)).tolist()
        self._rows = _by_row(self._worth_adding(terms))
        # A shared sum keeps the bits that its most exacting user needs.
        self._last_of_pair: dict[Pair, int] = {}
        for term in terms:
            if pair := term.pair:
                exact = min(
                    self._last_of_column[pair.first.column], self._last_of_column[pair.second.column] + pair.gap
                )
                needed = max(last[term.row] - term.exponent, exact)
                self._last_of_pair[pair] = min(needed, self._last_of_pair.get(pair, needed))

    def _worth_adding(self, terms: list[Term]) -> list[Term]:
        """A term that never reaches the last bit of its row would only add zeros."""

        def size(term: Term) -> float:
            column = term.source.column
            return abs(term.factor) * self._sizes[column] * 2.0 ** (self._last_of_column[column] + term.exponent)

        needed = {(term.row, term.source) for term in terms if term.pair}
        return [t for t in terms if size(t) >= 2.0 ** self._last[t.row] or (t.row, t.source) in needed]

    def graph(self, offsets: list[float]) -> Graph:
        self._builder = builder = Builder()
        n = self._plan.order
        self._nodes = [builder.source(Op.STATE, 0, f"x{k}", self._sizes[k], self._stages[k]) for k in range(n)]
        for (op, lane), size in zip(self._spec.rails, self._sizes[n:], strict=True):
            self._nodes.append(builder.source(op, lane, f"u{lane}{RAIL_SUFFIXES[op]}", size))
        for block in self._plan.blocks():
            for row in block:
                total = Sum(builder, f"x{row}", self._parts(row, f"x{row}"))
                builder.close(self._nodes[row], total.finish(self._stages[row]))
        depth = MAX_DEPTH - self._spec.signed
        rails = [self._rails(lane, round(offset * 2.0 ** -self._last[n + lane])) for lane, offset in enumerate(offsets)]
        stage = max(self._stages, default=0)
        for _ in range(2):  # the second round brings every rail to the stage of the slowest
            for total in (total for lane in rails for total in lane):
                stage = total.advance(stage, depth)
        outputs = []
        for lane, totals in enumerate(rails):
            nodes, places = [total.finish(stage, depth) for total in totals], self._last[n + lane]
            outputs.append(builder.output(nodes, places, f"y{lane}"))
        return builder.finish(outputs)

    def _rails(self, lane: int, constant: int) -> list[Sum]:
        """One sum for an unsigned output. For a signed one, two: a negative term simply joins the other rail."""
        row, builder = self._plan.order + lane, self._builder
        if self._spec.signed:
            terms = [(term.factor > 0, self._term(term, f"y{lane}")) for term in self._rows[row]]
            sides = {f"y{lane}plus": [Part((node,)) for adds, node in terms if adds]}
            sides[f"y{lane}minus"] = [Part((node,)) for adds, node in terms if not adds]
        else:
            sides = {f"y{lane}": self._parts(row, f"y{lane}")}
        if constant:
            parts = list(sides.values())[constant < 0]
            # It joins the term nearest in size, at that term's stage.
            nodes = [part.added[-1] for part in parts]
            nearest = min(nodes, key=lambda node: abs(math.log((builder.size[node] + 1) / abs(constant))), default=None)
            parts.append(
                Part((builder.constant(abs(constant), 0 if nearest is None else builder.nodes[nearest].stage),))
            )
        return [Sum(builder, name, parts, subtracted=k == 1) for k, (name, parts) in enumerate(sides.items())]

    def _parts(self, row: int, name: str) -> list[Part]:
        """A product with a negative digit stays in one piece, since only the whole of it is sure to be nonnegative."""
        products: dict[Source, list[Term]] = defaultdict(list)
        for term in self._rows[row]:
            products[term.source].append(term)
        parts = []
        for terms in products.values():
            added = tuple(self._term(term, name) for term in terms if term.factor > 0)
            subtracted = tuple(self._term(term, name) for term in terms if term.factor < 0)
            parts += [Part(added, subtracted)] if subtracted else [Part((node,)) for node in added]
        return parts

    def _term(self, term: Term, name: str) -> int:
        builder, last = self._builder, self._last[term.row] - term.exponent
        if pair := term.pair:
            common = self._last_of_pair[pair]
            first, second = self._aligned(pair.first, common), self._aligned(pair.second, common - pair.gap)
            return builder.shift(builder.add(first, second, f"{builder.nodes[first].name}_shared"), common - last)
        # Bits of the source that cannot reach the last bit of the row stay out of the multiplier.
        factor, own = abs(term.factor), self._last_of_column[term.source.column]
        kept = max(own, last - factor.bit_length() - 2) if factor > 1 else own
        return builder.shift(builder.product(self._aligned(term.source, kept), factor, name), kept - last)

    def _aligned(self, source: Source, last: int) -> int:
        node = self._nodes[source.column]
        if source.column < self._plan.order and not source.lag:
            node = self._builder.updated(node)
        return self._builder.shift(node, self._last_of_column[source.column] - last)
