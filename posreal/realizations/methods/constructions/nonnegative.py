"""Nonnegative combinations and factorizations, exact to rounding."""

from __future__ import annotations

import numpy as np

from posreal.base.arrays import Floats

# A residual this small, as a part of what is fitted, is rounding.
EXACT = 1e-13
STARTS = 12


def nearest(columns: Floats, target: Floats, steps: int | None = None) -> Floats | None:
    """The nonnegative weights of least squares, or None if the steps run out among nearly parallel columns."""
    from scipy.optimize import nnls

    try:
        return np.asarray(nnls(columns, target, maxiter=steps)[0])
    except RuntimeError:
        return None


def combination(columns: Floats, target: Floats) -> Floats | None:
    """Nonnegative weights with columns @ weights = target, if there are any."""
    if not (target.any() and columns.size):
        return None if target.any() else np.zeros(columns.shape[1])
    sizes, size = np.linalg.norm(columns, axis=0), np.linalg.norm(target)
    sizes[sizes == 0] = 1
    if (weights := nearest(columns / sizes, target / size)) is None:
        return None
    weights = np.where(weights > EXACT / 10, weights, 0) * size / sizes
    return weights if np.linalg.norm(columns @ weights - target) < EXACT * size else None


def factorization(matrix: Floats, effort: float) -> tuple[Floats, Floats]:
    """Nonnegative factors of a nonnegative matrix, with the least inner size found. Up to rank 2 that is the rank."""
    (columns, right), (rows, left) = extreme_columns(matrix), extreme_columns(matrix.T)
    best = min((matrix[:, columns], right), (left.T, matrix[rows]), key=lambda factors: len(factors[1]))
    rank = np.linalg.matrix_rank(matrix, EXACT * abs(matrix).max(initial=0))
    while len(best[1]) > rank and (smaller := _search(matrix, len(best[1]) - 1, round(STARTS * effort))):
        best = smaller
    return best


def extreme_columns(matrix: Floats) -> tuple[list[int], Floats]:
    """The columns that are no nonnegative combination of others, and the weights that give all columns from them."""
    keep, right = list(range(matrix.shape[1])), np.eye(matrix.shape[1])
    for column in reversed(range(matrix.shape[1])):
        others = [k for k in keep if k != column]
        if (weights := combination(matrix[:, others], matrix[:, column])) is not None:
            right[others] += np.outer(weights, right[column])
            keep = others
    return keep, right[keep]


def _search(matrix: Floats, inner: int, starts: int) -> tuple[Floats, Floats] | None:
    """Least squares from seeded starts. The unknowns are squared, which keeps the factors nonnegative."""
    from scipy.optimize import least_squares

    (rows, columns), size = matrix.shape, matrix.max()
    if inner * (rows + columns) > 400:
        return None

    def roots(x: Floats) -> tuple[Floats, Floats]:
        return x[: rows * inner].reshape(rows, inner), x[rows * inner :].reshape(inner, columns)

    def residual(x: Floats) -> Floats:
        left, right = roots(x)
        return np.asarray((left**2 @ right**2 - matrix / size).ravel())

    def jacobian(x: Floats) -> Floats:
        left, right = roots(x)
        return np.asarray(np.hstack([np.kron(np.eye(rows), right.T**2), np.kron(left**2, np.eye(columns))]) * 2 * x)

    random = np.random.default_rng(0)
    for _ in range(starts):
        start = random.uniform(0.1, 1, inner * (rows + columns))
        fit = least_squares(residual, start, jacobian, ftol=1e-6, xtol=1e-15, gtol=None, max_nfev=200)
        x = np.where(fit.x**2 > EXACT / 10, fit.x, 0)
        if abs(residual(x)).max() < 10 * EXACT:
            left, right = roots(x)
            return size * left**2, right**2
    return None
