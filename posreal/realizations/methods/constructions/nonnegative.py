"""Nonnegative combinations and factorizations, exact to rounding."""

from __future__ import annotations

import numpy as np

from posreal.base.arrays import Floats
from posreal.base.tolerances import FEW_ROUNDINGS, MANY_ROUNDINGS, SOLVER_NOISE

# The search for a smaller factorization: its starts at an effort of 1, and the steps from each.
STARTS = 12
STEPS_PER_START = 200
# The most entries of both factors together. Each step solves a dense system in them.
MAX_UNKNOWNS = 400
# A start is given up when a step lowers its cost by less than this part.
LEAST_PROGRESS = 1e-6
# What a fitted product may be off by. Setting the factors' tiny entries to zero adds to the solver's own error.
FITTED = 10 * SOLVER_NOISE


def nearest(columns: Floats, target: Floats, steps: int | None = None) -> Floats | None:
    """The nonnegative weights of least squares, or None if the steps run out among nearly parallel columns."""
    from scipy.optimize import nnls

    try:
        weights, _ = nnls(columns, target, maxiter=steps)
    except RuntimeError:
        return None
    return np.asarray(weights)


def combination(columns: Floats, target: Floats) -> Floats | None:
    """Nonnegative weights with columns @ weights = target, if there are any."""
    if not target.any():
        return np.zeros(columns.shape[1])
    if not columns.size:
        return None

    target_length = np.linalg.norm(target)
    column_lengths = np.linalg.norm(columns, axis=0)
    column_lengths[column_lengths == 0] = 1
    unit_weights = nearest(columns / column_lengths, target / target_length)
    if unit_weights is None:
        return None

    weights = np.where(unit_weights > MANY_ROUNDINGS, unit_weights, 0) * target_length / column_lengths
    error = np.linalg.norm(columns @ weights - target)
    return weights if error < SOLVER_NOISE * target_length else None


def extreme_columns(matrix: Floats) -> tuple[list[int], Floats]:
    """The columns that are no nonnegative combination of others, and the weights that give all columns from them."""
    count = matrix.shape[1]
    kept = list(range(count))
    weights = np.eye(count)
    for column in reversed(range(count)):
        others = [other for other in kept if other != column]
        from_others = combination(matrix[:, others], matrix[:, column])
        if from_others is not None:
            weights[others] += np.outer(from_others, weights[column])
            kept = others
    return kept, weights[kept]


def factorization(matrix: Floats, effort: float) -> tuple[Floats, Floats]:
    """Nonnegative factors of a nonnegative matrix, with the least inner size found. Up to rank 2 that is the rank."""
    left, right = _extreme_factors(matrix)
    rank = np.linalg.matrix_rank(matrix, SOLVER_NOISE * abs(matrix).max(initial=0))
    while len(right) > rank:
        smaller = _fitted_factors(matrix, len(right) - 1, round(STARTS * effort))
        if smaller is None:
            break
        left, right = smaller
    return left, right


def _extreme_factors(matrix: Floats) -> tuple[Floats, Floats]:
    """Factors of which one is the matrix's own extreme columns or extreme rows, whichever are fewer."""
    columns, column_weights = extreme_columns(matrix)
    rows, row_weights = extreme_columns(matrix.T)
    if len(columns) <= len(rows):
        return matrix[:, columns], column_weights
    return row_weights.T, matrix[rows]


def _fitted_factors(matrix: Floats, inner: int, starts: int) -> tuple[Floats, Floats] | None:
    """Factors of this inner size, by least squares from seeded starts.

    The unknowns are the square roots of the factors' entries, which keeps the factors nonnegative.
    """
    from scipy.optimize import least_squares

    rows, columns = matrix.shape
    unknowns = inner * (rows + columns)
    if unknowns > MAX_UNKNOWNS:
        return None
    scale = matrix.max()

    def factors(roots: Floats) -> tuple[Floats, Floats]:
        left, right = np.split(roots**2, [rows * inner])
        return left.reshape(rows, inner), right.reshape(inner, columns)

    def residual(roots: Floats) -> Floats:
        left, right = factors(roots)
        return np.asarray((left @ right - matrix / scale).ravel())

    def jacobian(roots: Floats) -> Floats:
        left, right = factors(roots)
        by_left = np.kron(np.eye(rows), right.T)
        by_right = np.kron(left, np.eye(columns))
        return np.asarray(np.hstack([by_left, by_right]) * 2 * roots)

    rng = np.random.default_rng(0)
    for _ in range(starts):
        # Away from 0, where a square has no slope.
        start = rng.uniform(0.1, 1, unknowns)
        solution = least_squares(
            residual, start, jacobian, ftol=LEAST_PROGRESS, xtol=FEW_ROUNDINGS, gtol=None, max_nfev=STEPS_PER_START
        )
        roots = np.where(solution.x**2 > MANY_ROUNDINGS, solution.x, 0)
        if abs(residual(roots)).max() < FITTED:
            left, right = factors(roots)
            return scale * left, right
    return None
