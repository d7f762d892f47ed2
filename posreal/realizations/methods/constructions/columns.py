"""One block of states for each input, on the common denominator of its column of the transfer matrix."""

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
    for input_index in range(transfer.shape[1]):
        column = transfer.column(input_index)
        degree = column.denominator.degree()
        if degree == 0:
            continue
        feedback = np.array([-to_float(column.denominator[k]) for k in range(degree)])
        taps = np.array([[to_float(numerator[k]) for k in range(degree)] for numerator in column.numerators])
        yield input_index, feedback, taps


def side_by_side(blocks: dict[int, tuple[Sparse, int, Floats]], D: Floats) -> Network:
    """The sum of the direct term D and of `blocks`, which is {input: (A, the state that the input feeds, taps)}."""
    inputs = D.shape[1]
    parts = [static(D)]
    for input_index, (A, fed_state, taps) in blocks.items():
        B = sparse.coo_array(([1.0], ([fed_state], [input_index])), shape=(A.shape[0], inputs))
        parts.append(Network(A, B, taps, np.zeros(D.shape)))
    return parallel(parts)
