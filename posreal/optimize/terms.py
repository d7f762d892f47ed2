"""The rows of a plan as sums of shifted sources, with the sums that several terms have in common taken out."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

from posreal.datapath.request import Arithmetic

from . import digits
from .plan import Plan

# Looking at every pair of terms in a longer row takes too long, so there only terms of equal size are paired.
MAX_PAIRED_TERMS = 150
# A shared sum adds a level of logic, so it must save at least this many adder bits.
LEAST_SAVING = 3

# Two terms that one shared sum could stand for, by their positions in the list of terms.
Use = tuple[int, int]


class Source(NamedTuple):
    """A state or an input rail, as a row reads it."""

    column: int
    lag: int  # as in `Plan.lags`


class SharedSum(NamedTuple):
    """first + second * 2^gap, which is computed once for all the terms that use it."""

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
    shared: SharedSum | None = None


def terms_of(plan: Plan, arithmetic: Arithmetic) -> list[Term]:
    """One term for each digit of each entry."""
    lags = plan.lags()
    assert lags is not None
    entries = zip(plan.rows.tolist(), plan.columns.tolist(), lags.tolist(), plan.values.tolist(), strict=True)
    return [
        Term(row, Source(column, lag), factor, exponent)
        for row, column, lag, value in entries
        for factor, exponent in digits.terms(value, arithmetic)
    ]


def terms_by_row(terms: list[Term]) -> dict[int, list[Term]]:
    """A row without terms gives an empty list."""
    rows: dict[int, list[Term]] = defaultdict(list)
    for term in terms:
        rows[term.row].append(term)
    return rows


def share_sums(terms: list[Term], widths: list[float], stages: list[int], rails_from: int) -> list[Term]:
    """Greedily replace pairs of terms by a shared sum, wherever that saves adder bits.

    `widths` and `stages` give each term's bits, and the stage at which its source is ready.
    Rows from `rails_from` on are differences of two rails. In any other row, what is subtracted must stay a part of
    one source's own leading term, so a row with a negative term pairs only terms of the same source.
    """
    uses = _possible_uses(terms, stages, rails_from)
    result: list[Term | None] = list(terms)
    taken: set[int] = set()

    # The greatest saving comes first. Savings fall as terms are taken, so each is checked again when its turn comes.
    queue = [
        (-_saving(_free_uses(its_uses, taken), widths), shared)
        for shared, its_uses in uses.items()
        if len(its_uses) > 1
    ]
    heapq.heapify(queue)
    while queue:
        priority, shared = heapq.heappop(queue)
        promised = -priority
        if promised < LEAST_SAVING:
            break
        free = _free_uses(uses[shared], taken)
        saving = _saving(free, widths)
        if saving < promised:
            heapq.heappush(queue, (-saving, shared))
            continue
        for first, second in free:
            result[first] = replace(terms[first], shared=shared)
            result[second] = None
            taken.update((first, second))
    return [term for term in result if term is not None]


def _free_uses(uses: list[Use], taken: set[int]) -> list[Use]:
    """Those that need no term that is taken, and no term twice."""
    free = []
    claimed: set[int] = set()
    for use in uses:
        if taken.isdisjoint(use) and claimed.isdisjoint(use):
            free.append(use)
            claimed.update(use)
    return free


def _saving(uses: list[Use], widths: list[float]) -> float:
    """In adder bits. Each use spares an adder for its narrower term, and the shared sum is as wide as the widest."""
    if not uses:
        return -math.inf
    spared = sum(min(widths[first], widths[second]) for first, second in uses)
    spent = max(max(widths[first], widths[second]) for first, second in uses)
    return spared - spent


def _possible_uses(terms: list[Term], stages: list[int], rails_from: int) -> dict[SharedSum, list[Use]]:
    positions_by_row: dict[int, list[int]] = defaultdict(list)
    for position, term in enumerate(terms):
        positions_by_row[term.row].append(position)

    uses: dict[SharedSum, list[Use]] = defaultdict(list)
    for row, positions in positions_by_row.items():
        may_mix_sources = row >= rails_from or all(terms[k].factor > 0 for k in positions)
        for pair in _pairs_in_row(terms, positions, may_mix_sources):
            # One order for the two terms, so that equal sums are recognized.
            a, b = sorted(pair, key=lambda k: (terms[k].source, -terms[k].exponent))
            first, second = terms[a], terms[b]
            if first.factor == second.factor and stages[a] == stages[b]:
                shared = SharedSum(first.source, second.source, second.exponent - first.exponent)
                uses[shared].append((a, b))
    return uses


def _pairs_in_row(terms: list[Term], positions: list[int], may_mix_sources: bool) -> list[Use]:
    """The pairs that are worth a look, among the terms at `positions`."""
    if may_mix_sources and len(positions) <= MAX_PAIRED_TERMS:
        return list(combinations(positions, 2))
    products: dict[Source, list[int]] = defaultdict(list)
    for position in positions:
        products[terms[position].source].append(position)
    pairs = [pair for product in products.values() for pair in combinations(product, 2)]
    if may_mix_sources:
        pairs += _pairs_of_equal_coefficients(terms, list(products.values()))
    return pairs


def _pairs_of_equal_coefficients(terms: list[Term], products: list[list[int]]) -> list[Use]:
    """The matching terms of products with one coefficient, as a symmetric FIR filter has them."""
    unmatched: dict[tuple[tuple[int, int], ...], list[int]] = {}
    pairs: list[Use] = []
    for product in products:
        coefficient = tuple((terms[k].factor, terms[k].exponent) for k in product)
        if coefficient in unmatched:
            pairs += zip(unmatched.pop(coefficient), product, strict=True)
        else:
            unmatched[coefficient] = product
    return pairs
