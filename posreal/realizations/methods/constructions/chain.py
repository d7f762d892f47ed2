"""Feedback loops in series, behind a delay line, with a tap on every state.

The taps of a loop are the first samples of what the loops before it leave of the impulse response. Once a positive
pole dominates, these turn positive, so a long enough delay line makes every tap nonnegative.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb_poly, ctx
from scipy import sparse

from posreal.base.arrays import Floats
from posreal.systems.transfer import PRECISION, Transfer

from ...network import Network
from ..problem import Problem
from .delay import behind_delay_line
from .taps import without_rounded_taps

# Weights a with z^N = sum(a[j] z^j), where z is in units of the dominant modulus. Doubles or FLINT balls.
Loop = Sequence[Any]

# Parts of the tail's response that negative taps may hold and still be rounding. The check decides.
NEGLIGIBLE = (1e-6, 1e-9, 1e-12)


def loop_slack(problem: Problem) -> float:
    """The residual of a loop's equations that counts as zero. Slow poles magnify it."""
    gap = 1 - problem.transfer.radius / problem.transfer.edge
    return float(max(3e-14, min(problem.tolerance, 1e-8) * gap / 10))


def chain(problem: Problem, loops: Sequence[Loop]) -> Network | None:
    """With the shortest delay line that fits within the limit on the order. The loops must hold every pole but 0."""
    transfer, size = problem.transfer, sum(map(len, loops))
    spare = problem.max_order - transfer.delay - size
    radius = transfer.radius
    tried: set[int] = set()
    for shifts in sorted({min(spare, count) for count in (16, 256, 4096, spare)}) if spare >= 0 else ():
        sequences = _sequences(transfer, loops, shifts + size)
        negative = _negative_share(sequences, loops, shifts)
        firsts = {int(k) for limit in NEGLIGIBLE for k in np.flatnonzero(negative <= limit)[:1]}
        for first in sorted(firsts - tried):
            tried.add(first)
            taps = np.concatenate([s[first : first + len(loop)] for s, loop in zip(sequences, loops, strict=True)])
            with np.errstate(all="ignore"):
                line = _network(loops, taps * radius ** (first + 1.0 + np.arange(size)), radius)
                network = behind_delay_line(
                    problem, transfer.delay + first, without_rounded_taps(line, transfer.edge)[0]
                )
                if problem.fits(network):
                    return network
        if negative.min() <= NEGLIGIBLE[-1]:
            break
    return None


def _sequences(transfer: Transfer, loops: Sequence[Loop], length: int) -> list[Floats]:
    """For each loop, the samples that the loops before it leave. Slow poles cancel many digits here."""
    found = []
    with ctx.workprec(PRECISION):
        series = arb_poly(transfer.tail(transfer.delay).ratios[0].scaled_impulse(length + 1, transfer.radius)[1:])
        for loop in loops:
            found.append(np.array([float(series[k]) for k in range(length)]))
            length -= len(loop)
            series = (series * arb_poly([1, *(-weight for weight in loop[::-1])])).right_shift(len(loop))
    return found


def _negative_share(sequences: list[Floats], loops: Sequence[Loop], shifts: int) -> Floats:
    """For each length of the delay line up to `shifts`, the part of the tail's response on negative taps."""
    negative, total, gain = np.zeros(shifts + 1), np.zeros(shifts + 1), 1.0
    for sequence, loop in zip(sequences, loops, strict=True):
        # Gains a little outside the dominant pole.
        gain /= max(1e-3, 1 - sum(float(weight) * 1.02 ** (j - len(loop)) for j, weight in enumerate(loop)))
        window = sequence[: shifts + len(loop)] * gain
        negative += np.convolve(np.maximum(-window, 0), np.ones(len(loop)), "valid")
        total += np.convolve(abs(window), np.ones(len(loop)), "valid")
    return negative / np.maximum(total, np.finfo(float).tiny)


def _network(loops: Sequence[Loop], taps: Floats, radius: float) -> Network:
    size = len(taps)
    feedback = np.array(
        [float(w) and float(w) * np.float64(radius) ** (len(loop) - j) for loop in loops for j, w in enumerate(loop)]
    )
    lengths = [len(loop) for loop in loops]
    ends = np.repeat(np.cumsum(lengths) - 1, lengths)
    A = sparse.coo_array((feedback, (np.arange(size), ends)), shape=(size, size)) + sparse.eye_array(size, k=-1)
    return Network(A, sparse.eye_array(size, 1), taps[None], np.zeros((1, 1)))
