"""Impulse responses and noise gains of a nonnegative system, with a bound on all that is left out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dtbsv
from scipy.sparse.linalg import splu

from posreal.base.arrays import Floats, Sparse
from posreal.base.errors import NotFoundError

EPSILON = 2.0**-53
MAX_SAMPLES = 2**25
BANDED_ORDER = 64


class Unstable(Exception):
    """Rounding has moved a pole onto or over the unit circle."""


@dataclass(frozen=True)
class Response:
    impulse: Floats  # [sample][output][input]
    above: Floats  # [output][state]: the sum of the positive samples of the response to an error in that state
    below: Floats  # the same for the negative samples, as a magnitude
    peaks: Floats  # the largest value of each state
    slack: Floats  # [output]: the most that the samples left out and the rounding of doubles can add to an output


def settle(A: Sparse, drive: Floats) -> Floats:
    """(I - A)^-1 drive, for a nonnegative A."""
    order = A.shape[0]
    if not order:
        return drive
    try:
        # Without pivoting, elimination keeps the signs of I - A, so states of very different size stay accurate.
        solver = splu(sparse.csc_array(sparse.eye_array(order) - A), diag_pivot_thresh=0)
    except RuntimeError:
        raise Unstable from None
    if not np.all(solver.solve(np.ones(order)) > 0):
        raise Unstable
    return np.asarray(solver.solve(drive))


def trajectory(A: Sparse, start: Floats) -> Iterator[Floats]:
    """start, A start, A^2 start, ... in blocks [step][column][state]. Each step is rounded as A @ x would be."""
    order, columns = start.shape
    if order > BANDED_ORDER or not order:
        while True:
            block = np.empty((256, columns, order))
            for step in block:
                step[:], start = start.T, A @ start
            yield block
    # Unrolled in time, the recursion is a banded triangular system, which BLAS solves step by step.
    entries = A.tocoo()
    offsets = order + entries.row - entries.col
    band = np.zeros((offsets.max(initial=0) + 1, order))
    band[offsets, entries.col] = -entries.data
    steps = 64
    while True:
        bands = np.asfortranarray(np.tile(band, steps))
        for _ in range(4 if bands.size < 2**17 else MAX_SAMPLES):
            block = np.zeros((columns, steps * order))
            block[:, :order] = start.T
            solved = [dtbsv(len(band) - 1, bands, column, lower=1, diag=1) for column in block]
            block = np.reshape(solved, (columns, steps, order)).transpose(1, 0, 2)
            start = A @ block[-1].T
            yield block
        steps *= 4


def growth(A: Sparse, drive: Floats, samples: int) -> Floats:
    """The states after 1, 2, ... `samples` steps of a constant drive, from rest: [step][state]."""
    if samples * len(drive) > MAX_SAMPLES:
        raise NotFoundError(f"the horizon times the order is above the limit of {MAX_SAMPLES}; shorten --horizon")
    blocks: list[Floats] = []
    steps, length = trajectory(A, drive[:, None]), 0
    with np.errstate(over="ignore", invalid="ignore"):
        while length < samples:
            blocks.append(next(steps)[:, 0])
            length += len(blocks[-1])
        states = np.cumsum(np.concatenate(blocks)[:samples], axis=0)
    if not np.all(states[-1] < 1e150):
        raise NotFoundError("the states grow beyond 1e150 within the horizon; shorten --horizon")
    return states


def respond(A: Sparse, B: Sparse, C: Floats, D: Floats, drive: Floats, floor: float, horizon: int | None) -> Response:
    """Follow C A^k, for a nonnegative A and B and any C, until what remains cannot move an output by `floor`.

    `drive` bounds what enters each state in one step. With a horizon, follow it for that many samples instead.
    """
    history = None if horizon is None else growth(A, drive, horizon)
    peaks = settle(A, drive) if history is None else history[-1]
    transposed = sparse.csr_array(A.T)
    samples, length = [D[None]], 1
    above, below, moved, left = np.zeros(C.shape), np.zeros(C.shape), np.zeros(len(C)), np.zeros(C.shape)
    for block in trajectory(transposed, C.T):
        if history is not None:
            block = block[: len(history) - length]
        samples.append((block.reshape(len(block) * len(C), len(peaks)) @ B).reshape(len(block), *D.shape))
        above += np.maximum(block, 0).sum(axis=0)
        below -= np.minimum(block, 0).sum(axis=0)
        if history is not None:
            # A rounding error made late has little time left to grow.
            moved += np.einsum("tos,ts->o", abs(block), history[::-1][length - 1 :][: len(block)])
        length += len(block)
        if length == horizon:
            break
        # A is nonnegative, so |C A^(k+j)| <= |C A^k| A^j, whose sum over j reaches the output through `peaks`.
        if history is None and ((left := abs(block[-1]) @ A) @ peaks).max() <= floor:
            break
        if length > MAX_SAMPLES:
            raise NotFoundError(f"the filter takes over {MAX_SAMPLES} samples to settle; lower its sample rate")
    if history is None:
        moved = (above + below) @ peaks
    # Each step sums one column of A or of B, whose entries may be rounded themselves.
    terms = sum(int(np.diff(sparse.csc_array(M).indptr).max(initial=0)) for M in (A, B)) + 2
    return Response(np.concatenate(samples), above, below, peaks, left @ peaks + terms * EPSILON * moved)
