"""One block of states for each input, on the common denominator of its column."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from posreal.base.arrays import Floats, Sparse
from posreal.base.exact import to_float
from posreal.systems.transfer import Transfer

from ...network import Network, parallel, static


def column_coefficients(transfer: Transfer) -> Iterator[tuple[int, Floats, Floats]]:
    """(input, a, b) for each input with a pole, whose column is sum(b[:, k] z^k) / (z^n - sum(a[k] z^k)) plus D."""
    for j in range(transfer.shape[1]):
        column = transfer.column(j)
        if powers := range(column.denominator.degree()):
            feedback = np.array([-to_float(column.denominator[k]) for k in powers])
            yield j, feedback, np.array([[to_float(num[k]) for k in powers] for num in column.numerators])


def side_by_side(blocks: dict[int, tuple[Sparse, int, Floats]], D: Floats) -> Network:
    """From {input: (A, the cell that it feeds, taps)}."""
    parts = [static(D)]
    for j, (A, cell, taps) in blocks.items():
        parts.append(Network(A, sparse.coo_array(([1.0], ([cell], [j])), (A.shape[0], D.shape[1])), taps, 0 * D))
    return parallel(parts)
