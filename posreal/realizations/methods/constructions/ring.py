"""The ring: N cells that stand for the N-th roots of unity, so that nonnegative contents spell a complex number.

If pole = sum(a[k] w^k) with w = exp(2 pi i / N), then `circulant(a)` multiplies that number by the pole, and its
spectral radius is sum(a). Feed cell 0, and the taps 2 Re(r w^k) give r / (z - pole) plus its conjugate.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from posreal.base.arrays import Complexes, Floats, Sparse

# A weight this small beside its neighbour is the rounding error of an angle.
ROUNDING = 4e-16


def roots_of_unity(size: int) -> Complexes:
    """w^0 ... w^(size - 1), exact on the axes."""
    steps = np.arange(size)
    roots = np.exp(2j * np.pi * np.where(2 * steps > size, steps - size, steps) / size)
    return np.asarray(np.where(4 * steps % size == 0, roots.round() + 0, roots))


def spell(values: Any, cells: Complexes) -> Sparse:
    """[cell][value]: nonnegative weights on the two cells next in angle to each value, with cells @ weights = values.

    Real cells spell real values only, and only those of a sign that some cell has.
    """
    values = np.asarray(values, complex).ravel()
    if cells.imag.any():
        by_angle = np.argsort(np.angle(cells), kind="stable")
        after = np.searchsorted(np.angle(cells)[by_angle], np.angle(values), side="right")
        rows = by_angle[np.array([after - 1, after]) % len(cells)]
        first, second = cells[rows]
        amounts = np.array([_cross(values, second), _cross(first, values)]) / _cross(first, second)
        amounts[amounts * abs(cells[rows]) < ROUNDING * abs(values)] = 0
    else:
        rows = np.where(values.real < 0, cells.real.argmin(), cells.real.argmax())[None]
        amounts = values.real / cells.real[rows]
    columns = np.broadcast_to(np.arange(len(values)), rows.shape)
    used = amounts != 0
    return sparse.csr_array((amounts[used], (rows[used], columns[used])), shape=(len(cells), len(values)))


def _cross(first: Complexes, second: Complexes) -> Floats:
    return np.asarray(first.real * second.imag - first.imag * second.real)


def weights(value: complex, size: int) -> Floats:
    """The min-positive weights: at most two are nonzero, and they are neighbours.

    Size 1 serves a nonnegative value and size 2 a real one.
    """
    return np.asarray(spell(value, roots_of_unity(size)).toarray()[:, 0])


def ring_radius(pole: complex, sizes: Any) -> Floats:
    """sum(weights(pole, size)) for each size from 3 up. It is below 1 exactly inside the polygon of the roots."""
    half = np.pi / np.asarray(sizes)
    return np.asarray(abs(pole) * np.cos(np.angle(pole) % (2 * half) - half) / np.cos(half))


def least_size(pole: complex, radius: float = 1.0) -> int:
    """The fewest cells of a ring for `pole` whose spectral radius is below `radius`, which must exceed |pole|."""
    if pole.imag == 0:
        return 1 if pole.real >= 0 else 2
    return common_size([pole], radius)


def common_size(poles: list[complex], radius: float = 1.0) -> int:
    """The least size, from 3 up, at which the ring of each pole has a spectral radius below `radius`."""
    # From this size on, the polygon's inscribed circle holds every pole.
    enough = max(3, math.floor(math.pi / math.acos(min(max(map(abs, poles)) / radius, 1 - 1e-12))) + 1)
    start = 3
    while start < enough:
        sizes = np.arange(start, min(8 * start, enough))
        for pole in poles:
            sizes = sizes[ring_radius(pole, sizes) < radius]
        if len(sizes):
            return int(sizes[0])
        start *= 8
    return enough


def circulant(column: Floats) -> Sparse:
    """The sparse circulant matrix with this first column."""
    size, shifts = len(column), np.flatnonzero(column)
    cells = np.tile(np.arange(size), len(shifts))
    rows = (cells + np.repeat(shifts, size)) % size
    return sparse.csr_array((np.repeat(column[shifts], size), (rows, cells)), shape=(size, size))
