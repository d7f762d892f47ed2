"""Feedback loops in series, behind a delay line, with a tap on every state.

A loop of N states with the weights a is a line of N delays whose last state feeds a[j] back to state j. Its
eigenvalues are the roots of z^N - sum(a[j] z^j). The last state also feeds the next loop.

The taps of a loop are the first samples of what the loops before it leave of the impulse response. Once a positive
pole dominates, these turn positive, so a long enough delay line makes every tap nonnegative.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb_poly, ctx
from scipy import sparse

from posreal.base.arrays import Floats, Sparse
from posreal.base.tolerances import DEFAULT_TOLERANCE, MANY_ROUNDINGS, SIGNIFICANT, SOLVER_NOISE, TIE, TINY
from posreal.systems.transfer import PRECISION, Transfer

from ...network import Network
from ..problem import Problem
from .delay_line import behind_delay_line
from .rounded_taps import without_rounded_taps

# A loop's weights, with z in units of the dominant modulus. Doubles or FLINT balls.
Loop = Sequence[Any]

# Parts of the tail's response that negative taps may hold and still be rounding. Each gives a length to check.
NEGLIGIBLE_SHARES = (SIGNIFICANT, TIE, 10 * SOLVER_NOISE)
# Most filters need a short delay line, so the impulse response is followed this far at first, and then farther.
HORIZONS = (16, 256, 4096)
# The loops' gains are compared at this z, a little outside the dominant pole, and none counts as more than 1000.
GAIN_POINT = 1.02
LEAST_INVERSE_GAIN = 1e-3


def loop_slack(problem: Problem) -> float:
    """The residual of a loop's equations that counts as zero.

    Slow poles magnify it by 1 / gap, and it may then use a tenth of the tolerance. No solver gets below a few
    times the rounding of the equations themselves.
    """
    gap = 1 - problem.transfer.radius / problem.transfer.edge
    tolerance = min(problem.tolerance, DEFAULT_TOLERANCE)
    return float(max(3 * MANY_ROUNDINGS, tolerance * gap / 10))


def loops_in_series(problem: Problem, loops: Sequence[Loop]) -> Network | None:
    """The loops behind the shortest delay line that fits, if one does within the limit on the order.

    The loops must hold every pole but 0. A "shift" is a delay beyond those that the poles at 0 take.
    """
    transfer = problem.transfer
    loop_states = sum(len(loop) for loop in loops)
    max_shifts = problem.max_order - transfer.delay - loop_states
    if max_shifts < 0:
        return None

    horizons = [horizon for horizon in HORIZONS if horizon < max_shifts]
    tried: set[int] = set()
    for horizon in [*horizons, max_shifts]:
        sequences = _tap_sequences(transfer, loops, horizon + loop_states)
        negative_shares = _negative_shares(sequences, loops, horizon)
        for shifts in sorted(_promising_shifts(negative_shares) - tried):
            tried.add(shifts)
            with np.errstate(all="ignore"):
                network = _network(problem, loops, sequences, shifts)
                if problem.fits(network):
                    return network
        if negative_shares.min() <= min(NEGLIGIBLE_SHARES):
            break  # the signs are not at fault, so more delays will not help
    return None


def _tap_sequences(transfer: Transfer, loops: Sequence[Loop], length: int) -> list[Floats]:
    """For each loop, the samples that the loops before it leave. Slow poles cancel many digits here."""
    tail = transfer.tail(transfer.delay).ratios[0]
    sequences = []
    with ctx.workprec(PRECISION):
        series = arb_poly(tail.scaled_impulse(length + 1, transfer.radius)[1:])
        for loop in loops:
            sequences.append(np.array([float(series[k]) for k in range(length)]))
            # The next loop gets what this loop's recurrence does not explain.
            recurrence = arb_poly([1, *(-weight for weight in reversed(loop))])
            series = (series * recurrence).right_shift(len(loop))
            length -= len(loop)
    return sequences


def _negative_shares(sequences: list[Floats], loops: Sequence[Loop], max_shifts: int) -> Floats:
    """For each number of shifts up to `max_shifts`, the part of the tail's response that is on negative taps."""
    negative = np.zeros(max_shifts + 1)
    total = np.zeros(max_shifts + 1)
    gain = 1.0
    for sequence, loop in zip(sequences, loops, strict=True):
        fed_back = sum(float(weight) * GAIN_POINT ** (j - len(loop)) for j, weight in enumerate(loop))
        gain /= max(LEAST_INVERSE_GAIN, 1 - fed_back)
        taps = sequence[: max_shifts + len(loop)] * gain
        window = np.ones(len(loop))
        negative += np.convolve(np.maximum(-taps, 0), window, "valid")
        total += np.convolve(abs(taps), window, "valid")
    return negative / np.maximum(total, TINY)


def _promising_shifts(negative_shares: Floats) -> set[int]:
    """The fewest shifts that bring the negative taps down to each of the negligible shares."""
    promising = set()
    for limit in NEGLIGIBLE_SHARES:
        is_negligible = negative_shares <= limit
        if is_negligible.any():
            promising.add(int(is_negligible.argmax()))
    return promising


def _network(problem: Problem, loops: Sequence[Loop], sequences: list[Floats], shifts: int) -> Network:
    """The whole filter with this many shifts, without the taps that are still negative."""
    transfer = problem.transfer
    scaled_taps = np.concatenate(
        [sequence[shifts : shifts + len(loop)] for sequence, loop in zip(sequences, loops, strict=True)]
    )
    order = len(scaled_taps)
    taps = scaled_taps * transfer.radius ** (shifts + 1.0 + np.arange(order))
    signed_tail = Network(_matrix(loops, transfer.radius), sparse.eye_array(order, 1), taps[None], np.zeros((1, 1)))
    tail, _ = without_rounded_taps(signed_tail, transfer.edge)
    return behind_delay_line(problem, transfer.delay + shifts, tail)


def _matrix(loops: Sequence[Loop], radius: float) -> Sparse:
    """A: one line of delays through all the loops, and each loop's feedback in the column of its last state."""
    feedback = []
    for loop in loops:
        for j, weight in enumerate(map(float, loop)):
            # The power may overflow, and a weight of 0 must stay 0.
            feedback.append(weight * np.float64(radius) ** (len(loop) - j) if weight else 0.0)

    order = len(feedback)
    lengths = [len(loop) for loop in loops]
    last_states = np.repeat(np.cumsum(lengths) - 1, lengths)
    columns = sparse.coo_array((np.array(feedback), (np.arange(order), last_states)), shape=(order, order))
    return columns + sparse.eye_array(order, k=-1)
