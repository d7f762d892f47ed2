"""Delay lines whose taps are the filter's own coefficients: finite responses, combs and others with light feedback."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from posreal.base.arrays import Floats, Sparse
from posreal.systems.transfer import MARGIN, Transfer

from ...network import Network, after_delay_line, static
from ..constructions.columns import column_coefficients, side_by_side


def direct_form(transfer: Transfer) -> Network | None:
    """One line for each input, with signed taps. Negative feedback takes a second line, for the negative rail.

    None if the magnitudes of the feedback make it grow faster than the filter does.
    """
    most_feedback = 1 - MARGIN["z"] if transfer.stable else 1
    blocks = {}
    for column, ascending_feedback, ascending_taps in column_coefficients(transfer):
        # The line's first state holds the highest power of z.
        feedback = ascending_feedback[::-1]
        taps = ascending_taps[:, ::-1]
        A = sparse.eye_array(len(feedback), k=-1) + into_first_state(feedback.clip(0))
        if (feedback < 0).any():
            if abs(feedback).sum() > most_feedback:
                return None
            across = into_first_state((-feedback).clip(0))
            A = sparse.block_array([[A, across], [across, A]])
            taps = np.hstack([taps, -taps])
        blocks[column] = (A, 0, taps)
    return side_by_side(blocks, transfer.polynomial_part()[0]).pruned()


def into_first_state(feedback: Floats) -> Sparse:
    """The square matrix whose first row is `feedback`, and whose other rows are zero."""
    return sparse.eye_array(len(feedback), 1) @ sparse.csr_array(feedback[None])


def transposed_lines(transfer: Transfer) -> Network | None:
    """For a finite response, one line for each rail of each output, into which every tap adds its input."""
    degree = len(transfer.poles)
    if degree == 0 or transfer.poles.any():
        return None
    # Build the plain delay lines of the transposed filter, and transpose those.
    samples = transfer.impulse(degree + 1).transpose(0, 2, 1)
    rails = np.concatenate([samples.clip(0), (-samples).clip(0)], axis=2)
    lines = after_delay_line(rails, static(rails[0])).dual().pruned()
    outputs = transfer.shape[0]
    return Network(lines.A, lines.B, lines.C[:outputs] - lines.C[outputs:], samples[0].T)
