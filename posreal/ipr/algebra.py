"""Positive N-representations of numbers, vectors and matrices."""

from typing import Any

import numpy as np

from posreal.base.arrays import Array, Floats
from posreal.base.errors import InputError
from posreal.realizations.methods.constructions.ring import roots_of_unity, spell


def min_positive(values: Any, N: int) -> Floats:
    """The weights of a number or a vector on the N-th roots of unity, on at most two neighbouring roots each.

    The first len(values) weights are on the root 1, the next on exp(2 pi i / N), and so on. N = 2 takes real values.

    >>> min_positive(3 - 2j, 4).tolist()
    [3.0, 0.0, 0.0, 2.0]
    """
    return _weights(as_array(values, "the vector", 1), N).ravel()


def value_of(weights: Any, N: int) -> Array:
    """The vector that these weights stand for, whether they are min-positive or not. It is real for N = 2."""
    roots, vector = _roots(N), as_array(weights, "the weights", 1)
    if len(vector) % N:
        raise InputError(f"there are {len(vector)} weights; each value takes N = {N}")
    return np.asarray(roots @ vector.reshape(N, -1))


def circulant(matrix: Any, N: int) -> Floats:
    """The min-positive block circulant of a number or a matrix: it maps weights of x to weights of matrix @ x."""
    blocks = _weights(as_array(matrix, "the matrix", 2), N)
    _, rows, columns = blocks.shape
    steps = np.arange(N)
    return blocks[(steps[:, None] - steps) % N].transpose(0, 2, 1, 3).reshape(N * rows, N * columns)


def _weights(values: Array, N: int) -> Floats:
    roots = _roots(N)
    if N == 2 and np.iscomplexobj(values):
        raise InputError("a complex number needs N of at least 3")
    return np.asarray(spell(values, roots).toarray().reshape(N, *values.shape))


def _roots(N: int) -> Array:
    if not isinstance(N, int | np.integer) or N < 2:
        raise InputError(f"N must be a whole number of at least 2, not {N!r:.40}")
    return roots_of_unity(N).real if N == 2 else roots_of_unity(N)


def as_array(value: Any, name: str, dimensions: int) -> Array:
    """Finite numbers in that many dimensions; real unless one is not."""
    try:
        array = np.array(value, complex, ndmin=dimensions)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None
    if array.ndim != dimensions or not np.isfinite(array).all():
        raise InputError(f"{name} must be finite numbers in {'one dimension' if dimensions == 1 else 'two dimensions'}")
    return array if array.imag.any() else array.real
