"""The companion forms (Kaczorek, theorems 5 and 6 and remark 1): the coefficients themselves are the entries."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..arrays import Floats, Sparse
from ..exact import to_float
from ..network import Network, parallel, static
from ..transfer import Transfer
from .problem import Declined, Problem


def companion(problem: Problem) -> Iterator[Network]:
    """With one input and one output, these are the paper's forms (30), (33), (32) and (34), in that order."""
    by_input, by_output = _by_input(problem.transfer), _by_input(problem.transfer.transposed())
    if not (by_input or by_output):
        raise Declined("it needs numerators without a negative coefficient, over z^n minus such a polynomial")
    for network in filter(None, (by_input, by_output and by_output.dual())):
        yield network
        yield replace(network, A=network.A[::-1, ::-1], B=network.B[::-1], C=network.C[:, ::-1])


def _by_input(transfer: Transfer) -> Network | None:
    """One block for each input, on the common denominator of its column."""
    blocks = {}
    for j, feedback, taps in column_coefficients(transfer):
        n = len(feedback)
        # The last coefficient lies on the diagonal, which is free in continuous time.
        if (taps < 0).any() or (feedback[: n - (transfer.domain == "s")] < 0).any():
            return None
        blocks[j] = (sparse.vstack([sparse.eye_array(n - 1, n, k=1), sparse.csr_array(feedback[None])]), n - 1, taps)
    return side_by_side(blocks, transfer.polynomial_part()[0])


def column_coefficients(transfer: Transfer) -> Iterator[tuple[int, Floats, Floats]]:
    """(input, a, b) for each input with a pole, whose column is sum(b[:, k] z^k) / (z^n - sum(a[k] z^k)) plus D."""
    for j, ratios in enumerate(transfer.strictly_proper().transposed().entries):
        den = Transfer(transfer.domain, (ratios,)).denominator
        if powers := range(den.degree()):
            nums = [ratio.num * (den // ratio.den) for ratio in ratios]
            feedback = np.array([-to_float(den[k]) for k in powers])
            yield j, feedback, np.array([[to_float(num[k]) for k in powers] for num in nums])


def side_by_side(blocks: dict[int, tuple[Sparse, int, Floats]], D: Floats) -> Network:
    """From {input: (A, the cell that it feeds, taps)}."""
    parts = [static(D)]
    for j, (A, cell, taps) in blocks.items():
        parts.append(Network(A, sparse.coo_array(([1.0], ([cell], [j])), (A.shape[0], D.shape[1])), taps, 0 * D))
    return parallel(parts)
