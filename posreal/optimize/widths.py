"""Choose the value of the last bit of each row, so that truncation stays within its budget at the least cost."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from posreal.base.arrays import Array

from .plan import Measure, Plan
from .terms import Term

# Above this many rows, what is left of the budget after the common level is set is not worth handing out.
MAX_TUNED_ROWS = 200


def last_bits(plan: Plan, terms: list[Term], measured: Measure, budget: float) -> list[int]:
    """For each row, the exponent of its last bit. Every term is truncated to it."""
    n, height = plan.order, plan.shape[0]
    rows = np.array([term.row for term in terms], int)
    # An input's last bit is 1, which the spare entry after the rows stands for.
    sources = np.array([t.source.column if t.source.column < n else height for t in terms], int)
    exponents = np.array([term.exponent for term in terms], int)
    shared = np.array([term.pair is not None for term in terms], bool)
    feeds: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for term, source in zip(terms, sources.tolist(), strict=True):
        feeds[term.row].append((source, term.exponent))
        if term.pair:
            second = term.pair.second.column
            feeds[term.row].append((second if second < n else height, term.exponent + term.pair.gap))
    in_order = [state for block in plan.blocks() for state in block] + list(range(n, height))
    gains = np.maximum(measured.gains.max(axis=0), 1e-200)

    def trimmed(wanted: Array) -> Array:
        """No row needs bits below those that its terms bring, and an output needs all of its own."""
        last = [*wanted.tolist(), 0]
        for row in in_order:
            last[row] = max(last[row], min((last[source] + e for source, e in feeds[row]), default=last[row]))
        return np.minimum(last, [math.inf] * n + [0] * (height - n + 1)).astype(int)

    def error(last: Array) -> float:
        lost = np.maximum(2.0 ** last[rows] - 2.0 ** (last[sources] + exponents), 0) + shared * 2.0 ** last[rows] / 2
        return float((measured.gains @ np.bincount(rows, lost, height)).max()) / 2

    # A bit costs one cell in each term, and each term errs by a bit: so at best, all last bits weigh the same.
    coarse, fine = math.log2(budget) + 4, math.log2(budget / (len(terms) + 1))
    for _ in range(14):
        level = (coarse + fine) / 2
        coarse, fine = (coarse, level) if error(trimmed(np.floor(level - np.log2(gains)))) <= budget else (level, fine)
    wanted = np.floor(fine - np.log2(gains))
    if height <= MAX_TUNED_ROWS:
        for row in np.argsort(gains * 2.0**wanted, kind="stable"):
            wanted[row] += 1
            wanted[row] -= error(trimmed(wanted)) > budget
    return [int(last) for last in trimmed(wanted)[:height]]
