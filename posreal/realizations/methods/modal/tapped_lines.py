"""Delay lines whose taps are the filter's own coefficients: finite responses, combs and others with light feedback."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from posreal.systems.transfer import MARGIN, Transfer

from ...network import Network, after_delay_line, static
from ..constructions.columns import column_coefficients, side_by_side


def direct_form(transfer: Transfer) -> Network | None:
    """One line for each input, with signed taps. Negative feedback takes a second line, for the negative rail.

    None if the magnitudes of the feedback make it grow faster than the filter does.
    """
    blocks = {}
    for j, ascending, taps in column_coefficients(transfer):
        feedback, taps = ascending[::-1], taps[:, ::-1]
        into_first = sparse.eye_array(len(feedback), 1)
        A = sparse.eye_array(len(feedback), k=-1) + into_first @ sparse.csr_array(feedback.clip(0)[None])
        if (feedback < 0).any():
            if abs(feedback).sum() > 1 - MARGIN["z"] * transfer.stable:
                return None
            across = into_first @ sparse.csr_array((-feedback).clip(0)[None])
            A, taps = sparse.block_array([[A, across], [across, A]]), np.hstack([taps, -taps])
        blocks[j] = (A, 0, taps)
    return side_by_side(blocks, transfer.polynomial_part()[0]).pruned()


def transposed_lines(transfer: Transfer) -> Network | None:
    """For a finite response, one line for each rail of each output, into which every tap adds its input."""
    if transfer.poles.any() or not len(transfer.poles):
        return None
    samples = transfer.impulse(len(transfer.poles) + 1).transpose(0, 2, 1)
    rails = np.concatenate([samples.clip(0), (-samples).clip(0)], axis=2)
    lines = after_delay_line(rails, static(rails[0])).dual().pruned()
    half = len(samples[0, 0])
    return Network(lines.A, lines.B, lines.C[:half] - lines.C[half:], samples[0].T)
