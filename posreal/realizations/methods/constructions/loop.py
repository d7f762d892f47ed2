"""The shortest delay line with nonnegative feedback that has given poles among its eigenvalues.

This is the linear program of Taghavian and Sjolund (arXiv:2502.21102): a multiple of the denominator whose
coefficients, but for the first, are not positive.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from posreal.base.arrays import Complexes, Floats

from .nonnegative import nearest

# The most poles times taps in one linear program.
MAX_SIZE = 2**19


def shortest_loop(poles: Complexes, limit: int, slack: float) -> Floats | None:
    """Weights a >= 0 with p^N = sum(a[j] p^j) at each pole, for the least N up to `limit`.

    `poles` holds conjugates and repeats. The largest is positive. `slack` is the residual that counts as zero.
    """
    radius = float(abs(poles).max())
    limit = min(limit, MAX_SIZE // len(poles))
    low, high, best = len(poles), len(poles), None
    # A loop that fits also fits with one more delay, so the length can be bisected.
    while low <= limit and (best := _weights(poles / radius, min(high, limit), slack)) is None:
        low, high = high + 1, 2 * high
    while best is not None and low < len(best):
        middle = (low + len(best)) // 2
        if (shorter := _weights(poles / radius, middle, slack)) is None:
            low = middle + 1
        else:
            best = shorter
    return None if best is None else best * radius ** np.arange(len(best), 0, -1)


def _weights(poles: Complexes, length: int, slack: float) -> Floats | None:
    basis = _sequences(poles, length + 1)
    if (weights := nearest(basis[:, :-1], basis[:, -1], 30 * length)) is None:
        return None
    weights[weights < slack / 10] = 0
    fits = np.linalg.norm(basis[:, :-1] @ weights - basis[:, -1]) <= slack * np.linalg.norm(basis[:, -1])
    return np.asarray(weights) if fits else None


def _sequences(poles: Complexes, length: int) -> Floats:
    """Orthonormal rows that span the powers of the poles. The powers themselves are all but parallel."""
    rows = np.zeros((len(poles), length), complex)
    bands, drive = np.ones((2, length), complex), np.eye(1, length)[0] + 0j
    for k, pole in enumerate(poles):
        bands[1] = -pole
        row = linalg.solve_banded((1, 0), bands, drive, check_finite=False)
        for _ in range(2):
            row -= (rows[:k].conj() @ row) @ rows[:k]
        rows[k] = row / np.linalg.norm(row)
        drive = np.r_[0, rows[k, :-1]]
    return np.asarray(np.linalg.svd(np.vstack([rows.real, rows.imag]), full_matrices=False)[2][: len(poles)])
