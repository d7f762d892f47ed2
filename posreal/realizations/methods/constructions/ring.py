"""The ring: N states that stand for the N-th roots of unity, so that nonnegative contents spell a complex number.

Let w = exp(2 pi i / N). State k is worth w^k, so the contents x stand for sum(x[k] w^k). If pole = sum(a[k] w^k) with
a >= 0, then `circulant(a)` multiplies that number by the pole, and its spectral radius is sum(a). Feed state 0, and
the taps 2 Re(r w^k) give r / (z - pole) plus its conjugate.

This is the positive N-representation in section II of the roots-of-unity paper, whose method is that of Cacace,
Germani, Manes and Setola (2012).
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from posreal.base.arrays import Array, Complexes, Floats, Sparse
from posreal.base.tolerances import FEW_ROUNDINGS

# The smallest ring that spells every complex number.
TRIANGLE = 3
# A pole nearer to the radius than this part of it counts as this near. That ends the search at two million states.
LEAST_GAP = 1e-12
# Sizes are tried in batches, each reaching this many times as far as the last.
BATCH_GROWTH = 8


def roots_of_unity(size: int) -> Complexes:
    """w^0 ... w^(size - 1), exact on the axes."""
    steps = np.arange(size)
    # Angles from -pi to pi make each root the exact conjugate of its mirror image.
    signed_steps = np.where(2 * steps > size, steps - size, steps)
    roots = np.exp(2j * np.pi * signed_steps / size)
    on_axis = 4 * steps % size == 0
    roots[on_axis] = roots[on_axis].round() + 0  # adding 0 turns -0 into 0
    return np.asarray(roots)


def spell(values: ArrayLike, worths: Complexes) -> Sparse:
    """Nonnegative amounts[state][value] with worths @ amounts = values, on at most two states for each value.

    States whose worths are all real spell real values only, and only those of a sign that some worth has.
    """
    numbers = np.asarray(values, complex).ravel()
    if worths.imag.any():
        states, amounts = _on_two_neighbours(numbers, worths)
    else:
        states, amounts = _on_one_state(numbers.real, worths.real)
    columns = np.broadcast_to(np.arange(len(numbers)), states.shape)
    used = amounts != 0
    return sparse.csr_array((amounts[used], (states[used], columns[used])), shape=(len(worths), len(numbers)))


def _on_two_neighbours(values: Complexes, worths: Complexes) -> tuple[Array, Floats]:
    """The two states next in angle to each value, and the amounts on them. Both are [which of the two][value]."""
    angles = np.angle(worths)
    by_angle = np.argsort(angles, kind="stable")
    after = np.searchsorted(angles[by_angle], np.angle(values), side="right")
    states = by_angle[np.array([after - 1, after]) % len(worths)]

    # Cramer's rule for value = amounts[0] * first + amounts[1] * second.
    first, second = worths[states]
    amounts = np.array([_cross(values, second), _cross(first, values)]) / _cross(first, second)
    is_rounding = amounts * abs(worths[states]) < FEW_ROUNDINGS * abs(values)
    amounts[is_rounding] = 0
    return states, amounts


def _on_one_state(values: Floats, worths: Floats) -> tuple[Array, Floats]:
    """A state of the sign of each value, and the amount on it."""
    states = np.where(values < 0, worths.argmin(), worths.argmax())
    return states, values / worths[states]


def _cross(first: Complexes, second: Complexes) -> Floats:
    """The cross product of complex numbers, taken as vectors in the plane."""
    return np.asarray(first.real * second.imag - first.imag * second.real)


def weights(value: complex, size: int) -> Floats:
    """The min-positive weights: at most two are nonzero, and they are neighbours.

    Size 1 serves a nonnegative value and size 2 a real one.
    """
    return np.asarray(spell(value, roots_of_unity(size)).toarray()[:, 0])


def ring_radius(pole: complex, sizes: ArrayLike) -> Floats:
    """sum(weights(pole, size)) for each size from 3 up. It is below 1 exactly inside the polygon of the roots."""
    half_side = np.pi / np.asarray(sizes)
    angle_from_midpoint = np.angle(pole) % (2 * half_side) - half_side
    return np.asarray(abs(pole) * np.cos(angle_from_midpoint) / np.cos(half_side))


def least_size(pole: complex, radius: float = 1.0) -> int:
    """The fewest states of a ring for `pole` whose spectral radius is below `radius`, which must exceed |pole|."""
    if pole.imag == 0:
        return 1 if pole.real >= 0 else 2
    return common_size([pole], radius)


def common_size(poles: list[complex], radius: float = 1.0) -> int:
    """The least size, from 3 up, at which the ring of each pole has a spectral radius below `radius`."""
    reach = min(max(map(abs, poles)) / radius, 1 - LEAST_GAP)
    # From this size on, the polygon's inscribed circle holds every pole.
    enough = max(TRIANGLE, math.floor(math.pi / math.acos(reach)) + 1)
    start = TRIANGLE
    while start < enough:
        sizes = np.arange(start, min(BATCH_GROWTH * start, enough))
        for pole in poles:
            sizes = sizes[ring_radius(pole, sizes) < radius]
        if len(sizes):
            return int(sizes[0])
        start *= BATCH_GROWTH
    return enough


def circulant(column: Floats) -> Sparse:
    """The sparse circulant matrix with this first column."""
    size = len(column)
    shifts = np.flatnonzero(column)
    sources = np.tile(np.arange(size), len(shifts))
    targets = (sources + np.repeat(shifts, size)) % size
    shares = np.repeat(column[shifts], size)
    return sparse.csr_array((shares, (targets, sources)), shape=(size, size))
