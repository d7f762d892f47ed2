"""The rows of a plan as sums of shifted sources, with the sums that several terms have in common taken out."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

from . import digits
from .digits import Arithmetic
from .plan import Plan

# Looking at every pair of terms in a longer row takes too long, so there only terms of equal size are paired.
MAX_PAIRED_TERMS = 150
# A shared sum adds a level of logic, so it must save at least this many adder bits.
LEAST_SAVING = 3


class Source(NamedTuple):
    column: int
    lag: int


class Pair(NamedTuple):
    """The shared sum first + second * 2^gap."""

    first: Source
    second: Source
    gap: int


@dataclass(frozen=True)
class Term:
    """factor * 2^exponent * source, or the same multiple of a shared sum that starts with that source."""

    row: int
    source: Source
    factor: int
    exponent: int
    pair: Pair | None = None


def terms_of(plan: Plan, arithmetic: Arithmetic) -> list[Term]:
    lags = plan.lags()
    assert lags is not None
    entries = zip(plan.rows.tolist(), plan.columns.tolist(), lags.tolist(), plan.values.tolist(), strict=True)
    return [
        Term(row, Source(column, lag), factor, exponent)
        for row, column, lag, value in entries
        for factor, exponent in digits.terms(value, arithmetic)
    ]


def share_sums(terms: list[Term], widths: list[float], stages: list[int], rails_from: int) -> list[Term]:
    """Greedily replace pairs of terms by a shared sum, wherever that saves adder bits.

    Rows from `rails_from` on are differences of two rails. In any other row, what is subtracted must stay a part of
    one source's own leading term, so a row with a negative term pairs only terms of the same source.
    """
    uses = _pairs(terms, stages, rails_from)
    taken: dict[int, Term | None] = {}

    def open_uses(pair: Pair) -> tuple[float, list[tuple[int, int]]]:
        free, busy = [], set()
        for a, b in uses[pair]:
            if not (a in taken or b in taken or a in busy or b in busy):
                free.append((a, b))
                busy |= {a, b}
        narrow = sum(min(widths[a], widths[b]) for a, b in free)
        return narrow - max((max(widths[a], widths[b]) for a, b in free), default=math.inf), free

    queue = [(-open_uses(pair)[0], pair) for pair in uses if len(uses[pair]) > 1]
    heapq.heapify(queue)
    while queue and -queue[0][0] >= LEAST_SAVING:
        promised, pair = heapq.heappop(queue)
        saving, free = open_uses(pair)
        if saving < -promised:
            heapq.heappush(queue, (-saving, pair))
            continue
        for a, b in free:
            taken[a], taken[b] = replace(terms[a], pair=pair), None
    return [kept for k, term in enumerate(terms) if (kept := taken.get(k, term))]


def _pairs(terms: list[Term], stages: list[int], rails_from: int) -> dict[Pair, list[tuple[int, int]]]:
    rows: dict[int, list[int]] = defaultdict(list)
    for k, term in enumerate(terms):
        rows[term.row].append(k)
    uses: dict[Pair, list[tuple[int, int]]] = defaultdict(list)
    for row, members in rows.items():
        mixing = row >= rails_from or all(terms[k].factor > 0 for k in members)
        groups: dict[object, list[int]] = defaultdict(list)
        if mixing and len(members) <= MAX_PAIRED_TERMS:
            groups[row] = members
        else:
            for k in members:
                groups[terms[k].source].append(k)
        pairs = [pair for group in groups.values() for pair in combinations(group, 2)]
        if mixing and len(groups) > 1:
            pairs += _twins(terms, list(groups.values()))
        for pair in pairs:
            a, b = sorted(pair, key=lambda k: (terms[k].source, -terms[k].exponent))
            if terms[a].factor == terms[b].factor and stages[a] == stages[b]:
                uses[Pair(terms[a].source, terms[b].source, terms[b].exponent - terms[a].exponent)].append((a, b))
    return uses


def _twins(terms: list[Term], products: list[list[int]]) -> list[tuple[int, int]]:
    """The matching terms of equal coefficients, as a symmetric FIR filter has them."""
    waiting: dict[tuple[tuple[int, int], ...], list[int]] = {}
    pairs: list[tuple[int, int]] = []
    for product in products:
        key = tuple((terms[k].factor, terms[k].exponent) for k in product)
        if twin := waiting.pop(key, None):
            pairs += zip(twin, product, strict=True)
        else:
            waiting[key] = product
    return pairs
