"""Positive N-representations of numbers, vectors and matrices (section II)."""

import numpy as np
from numpy.typing import ArrayLike

from posreal.base.arrays import Array, Floats
from posreal.base.errors import InputError
from posreal.realizations.methods.constructions.ring import roots_of_unity, spell

from .arguments import as_array


def min_positive(values: ArrayLike, N: int) -> Floats:
    """The weights of a number or a vector on the N-th roots of unity, on at most two neighbouring roots each.

    The first len(values) weights are on the root 1, the next on exp(2 pi i / N), and so on. N = 2 takes real values.

    >>> from posreal import ipr
    >>> ipr.min_positive(3 - 2j, 4).tolist()
    [3.0, 0.0, 0.0, 2.0]
    >>> ipr.min_positive([5, -7], 2).tolist()
    [5.0, 0.0, 0.0, 7.0]
    """
    return _weights(as_array(values, "the vector", 1), N).ravel()


def value_of(weights: ArrayLike, N: int) -> Array:
    """The vector that these weights stand for, whether they are min-positive or not. It is real for N = 2.

    >>> from posreal import ipr
    >>> ipr.value_of([3, 0, 0, 2], 4).tolist()
    [(3-2j)]
    >>> ipr.value_of([4, 1, 1, 3], 4).tolist()
    [(3-2j)]
    """
    roots = _roots(N)
    vector = as_array(weights, "the weights", 1)
    if len(vector) % N:
        raise InputError(f"there are {len(vector)} weights; each value takes N = {N}")
    return np.asarray(roots @ vector.reshape(N, -1))


def circulant(matrix: ArrayLike, N: int) -> Floats:
    """The min-positive block circulant of a number or a matrix: it maps weights of x to weights of matrix @ x.

    Block (j, k) holds the matrix's weights on the root exp(2 pi i (j - k) / N).

    >>> from posreal import ipr
    >>> ipr.circulant(-0.5, 2).tolist()
    [[0.0, 0.5], [0.5, 0.0]]
    >>> product = ipr.circulant(1j, 4) @ ipr.min_positive(3 - 2j, 4)
    >>> ipr.value_of(product, 4).tolist()
    [(2+3j)]
    """
    weights = _weights(as_array(matrix, "the matrix", 2), N)
    _, rows, columns = weights.shape
    steps = np.arange(N)
    blocks = weights[(steps[:, None] - steps) % N]  # [j][k][row][column]
    return blocks.transpose(0, 2, 1, 3).reshape(N * rows, N * columns)


def _weights(values: Array, N: int) -> Floats:
    """For each root, an array in the shape of `values`."""
    roots = _roots(N)
    if N == 2 and np.iscomplexobj(values):
        raise InputError("a complex number needs N of at least 3")
    return np.asarray(spell(values, roots).toarray().reshape(N, *values.shape))


def _roots(N: int) -> Array:
    if not isinstance(N, int | np.integer) or N < 2:
        raise InputError(f"N must be a whole number of at least 2, not {N!r:.40}")
    roots = roots_of_unity(N)
    return roots.real if N == 2 else roots
