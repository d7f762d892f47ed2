"""The shortest delay line with nonnegative feedback that has given poles among its eigenvalues.

A loop of N states with the weights a[0] ... a[N - 1] has the characteristic polynomial z^N - sum(a[j] z^j). That this
is a multiple of the poles' own polynomial is linear in a, so each N is a linear program in a >= 0. It is the one of
Taghavian and Sjolund (2025, arXiv:2502.21102), solved here by nonnegative least squares.

Everything is worked out with the poles divided by the spectral radius that the loop may have. The loop then keeps
within that radius exactly when sum(a) <= 1. Using this as a further condition is posreal's own.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np
from scipy import linalg

from posreal.base.arrays import Complexes, Floats

from .nonnegative import nearest

# The most poles times taps in one linear program of `shortest_loop`.
MAX_SIZE = 2**19
# The steps of nonnegative least squares that are allowed for each weight.
STEPS_PER_WEIGHT = 30
# A weight below this part of the slack is dropped, since it would cost a coefficient.
NEGLIGIBLE_WEIGHT = 0.1

# Gives real orthonormal rows of a length, which span the sequences 1, p, p^2, ... of the poles.
_Basis = Callable[[Complexes, int], Floats]


def shortest_loop(poles: Complexes, limit: int, slack: float) -> Floats | None:
    """Weights a >= 0 with p^N = sum(a[j] p^j) at each pole p, for the least N up to `limit`.

    `poles` holds conjugates and repeats. The largest is positive, and so is the loop's spectral radius.
    `slack` is the residual that counts as zero.
    """
    radius = float(abs(poles).max())
    limit = min(limit, MAX_SIZE // len(poles))
    return _shortest(poles, radius, limit, slack, _filtered_basis, capped=False)


def shortest_loop_within(poles: Complexes, radius: float, limit: int, slack: float) -> Floats | None:
    """As `shortest_loop`, for poles that need not include a positive one. The spectral radius is at most `radius`."""
    return _shortest(poles, radius, limit, slack, _plain_basis, capped=True)


def _shortest(
    poles: Complexes, radius: float, limit: int, slack: float, basis_of: _Basis, *, capped: bool
) -> Floats | None:
    """A loop that fits also fits with one more delay. So double the length until one fits, and then bisect."""
    scaled_poles = poles / radius
    too_short = len(poles) - 1
    length = len(poles)
    best = None
    while best is None:
        if too_short >= limit:
            return None
        best = _weights(basis_of(scaled_poles, min(length, limit) + 1), slack, capped)
        if best is None:
            too_short = length
            length *= 2

    while len(best) - too_short > 1:
        middle = (too_short + 1 + len(best)) // 2
        shorter = _weights(basis_of(scaled_poles, middle + 1), slack, capped)
        if shorter is None:
            too_short = middle
        else:
            best = shorter
    return best * radius ** np.arange(len(best), 0, -1)


def _weights(basis: Floats, slack: float, capped: bool) -> Floats | None:
    """Weights that give the last column from the others, if any do. With `capped`, they sum to at most 1."""
    length = basis.shape[1] - 1
    columns = basis[:, :-1]
    target = basis[:, -1]
    if capped:
        # One more unknown takes up what the weights leave of 1.
        columns = np.vstack([np.c_[columns, np.zeros(len(columns))], np.ones(length + 1)])
        target = np.r_[target, 1]

    solution = nearest(columns, target, STEPS_PER_WEIGHT * length)
    if solution is None:
        return None
    solution[solution < NEGLIGIBLE_WEIGHT * slack] = 0
    residual = np.linalg.norm(columns @ solution - target)
    if residual <= slack * np.linalg.norm(target):
        return solution[:length]
    return None


def pole_responses(pole: complex, multiplicity: int, length: int) -> Complexes:
    """[j][k]: the coefficient of z^-(k + 1) in 1 / (z - pole)^(j + 1)."""
    rows = np.zeros((multiplicity, length), complex)
    powers = pole ** np.arange(length)
    binomials = np.ones(length)
    for j in range(min(multiplicity, length)):
        rows[j, j:] = (binomials * powers)[: length - j]
        binomials = np.cumsum(binomials)
    return rows


def _plain_basis(poles: Complexes, length: int) -> Floats:
    """From the sequences themselves. This stays accurate for hundreds of poles round a circle, as in a comb."""
    rows = []
    for pole, multiplicity in Counter(poles[poles.imag >= 0].tolist()).items():
        responses = pole_responses(pole, multiplicity, length)
        rows.append(responses.real)
        if pole.imag:
            rows.append(responses.imag)
    columns, _ = np.linalg.qr(np.vstack(rows).T)
    return np.asarray(columns.T)


def _filtered_basis(poles: Complexes, length: int) -> Floats:
    """Each row is the one before, passed through 1 / (z - p).

    This stays accurate for poles so close together that their sequences are all but parallel.
    """
    rows = np.zeros((len(poles), length), complex)
    bands = np.ones((2, length), complex)
    drive = np.eye(1, length, dtype=complex)[0]
    for k, pole in enumerate(poles):
        bands[1] = -pole
        row = linalg.solve_banded((1, 0), bands, drive, check_finite=False)
        # The second pass of Gram-Schmidt removes what rounding left of the first.
        for _ in range(2):
            row -= (rows[:k] @ row.conj()).conj() @ rows[:k]
        rows[k] = row / np.linalg.norm(row)
        drive = np.r_[0, rows[k, :-1]]
    _, _, real_rows = np.linalg.svd(np.vstack([rows.real, rows.imag]), full_matrices=False)
    return np.asarray(real_rows[: len(poles)])
