"""The responses of a system whose matrices have signs, with a bound on all that is left out.

Ranges are not inductive under signed feedback, so each state's worst case comes from its response, like an output's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from flint import fmpq_mat
from scipy import sparse

from posreal.base.arrays import Floats
from posreal.base.errors import NotFoundError
from posreal.base.exact import to_float
from posreal.base.tolerances import EPSILON, SIGNIFICANT

from .exact_space import ExactSpace
from .response import MAX_SAMPLES, Unstable, settle, trajectory
from .slow import SignedSums

# The powers of A are followed until what is left moves no state by more than this part of its worst case.
STATE_SHARE = 1e-4


class SignedResponse(NamedTuple):
    impulse: Floats  # [sample][output][column], for the leading columns only
    outputs: SignedSums  # [output][column]
    states: SignedSums  # [state][column]
    # The most that the samples left out and the rounding of doubles can add to each output, and to each state.
    output_slack: Floats
    state_slack: Floats


def respond_signed(space: ExactSpace, sizes: Floats, leading: int, floor: float) -> SignedResponse:
    """Follow C A^k and A^k until what remains cannot move an output by `floor`. `sizes` bounds each column's input.

    Let P[k] be the computed powers, so that P[k + 1] = P[k] A + E[k] with |E[k]| <= g |P[k]| |A|, and let G and G' be
    the sums of all |A^k| and of the first m |P[k]|. Then A^k - P[k] = -sum(E[j] A^(k - 1 - j)), and so
    G <= G' + M G, where M = g G' |A| + |P[m]|. If M is stable, so is A, and G <= (I - M)^-1 G'.
    """
    A, B, C, D = (_in_doubles(matrix) for matrix in (space.A, space.B, space.C, space.D))
    order = len(A)
    outputs = len(C)
    if order == 0:
        return _without_states(D, sizes, leading)
    if abs(np.linalg.eigvals(A)).max(initial=0) >= 1:
        raise Unstable
    rows = np.vstack([C, np.eye(order)])
    drive = abs(B) @ sizes

    samples = [D[None, :, :leading]]
    length = 1
    magnitudes = np.zeros(rows.shape)
    absolute = np.vstack([abs(D), np.zeros(B.shape)])
    total = np.vstack([D, np.zeros(B.shape)])
    for block in trajectory(sparse.csr_array(A.T), rows.T):
        responses = (block.reshape(-1, order) @ B).reshape(len(block), len(rows), -1)
        samples.append(responses[:, :outputs, :leading].copy())
        length += len(block)
        magnitudes += abs(block).sum(axis=0)
        absolute += abs(responses).sum(axis=0)
        total += responses.sum(axis=0)

        following = abs(block[-1] @ A)
        peaks = magnitudes[outputs:] @ drive
        left_out = following @ peaks
        if left_out[:outputs].max() <= floor and np.all(left_out[outputs:] <= STATE_SHARE * peaks):
            break
        if length > MAX_SAMPLES:
            raise NotFoundError(f"the filter takes over {MAX_SAMPLES} samples to settle; lower its sample rate")

    # Each step sums one column of A or of B, whose entries were rounded themselves.
    step_error = (order + 2) * EPSILON
    M = step_error * magnitudes[outputs:] @ abs(A) + following[outputs:]
    peaks = settle(sparse.csr_array(np.eye(order) - M), peaks) * (1 + SIGNIFICANT)
    slack = following @ peaks + step_error * magnitudes @ (abs(A) @ peaks + drive)
    slack[:outputs] += step_error * (abs(C) @ peaks + abs(D) @ sizes)

    # The running sums have rounded once for each sample.
    absolute *= 1 + 2 * length * EPSILON
    above = (absolute + total) / 2
    below = (absolute - total) / 2
    return SignedResponse(
        impulse=np.concatenate(samples),
        outputs=SignedSums(above[:outputs], below[:outputs]),
        states=SignedSums(above[outputs:], below[outputs:]),
        output_slack=slack[:outputs],
        state_slack=slack[outputs:],
    )


def _without_states(D: Floats, sizes: Floats, leading: int) -> SignedResponse:
    """Only the entries of D were rounded."""
    return SignedResponse(
        impulse=D[None, :, :leading],
        outputs=SignedSums(np.maximum(D, 0), np.maximum(-D, 0)),
        states=SignedSums(D[:0], D[:0]),
        output_slack=2 * EPSILON * abs(D) @ sizes,
        state_slack=np.zeros(0),
    )


def _in_doubles(matrix: fmpq_mat) -> Floats:
    return np.array([to_float(entry) for entry in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())
