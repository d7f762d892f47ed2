"""The companion forms, whose entries are the filter's own coefficients."""

from collections.abc import Iterator
from dataclasses import replace

from scipy import sparse

from posreal.systems.transfer import Transfer

from ...network import Network
from ..constructions.columns import column_coefficients, side_by_side
from ..problem import Declined, Problem


def companion(problem: Problem) -> Iterator[Network]:
    """Realize each column of the transfer matrix, or each row, as one companion block.

    Over its common denominator, a column is its direct term plus

        (b[0] + b[1] z + ... + b[n - 1] z^(n - 1)) / (z^n - a[n - 1] z^(n - 1) - ... - a[0]),

    where each b[k] has an entry for each output. Its block has ones above the diagonal and a as its last row. The
    input feeds the last state, and b holds the taps. The block is positive if a and b are nonnegative. In continuous
    time a[n - 1] may have either sign, since it lies on the diagonal.

    Source: Kaczorek's paper on positive stable realizations of descriptor discrete-time systems, section 4, theorems
    5 and 6 and remark 1. With one input and one output, the networks are its forms (30), (33), (32) and (34), in
    that order.
    """
    by_input = _block_for_each_input(problem.transfer)
    transposed = _block_for_each_input(problem.transfer.transposed())
    if by_input is None and transposed is None:
        raise Declined("it needs numerators without a negative coefficient, over z^n minus such a polynomial")
    if by_input is not None:
        yield by_input
        yield _with_states_reversed(by_input)
    if transposed is not None:
        by_output = transposed.dual()
        yield by_output
        yield _with_states_reversed(by_output)


def _block_for_each_input(transfer: Transfer) -> Network | None:
    """The blocks side by side, or None if one has a negative entry."""
    blocks = {}
    for input_index, feedback, taps in column_coefficients(transfer):
        must_be_nonnegative = feedback if transfer.domain == "z" else feedback[:-1]
        if (taps < 0).any() or (must_be_nonnegative < 0).any():
            return None
        order = len(feedback)
        A = sparse.vstack([sparse.eye_array(order - 1, order, k=1), sparse.csr_array(feedback[None])])
        blocks[input_index] = (A, order - 1, taps)
    return side_by_side(blocks, transfer.polynomial_part()[0])


def _with_states_reversed(network: Network) -> Network:
    return replace(network, A=network.A[::-1, ::-1], B=network.B[::-1], C=network.C[:, ::-1])
