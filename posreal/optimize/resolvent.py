"""Solves (zI - A) x = b for many matrices A of one sparse pattern, at many points z, all at once."""

from __future__ import annotations

from typing import Any

import numpy as np

from posreal.base.arrays import Array, Complexes, Floats


class EliminationPattern:
    """For each pivot, the rows `below` it and the columns to its `right` that Gaussian elimination touches."""

    def __init__(self, is_nonzero: Array) -> None:
        self.below: list[list[int]] = []
        self.right: list[list[int]] = []
        filled = is_nonzero.copy()
        for k in range(len(filled)):
            column = filled[k + 1 :, k]
            row = filled[k, k + 1 :]
            self.below.append((k + 1 + np.flatnonzero(column)).tolist())
            self.right.append((k + 1 + np.flatnonzero(row)).tolist())
            filled[k + 1 :, k + 1 :] |= np.outer(column, row)

    @property
    def operations(self) -> int:
        """Roughly the operations on whole arrays that factoring and solving take."""
        return sum((len(below) + 2) * (len(right) + 2) for below, right in zip(self.below, self.right, strict=True))


class Resolvent:
    """zI - A = L U, where L has ones on its diagonal. A nonnegative A that is stable needs no pivoting.

    `A` is [row][column][member][point or 1], and `points` holds each z. Each entry of L and U is [member][point].
    The diagonal of `A` leaves out `bases`, so that a slow state loses no digits.
    """

    def __init__(self, pattern: EliminationPattern, A: Array, points: Complexes, bases: Floats) -> None:
        self._below = pattern.below
        self._right = pattern.right
        self._order = len(A)

        entries: dict[tuple[int, int], Any] = {}
        for k in range(self._order):
            entries[k, k] = (points - bases[k]) - A[k, k]
            for i in self._below[k]:
                entries[i, k] = -A[i, k]
            for j in self._right[k]:
                entries[k, j] = -A[k, j]
        for k in range(self._order):
            for i in self._below[k]:
                entries[i, k] = entries[i, k] / entries[k, k]
                for j in self._right[k]:
                    entries[i, j] = entries[i, j] - entries[i, k] * entries[k, j]
        # L below the diagonal, and U on and above it.
        self._factors = entries

    @property
    def pivots(self) -> Complexes:
        """[state][member][point]."""
        return np.array([self._factors[k, k] for k in range(self._order)])

    def solve(self, sides: Array) -> list[Complexes]:
        """(zI - A)^-1 b, for b as [state][column][member][1]. The result is [state][column][member][point]."""
        factors = self._factors
        x: list[Any] = list(sides)
        for k in range(self._order):
            for i in self._below[k]:
                x[i] = x[i] - factors[i, k] * x[k]
        for k in reversed(range(self._order)):
            for j in self._right[k]:
                x[k] = x[k] - factors[k, j] * x[j]
            x[k] = x[k] / factors[k, k]
        return x

    def solve_transposed(self, sides: Array) -> list[Complexes]:
        """The same for the transpose of zI - A."""
        factors = self._factors
        x: list[Any] = list(sides)
        for k in range(self._order):
            x[k] = x[k] / factors[k, k]
            for j in self._right[k]:
                x[j] = x[j] - factors[k, j] * x[k]
        for k in reversed(range(self._order)):
            for i in self._below[k]:
                x[k] = x[k] - factors[i, k] * x[i]
        return x
