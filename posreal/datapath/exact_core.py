"""The linear part of a core in exact rationals, with the states ahead of every loop taken out as polynomials.

Such a state only passes its inputs on, as in a delay line. Strides take a time that grows as the cube of the order, so
they follow only the others, the lasting states.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly
from scipy.sparse import csgraph

from posreal.base.arrays import Array, Floats, Sparse
from posreal.base.exact import to_float
from posreal.base.tolerances import MANY_ROUNDINGS

from .exact_space import Drive, ExactSpace

# The weight of each column in one row.
Row = dict[int, fmpq]


def is_lasting(A: Sparse) -> Array:
    """For each state, whether it is in a loop or behind one."""
    _, groups = csgraph.connected_components(A, connection="strong")
    is_in_loop = (np.bincount(groups)[groups] > 1) | (A.diagonal() != 0)
    if not is_in_loop.any():
        return np.asarray(is_in_loop)
    distance = csgraph.dijkstra(abs(A.T), indices=np.flatnonzero(is_in_loop), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(distance))


class ExactCore:
    """The rows of [[A, B], [C, D]]: the states and then the outputs, over the states and then the feeds.

    The states step once in `block` samples.
    """

    def __init__(self, rows: Sequence[Row], order: int, block: int = 1) -> None:
        self._rows = rows
        self._order = order
        self.block = block
        self._readers: dict[int, list[tuple[int, fmpq]]] = defaultdict(list)
        for number, row in enumerate(rows):
            for column, weight in row.items():
                self._readers[column].append((number, weight))

        self._passing = self._passing_states()
        self.lasting = sorted(set(range(order)) - set(self._passing))
        # The rows that a drive can enter, each with its column of `space`.
        self._entrances = {row: column for column, row in enumerate([*self.lasting, *range(order, len(rows))])}

    def _passing_states(self) -> list[int]:
        """Each comes after all that it reads."""
        unread = [sum(column < self._order for column in row) for row in self._rows[: self._order]]
        passing = [state for state, count in enumerate(unread) if count == 0]
        for state in passing:
            for reader, _ in self._readers[state]:
                if reader < self._order:
                    unread[reader] -= 1
                    if unread[reader] == 0:
                        passing.append(reader)
        return passing

    @cached_property
    def space(self) -> ExactSpace:
        """Of the lasting states. Its inputs are added to each of those in turn, and then to each output."""
        order = len(self.lasting)
        size = len(self._entrances)
        weights = [[self._rows[row].get(state, 0) for state in self.lasting] for row in self._entrances]
        units = [[int(row == column) for column in range(size)] for row in range(size)]
        return ExactSpace(
            A=_matrix(weights[:order], order),
            B=_matrix(units[:order], size),
            C=_matrix(weights[order:], order),
            D=_matrix(units[order:], size),
        )

    def through_passing_states(self, feeds: Drive) -> Drive:
        """What enters `space`, given what enters the feeds."""
        entering: dict[int, fmpq_poly] = defaultdict(fmpq_poly)
        for feed, polynomial in feeds.items():
            for row, weight in self._readers[self._order + feed]:
                entering[row] += weight * polynomial
        for state in self._passing:
            held = entering.pop(state, fmpq_poly()).left_shift(self.block)
            for row, weight in self._readers[state]:
                entering[row] += weight * held
        return {self._entrances[row]: polynomial for row, polynomial in entering.items() if polynomial}

    def all_gains(self, above: Floats, below: Floats) -> tuple[Floats, Floats]:
        """The signed sums [output][state] for an error in any state, from those [output][lasting state].

        That of a passing state is at most the sum of those of the rows that read it.
        """
        outputs = len(above)
        gains = np.zeros((len(self._rows), 2, outputs))
        gains[self.lasting] = np.stack([above.T, below.T], axis=1)
        gains[self._order :, 0] = np.eye(outputs)
        for state in reversed(self._passing):
            for row, weight in self._readers[state]:
                onward = gains[row] if weight > 0 else gains[row, ::-1]
                gains[state] = (gains[state] + abs(to_float(weight)) * onward) * (1 + MANY_ROUNDINGS)
        return gains[: self._order, 0].T, gains[: self._order, 1].T


def _matrix(rows: Sequence[Sequence[fmpq | int]], width: int) -> fmpq_mat:
    return fmpq_mat(len(rows), width, [entry for row in rows for entry in row])
