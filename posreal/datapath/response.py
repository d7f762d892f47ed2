"""Impulse responses and noise gains of a nonnegative system, with a bound on all that is left out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dtbsv
from scipy.sparse.linalg import splu

from posreal.base.arrays import Floats, Sparse
from posreal.base.errors import NotFoundError
from posreal.base.tolerances import EPSILON

MAX_SAMPLES = 2**25
# Far enough below the largest double that products of states stay finite.
MAX_STATE = 1e150

# Up to this order, BLAS steps through time faster than a loop of sparse products.
BANDED_ORDER = 64
SPARSE_BLOCK_STEPS = 256
# Banded blocks start short, for a filter that settles at once, and grow until the band has this many entries.
FIRST_BLOCK_STEPS = 64
BLOCK_GROWTH = 4
LARGE_BAND = 2**17


class Uncertified(Exception):
    """The certifier cannot vouch for a graph. Another proposal may do."""


class Unstable(Uncertified):
    """Rounding has moved a pole onto or over the unit circle."""


@dataclass(frozen=True)
class Response:
    impulse: Floats  # [sample][output][input]
    above: Floats  # [output][state]: the sum of the positive samples of the response to an error in that state
    below: Floats  # the same for the negative samples, as a magnitude
    peaks: Floats  # the largest value of each state
    slack: Floats  # [output]: the most that the samples left out and the rounding of doubles can add to an output


def settle(decay: Sparse, drive: Floats) -> Floats:
    """(I - A)^-1 drive, for a nonnegative A. `decay` is I - A, which doubles hold far better than a slow A."""
    order = decay.shape[0]
    if not order:
        return drive
    try:
        # Without pivoting, elimination keeps the signs of I - A, so states of very different size stay accurate.
        solver = splu(sparse.csc_array(decay), diag_pivot_thresh=0)
    except RuntimeError:
        raise Unstable from None
    if not np.all(solver.solve(np.ones(order)) > 0):
        raise Unstable
    return np.asarray(solver.solve(drive))


def growth(A: Sparse, drive: Floats, samples: int) -> Floats:
    """The states after 1, 2, ... `samples` steps of a constant drive, from rest: [step][state]."""
    if samples * len(drive) > MAX_SAMPLES:
        raise NotFoundError(f"the horizon times the order is above the limit of {MAX_SAMPLES}; shorten --horizon")
    blocks: list[Floats] = []
    length = 0
    with np.errstate(over="ignore", invalid="ignore"):
        for block in trajectory(A, drive[:, None]):
            blocks.append(block[:, 0])
            length += len(block)
            if length >= samples:
                break
        states = np.cumsum(np.concatenate(blocks)[:samples], axis=0)
    if not np.all(states[-1] < MAX_STATE):
        raise NotFoundError("the states grow beyond 1e150 within the horizon; shorten --horizon")
    return states


def respond(A: Sparse, B: Sparse, C: Floats, D: Floats, drive: Floats, floor: float, horizon: int | None) -> Response:
    """Follow C A^k, for a nonnegative A and B and any C, until what remains cannot move an output by `floor`.

    `drive` bounds what enters each state in one step. With a horizon, follow it for that many samples instead.
    """
    history = None if horizon is None else growth(A, drive, horizon)
    peaks = settle(sparse.eye_array(len(drive)) - A, drive) if history is None else history[-1]
    samples = [D[None]]
    length = 1
    above = np.zeros(C.shape)
    below = np.zeros(C.shape)
    exposed = np.zeros(len(C))  # how much of the states' size the rounding of each step can reach the output with
    left_out = np.zeros(len(C))

    for block in trajectory(sparse.csr_array(A.T), C.T):
        if history is not None:
            block = block[: len(history) - length]
            # A rounding error made late has little time left to grow.
            states_then = history[::-1][length - 1 :][: len(block)]
            exposed += np.einsum("tos,ts->o", abs(block), states_then)
        stacked = block.reshape(len(block) * len(C), len(peaks))
        samples.append((stacked @ B).reshape(len(block), *D.shape))
        above += np.maximum(block, 0).sum(axis=0)
        below -= np.minimum(block, 0).sum(axis=0)
        length += len(block)

        if length == horizon:
            break
        if history is None:
            # A is nonnegative, so |C A^(k+j)| <= |C A^k| A^j, whose sum over j reaches the output through `peaks`.
            left_out = abs(block[-1]) @ A @ peaks
            if left_out.max() <= floor:
                exposed = (above + below) @ peaks
                break
        if length > MAX_SAMPLES:
            raise NotFoundError(f"the filter takes over {MAX_SAMPLES} samples to settle; lower its sample rate")

    # Each step sums one column of A or of B, whose entries may be rounded themselves.
    roundings = _longest_column(A) + _longest_column(B) + 2
    return Response(np.concatenate(samples), above, below, peaks, left_out + roundings * EPSILON * exposed)


def _longest_column(matrix: Sparse) -> int:
    return int(np.diff(sparse.csc_array(matrix).indptr).max(initial=0))


def trajectory(A: Sparse, start: Floats) -> Iterator[Floats]:
    """start, A start, A^2 start, ... in blocks [step][column][state]. Each step is rounded as A @ x would be."""
    if 0 < len(start) <= BANDED_ORDER:
        return _banded_trajectory(A, start)
    return _sparse_trajectory(A, start)


def _sparse_trajectory(A: Sparse, start: Floats) -> Iterator[Floats]:
    order, columns = start.shape
    while True:
        block = np.empty((SPARSE_BLOCK_STEPS, columns, order))
        for step in block:
            step[:] = start.T
            start = A @ start
        yield block


def _banded_trajectory(A: Sparse, start: Floats) -> Iterator[Floats]:
    """Unrolled in time, the recursion is a banded triangular system, which BLAS solves step by step."""
    order, columns = start.shape
    entries = A.tocoo()
    offsets = order + entries.row - entries.col
    band = np.zeros((offsets.max(initial=0) + 1, order))
    band[offsets, entries.col] = -entries.data
    steps = FIRST_BLOCK_STEPS
    while True:
        bands = np.asfortranarray(np.tile(band, steps))
        for _ in range(BLOCK_GROWTH) if bands.size < LARGE_BAND else count():
            sides = np.zeros((columns, steps * order))
            sides[:, :order] = start.T
            solved = [dtbsv(len(band) - 1, bands, side, lower=1, diag=1) for side in sides]
            block = np.reshape(solved, (columns, steps, order)).transpose(1, 0, 2)
            start = A @ block[-1].T
            yield block
        steps *= BLOCK_GROWTH
