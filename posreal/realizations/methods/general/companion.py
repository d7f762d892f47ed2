"""The companion forms (Kaczorek, theorems 5 and 6 and remark 1): the coefficients themselves are the entries."""

from collections.abc import Iterator
from dataclasses import replace

from scipy import sparse

from posreal.systems.transfer import Transfer

from ...network import Network
from ..constructions.columns import column_coefficients, side_by_side
from ..problem import Declined, Problem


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
