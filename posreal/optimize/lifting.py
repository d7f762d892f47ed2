"""A realization that takes several samples in each step.

P steps of x' = A x + B u are one step of x' = A^P x + A^(P - 1) B u[0] + ... + B u[P - 1]. That is nonnegative and
stable if the original is, and cancels no pole. Written out densely, its outputs take about P^2 / 2 products.

So the samples of a step are taken in groups. A tree adds up what each stretch of groups leaves in the states, and a
second tree hands the states at the start of each group back down, as in Brent and Kung's adder. Only the outputs
within a group are dense, and only the last sum is in the feedback loop.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Floats, Sparse
from posreal.base.tolerances import FEW_ROUNDINGS
from posreal.datapath.beats import Lift
from posreal.systems.state_space import SLOW_LEAK

from .plan import SMALL_LEAK, Plan

LEAST_GROUP = 2


def liftings(plan: Plan, lift: Lift, *, split: bool, subtracts: bool) -> Iterator[Plan]:
    """With groups of 2, 4, ... samples, and last the dense one. A `split` input has two rails for each lane."""
    if lift.width == 1:
        yield plan
        return
    group = LEAST_GROUP
    # Without feedback, the states at the start of a group are no shorter a summary than the samples themselves.
    has_loops = plan.is_on_diagonal.any() or len(plan.blocks()) < plan.order
    while has_loops and group < lift.width and len(lift.kept) > 1:
        yield lifted(plan, lift, group, split=split, subtracts=subtracts)
        group *= 2
    yield lifted(plan, lift, lift.width, split=split, subtracts=subtracts)


def lifted(plan: Plan, lift: Lift, group: int, *, split: bool, subtracts: bool) -> Plan:
    """For a plan whose lags exist. Its lead goes, since an output may read any state that the step reaches."""
    lifter = _Lifter(plan, lift, group, rails=2 if split else 1)
    result = lifter.plan()
    leaks = np.ones(result.order)
    leaks[: plan.order] = lifter.leaks()
    return result.with_bases(leaks, SMALL_LEAK if plan.is_base.any() else SLOW_LEAK, subtracts).pruned()


class _Source(NamedTuple):
    """The number of a state or a wire, or else of an input column, as a row reads it."""

    is_input: bool
    number: int
    lag: int = 0


# A weighted sum, and one for each entry of a vector.
_Sum = dict[_Source, float]
_Vector = list[_Sum]


class _Lifter:
    """The lifted plan has the states of the original, and then its wires."""

    def __init__(self, plan: Plan, lift: Lift, group: int, rails: int) -> None:
        self._original = plan
        self._lift = lift
        self._group = group
        self._rails = rails
        self._A, self._B, C, D = plan.matrices()
        self._C = sparse.csr_array(C)
        self._D = sparse.csr_array(D)
        self._power = cache(self._power_of)
        self._first_half = cache(self._wired_first_half)
        self._rows: _Vector = [{} for _ in range(plan.order)]

    def plan(self) -> Plan:
        order = self._original.order
        width = self._lift.width
        old = [{_Source(False, state, lag=1): 1.0} for state in range(order)]
        self._rows[:order] = _added(_times(self._power(width), old), self._left_by(0, width))
        states = self._starts(0, width, old)
        states[width] = [{_Source(False, state): 1.0} for state in range(order)]
        outputs = [row for sample in self._lift.kept for row in self._outputs(sample, states)]
        return _as_plan(self._rows, outputs, inputs=self._B.shape[1] * width)

    def leaks(self) -> Floats:
        """1 less the diagonal of A^P, with all its digits: I - A^(k + 1) = (I - A^k) A + (I - A)."""
        decay = self._original.decay()
        total = decay
        for _ in range(self._lift.width - 1):
            total = total @ self._A + decay
        return np.asarray(total.diagonal())

    def _power_of(self, steps: int) -> Sparse:
        if steps == 0:
            return sparse.eye_array(self._original.order, format="csr")
        return _product(self._A, self._power(steps - 1))

    def _input(self, sample: int) -> _Vector:
        """All lanes of one kind of rail come before the other kind."""
        lanes = self._B.shape[1] // self._rails
        starts = [(rail * self._lift.width + sample) * lanes for rail in range(self._rails)]
        return [{_Source(True, start + lane): 1.0} for start in starts for lane in range(lanes)]

    def _middle(self, start: int, end: int) -> int | None:
        """Where a stretch of samples is halved, unless it is one group."""
        groups = -(-(end - start) // self._group)
        return start + -(-groups // 2) * self._group if groups > 1 else None

    def _left_by(self, start: int, end: int) -> _Vector:
        """What the samples from `start` to before `end` leave in the states."""
        middle = self._middle(start, end)
        if middle is not None:
            earlier = _times(self._power(end - middle), self._first_half(start, middle))
            return _added(earlier, self._left_by(middle, end))
        samples = range(start, end)
        return _added(*(_times(_product(self._power(end - 1 - k), self._B), self._input(k)) for k in samples))

    def _wired_first_half(self, start: int, middle: int) -> _Vector:
        """Both trees read it."""
        return self._wired(self._left_by(start, middle))

    def _starts(self, start: int, end: int, states: _Vector) -> dict[int, _Vector]:
        """The states at the first sample of each group in a stretch, given those at its start."""
        middle = self._middle(start, end)
        if middle is None:
            return {start: states}
        halfway = self._wired(_added(_times(self._power(middle - start), states), self._first_half(start, middle)))
        return self._starts(start, middle, states) | self._starts(middle, end, halfway)

    def _outputs(self, sample: int, states: dict[int, _Vector]) -> _Vector:
        """From the latest states that are known. With a lead, the last few samples do not reach the output yet."""
        time = sample + self._original.lead
        start = max(known for known in states if known <= time)
        parts = [_times(_product(self._C, self._power(time - start)), states[start])]
        for k in range(start, sample + 1):
            taps = self._D if k == time else _product(_product(self._C, self._power(time - 1 - k)), self._B)
            parts.append(_times(taps, self._input(k)))
        return _added(*parts)

    def _wired(self, vector: _Vector) -> _Vector:
        """With a wire for each entry that has several terms."""
        wired = []
        for total in vector:
            if len(total) > 1:
                self._rows.append(total)
                total = {_Source(False, len(self._rows) - 1): 1.0}
            wired.append(total)
        return wired


def _product(a: Sparse, b: Sparse) -> Sparse:
    """Without the entries that cancel but for their rounding."""
    product = a @ b
    is_real = abs(product) > FEW_ROUNDINGS * (abs(a) @ abs(b))
    return sparse.csr_array(product.multiply(is_real))


def _times(matrix: Sparse, vector: _Vector) -> _Vector:
    result: _Vector = [defaultdict(float) for _ in range(matrix.shape[0])]
    entries = matrix.tocoo()
    for row, column, factor in zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True):
        for source, weight in vector[column].items():
            result[row][source] += factor * weight
    return result


def _added(*vectors: _Vector) -> _Vector:
    """No source is in two of them."""
    return [dict(term for part in parts for term in part.items()) for parts in zip(*vectors, strict=True)]


def _as_plan(states: _Vector, outputs: _Vector, inputs: int) -> Plan:
    order = len(states)
    entries = [
        (row, source.number + order * source.is_input, source.lag, weight)
        for row, total in enumerate(states + outputs)
        for source, weight in sorted(total.items())
    ]
    table = np.array(entries, float).reshape(-1, 4)
    rows, columns, lags = table[:, :3].T.astype(int)
    return Plan(order, (order + len(outputs), order + inputs), rows, columns, table[:, 3], fixed_lags=lags)


@dataclass(frozen=True)
class Reduction:
    """A lifted plan with its wires multiplied out. Those that feed a state hold only inputs."""

    plan: Plan
    states: Array  # the numbers that its states have in the lifted plan
    sums: Sparse  # [row of the lifted plan][column of `plan`]
    onward: Sparse  # [row of `plan`][row of the lifted plan]: how much of an error in the latter arrives at once

    @classmethod
    def of(cls, plan: Plan) -> Reduction:
        size = plan.shape[0]
        states = np.flatnonzero(~plan.wires())
        order = len(states)
        columns = np.r_[states, plan.order : plan.shape[1]]
        rows = np.r_[states, plan.order : size]

        is_link = (plan.lags() == 0) & (plan.columns < plan.order)
        links = _matrix(plan.with_entries(is_link), (size, size))
        onward = power = sparse.eye_array(size, format="csr")
        while power.nnz:
            power = power @ links
            onward = onward + power
        sums = sparse.csr_array(onward @ _matrix(plan.with_entries(~is_link), plan.shape)[:, columns])

        # The loops keep their own entries, since a base and its rest would not survive as one double.
        loops = plan.with_entries((plan.lags() == 1) & np.isin(plan.rows, states))
        others = sums[rows].tocoo()
        is_other = (others.row >= order) | (others.col >= order)
        reduced = replace(
            plan,
            order=order,
            shape=(len(rows), len(columns)),
            rows=np.r_[np.searchsorted(states, loops.rows), others.row[is_other]],
            columns=np.r_[np.searchsorted(states, loops.columns), others.col[is_other]],
            values=np.r_[loops.values, others.data[is_other]],
            fixed_lags=None,
        )
        return cls(reduced, states, sums, onward[rows])


def _matrix(plan: Plan, shape: tuple[int, int]) -> Sparse:
    return sparse.csr_array((plan.values, (plan.rows, plan.columns)), shape=shape)
