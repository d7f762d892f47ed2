"""Choose the value of the last bit of each row, so that truncation stays within its budget at the least cost."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from posreal.base.arrays import Array, Floats

from .measure import Measure
from .plan import LEAST_GAIN, Plan
from .terms import Source, Term

# The common level is sought up to this many bits above the budget, since rows that are exact spend none of it.
LEVEL_HEADROOM = 4
BISECTIONS = 14
# Above this many rows, what is left of the budget after the common level is set is not worth handing out.
MAX_TUNED_ROWS = 200


def last_bits(plan: Plan, terms: list[Term], measured: Measure, budget: float) -> list[int]:
    """For each row, the exponent of its last bit. Every term is truncated to it.

    A bit costs one logic cell in each term, and each term errs by a bit. So at best, all last bits weigh the same at
    the output: 2^level. Find the highest such level, then spend what is left on single rows.
    """
    truncation = _TruncationModel(plan, terms, measured)
    gains = np.maximum(measured.row_gains, LEAST_GAIN)

    def wanted_at(level: float) -> Floats:
        return np.asarray(np.floor(level - np.log2(gains)))

    fine = math.log2(budget / (len(terms) + 1))
    coarse = math.log2(budget) + LEVEL_HEADROOM
    for _ in range(BISECTIONS):
        level = (coarse + fine) / 2
        if truncation.error(wanted_at(level)) <= budget:
            fine = level
        else:
            coarse = level
    wanted = wanted_at(fine)

    if plan.shape[0] <= MAX_TUNED_ROWS:
        lightest_first = np.argsort(gains * 2.0**wanted, kind="stable")
        for row in lightest_first:
            wanted[row] += 1
            if truncation.error(wanted) > budget:
                wanted[row] -= 1
    return [int(last) for last in truncation.trimmed(wanted)[: plan.shape[0]]]


class _TruncationModel:
    """Estimates the error that a choice of last bits causes.

    A word is a row, or else the input, which comes after the rows and whose last bit is 2^0.
    """

    def __init__(self, plan: Plan, terms: list[Term], measured: Measure) -> None:
        self._order = plan.order
        self._row_count = plan.shape[0]
        self._gains = measured.gains
        states = [state for block in plan.blocks() for state in block]
        self._rows_in_order = [*states, *range(plan.order, self._row_count)]

        # By term.
        self._rows = np.array([term.row for term in terms], int)
        self._words = np.array([self._word(term.source) for term in terms], int)
        self._exponents = np.array([term.exponent for term in terms], int)
        self._is_shared = np.array([term.shared is not None for term in terms], bool)

        # For each row, the words that it adds up, each with its exponent.
        self._operands: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for term in terms:
            operands = self._operands[term.row]
            operands.append((self._word(term.source), term.exponent))
            if term.shared:
                operands.append((self._word(term.shared.second), term.exponent + term.shared.gap))

    def trimmed(self, wanted: Floats) -> Array:
        """The last bit of each word, where each row keeps its `wanted` one if that is of any use."""
        last = [*wanted.tolist(), 0]
        # No row needs bits below those that its terms bring.
        for row in self._rows_in_order:
            if self._operands[row]:
                lowest_brought = min(last[word] + exponent for word, exponent in self._operands[row])
                last[row] = max(last[row], lowest_brought)
        # An output needs all the bits of a whole code.
        trimmed = np.array(last, float)
        trimmed[self._order :] = np.minimum(trimmed[self._order :], 0)
        return trimmed.astype(int)

    def error(self, wanted: Floats) -> float:
        """Half the spread of the error, at the output where it is widest."""
        last = self.trimmed(wanted)
        kept_bit = 2.0 ** last[self._rows]
        brought_bit = 2.0 ** (last[self._words] + self._exponents)
        lost = np.maximum(kept_bit - brought_bit, 0)
        # A shared sum truncates its second operand too.
        lost += np.where(self._is_shared, kept_bit / 2, 0)
        lost_by_row = np.bincount(self._rows, lost, self._row_count)
        return float((self._gains @ lost_by_row).max()) / 2

    def _word(self, source: Source) -> int:
        return source.column if source.column < self._order else self._row_count
