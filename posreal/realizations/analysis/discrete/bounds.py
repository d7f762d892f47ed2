"""How many states a nonnegative realization of a discrete filter needs beyond its degree.

Each bound gives way by as much as the tolerance can move the poles that it rests on.
"""

from __future__ import annotations

import bisect
import math
from fractions import Fraction

import numpy as np

from posreal.base.arrays import Floats
from posreal.systems.transfer import Transfer, pole_text

from .phases import PoleFault, splits

MAX_BOUND = 2**30
ZERO_SAMPLES = 512


def positive_bounds(transfer: Transfer, tolerance: float) -> list[tuple[int, str]]:
    """Bounds and their reasons, for a proper filter that needs all of its poles."""
    if not transfer.poles.any():
        return []
    modes, errors = transfer.tail(transfer.delay).modes, _pole_errors(transfer, tolerance)
    radius = max(abs(mode.pole) + error for mode, error in zip(modes, errors, strict=True))
    return [_karpelevich_bound(transfer, errors, radius), _trace_bound(transfer, errors, radius)]


def stable_bound(transfer: Transfer, tolerance: float) -> tuple[int, str]:
    """For any stable nonnegative A, as in a difference of positive systems."""
    if not (transfer.poles.any() and transfer.stable):
        return 0, ""
    return _karpelevich_bound(transfer, _pole_errors(transfer, tolerance), 1.0)


def _pole_errors(transfer: Transfer, tolerance: float) -> Floats:
    """For each mode of the tail, about ten times the move that changes the response by the tolerance."""
    errors = []
    for mode in transfer.tail(transfer.delay).modes:
        gap, count = transfer.edge - abs(mode.pole), mode.multiplicity
        with np.errstate(all="ignore"):
            height = abs(mode.residues[-1]).max() / gap**count / np.float64(transfer.edge) ** transfer.delay
            # Close poles have large residues that cancel, and are no better determined for that.
            share = min(height / transfer.peak, transfer.peak / height) if height else 0.0
        errors.append(gap * (10 * max(tolerance, 1e-14) / max(share, 1e-300)) ** (1 / count))
    return np.array(errors)


def _karpelevich_bound(transfer: Transfer, errors: Floats, radius: float) -> tuple[int, str]:
    best = 0, ""
    for mode, error in zip(transfer.tail(transfer.delay).modes, errors, strict=True):
        if mode.pole.imag > error and not _fits(mode.pole / radius, error / radius, max(best[0], 2)):
            orders = range(3, MAX_BOUND)
            least = 3 + bisect.bisect_left(orders, True, key=lambda n: _fits(mode.pole / radius, error / radius, n))
            best = least, f"no smaller nonnegative matrix has the poles {pole_text(mode.pole)} (Karpelevich)"
    return best


def _fits(pole: complex, error: float, order: int) -> bool:
    """Whether a point within `error` of the pole may be an eigenvalue of a stochastic matrix of this order."""
    turn, slack = np.angle(pole) / (2 * np.pi), math.asin(min(1, error / abs(pole))) / (2 * np.pi)
    below, above = _farey_neighbours(turn, order)
    if turn - below <= slack or above - turn <= slack:
        return True
    # Between two roots of unity the region's boundary sags, so it is farthest out at an end of the interval.
    return order > 2 and any(in_karpelevich_region(abs(pole) - error, turn + way * slack, order) for way in (-1, 1))


def in_karpelevich_region(modulus: float, turn: float, order: int) -> bool:
    """For an order from 3 up, by the polar form of Kirkland, Laffey and Smigoc (2020)."""
    first, second = sorted(_farey_neighbours(turn, order), key=lambda fraction: fraction.denominator)
    q, s = first.denominator, second.denominator
    d = order // q
    a, b = 2 * math.pi * abs(q * turn - first.numerator), 2 * math.pi * abs(s * turn - second.numerator) / d
    return bool(modulus ** (s / d) * math.sin(a) + modulus**q * math.sin(b) <= math.sin(a + b) + 1e-15)


def _farey_neighbours(turn: float, order: int) -> tuple[Fraction, Fraction]:
    """The fractions with denominators up to `order` on either side of `turn`."""
    near = Fraction(turn).limit_denominator(order)
    p, q, side = near.numerator, near.denominator, 1 if near <= turn else -1
    # Neighbours p/q and r/s have |rq - ps| = 1, with s as large as the order allows.
    s = order - (order + side * pow(p, -1, q)) % q
    other = Fraction((p * s + side) // q, s)
    return min(near, other), max(near, other)


def _trace_bound(transfer: Transfer, errors: Floats, radius: float) -> tuple[int, str]:
    """The trace of A^k is nonnegative, and each further eigenvalue adds at most radius^k to it."""
    modes, powers = transfer.tail(transfer.delay).modes, np.arange(1, 257)[:, None]
    poles = np.array([mode.pole for mode in modes]) / radius
    counts = np.array([mode.multiplicity * (1 if mode.is_real else 2) for mode in modes])
    doubt = np.minimum((abs(poles) + errors / radius) ** powers - abs(poles) ** powers, 2)
    sums = ((poles**powers).real + doubt) @ counts
    worst = int(sums.argmin())
    extra = math.ceil(-sums[worst] - 1e-9)
    if extra <= 0:
        return 0, ""
    return len(transfer.poles) + extra, f"with fewer states the trace of A^{worst + 1} would be negative"


def zero_bound(transfer: Transfer) -> tuple[int, str]:
    """Nagy and Matolcsi (2003): with M states and one dominant pole, no sample after M (M + 1) / 2 - 1 + M^2 is 0."""
    last = _last_zero(transfer)
    order = next(m for m in range(last + 2) if m * (m + 1) // 2 - 1 + m * m >= last) if last else 0
    return order, f"with fewer states sample {last} could not be zero"


def cone_bound(transfer: Transfer) -> int | None:
    """Theorem 4.2 of Czaja, Jaming and Matolcsi, rounded up; None unless its hypotheses hold."""
    poles = transfer.poles
    if len(poles) < 2 or poles.imag.any() or poles.real.min() <= 0 or (poles == poles.real.max()).sum() > 1:
        return None
    return -(-_last_zero(transfer) // (len(poles) - 1)) or None


def _last_zero(transfer: Transfer) -> int:
    """The last zero sample that is found, if one positive pole dominates a single entry; otherwise 0."""
    if transfer.shape != (1, 1) or not transfer.poles.any():
        return 0
    try:
        if (split := splits(transfer)[0]).period > 1:
            return 0
    except PoleFault:
        return 0
    degree, delay = len(transfer.poles), transfer.delay
    head = transfer.impulse(delay + 1).ravel()
    tail = np.array(
        transfer.tail(delay).ratios[0].scaled_impulse(degree - delay + ZERO_SAMPLES, split.radius)[1:], float
    )
    # A rounded zero is far below what came before it, and also below what comes just after.
    before = np.maximum.accumulate(abs(tail))
    after = np.lib.stride_tricks.sliding_window_view(tail[1:], degree - delay).max(axis=1)
    zeros = abs(tail[: len(after)]) <= np.minimum(1e-14 * before[: len(after)], 1e-3 * after)
    return int(np.flatnonzero(np.r_[True, head[1:] == 0, zeros])[-1])
