"""How many states a nonnegative realization of a discrete filter needs beyond its degree.

Each bound gives way by as much as the tolerance can move the poles that it rests on. A bound comes with its reason,
and is (0, "") where it says nothing. A "turn" is an angle as a part of the full circle.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from posreal.base.arrays import Array, Floats
from posreal.base.tolerances import FEW_ROUNDINGS, MANY_ROUNDINGS, TIE, TINY
from posreal.systems.transfer import Mode, Transfer, pole_text

from ..farey import by_denominator, farey_neighbours
from .phases import PoleFault, splits

# The largest order that the search for Karpelevich's bound looks at.
MAX_BOUND = 2**30
# A pole's error is only estimated, so it is taken for this many times the tolerance.
SAFETY_FACTOR = 10
# The highest power of A whose trace is looked at.
TRACE_POWERS = 256
# How many samples of the impulse response are searched for a zero.
ZERO_SAMPLES = 512
# A zero sample is at most this part of those just after it. That tells it from a response that has died down.
ZERO_DIP = 1e-3


def positive_bounds(transfer: Transfer, tolerance: float) -> list[tuple[int, str]]:
    """Bounds and their reasons, for a proper filter that needs all of its poles."""
    if not transfer.poles.any():
        return []
    modes = _nonzero_modes(transfer)
    errors = _pole_errors(transfer, tolerance)
    radius = max(abs(mode.pole) + error for mode, error in zip(modes, errors, strict=True))
    return [_karpelevich_bound(modes, errors, radius), _trace_bound(transfer, errors, radius)]


def stable_bound(transfer: Transfer, tolerance: float) -> tuple[int, str]:
    """For any stable nonnegative A, as in a difference of positive systems."""
    if not (transfer.poles.any() and transfer.stable):
        return 0, ""
    return _karpelevich_bound(_nonzero_modes(transfer), _pole_errors(transfer, tolerance), radius=1.0)


def _nonzero_modes(transfer: Transfer) -> Sequence[Mode]:
    """The modes of what follows the filter's delay."""
    return transfer.tail(transfer.delay).modes


def _pole_errors(transfer: Transfer, tolerance: float) -> Floats:
    """For each nonzero mode, a generous estimate of the move that changes the response by the tolerance."""
    change = SAFETY_FACTOR * max(tolerance, MANY_ROUNDINGS)
    errors = []
    for mode in _nonzero_modes(transfer):
        gap = transfer.edge - abs(mode.pole)
        with np.errstate(all="ignore"):
            height = abs(mode.residues[-1]).max() / gap**mode.multiplicity
            height /= np.float64(transfer.edge) ** transfer.delay
            # Close poles have large residues that cancel, and are no better determined for that.
            share = min(height / transfer.peak, transfer.peak / height) if height else 0.0
        errors.append(gap * (change / max(share, TINY)) ** (1 / mode.multiplicity))
    return np.array(errors)


def _karpelevich_bound(modes: Sequence[Mode], errors: Floats, radius: float) -> tuple[int, str]:
    """Each eigenvalue of a nonnegative matrix, over its spectral radius, is one of a stochastic matrix as large."""
    bound = 0
    reason = ""
    complex_orders = range(3, MAX_BOUND)  # a smaller nonnegative matrix has real eigenvalues only
    for mode, error in zip(modes, errors, strict=True):
        surely_complex = mode.pole.imag > error
        fits = partial(_may_be_eigenvalue, mode.pole / radius, error / radius)
        if surely_complex and not fits(max(bound, 2)):
            bound = complex_orders.start + bisect.bisect_left(complex_orders, True, key=fits)
            reason = f"no smaller nonnegative matrix has the poles {pole_text(mode.pole)} (Karpelevich)"
    return bound, reason


def _may_be_eigenvalue(pole: complex, error: float, order: int) -> bool:
    """Whether a point within `error` of the pole may be an eigenvalue of a stochastic matrix of this order."""
    turn = np.angle(pole) / math.tau
    turn_error = math.asin(min(1, error / abs(pole))) / math.tau
    below, above = farey_neighbours(turn, order)
    if min(turn - below, above - turn) <= turn_error:
        return True  # the region reaches the unit circle at each of these fractions
    if order <= 2:
        return False
    # Between two roots of unity the region's boundary sags, so it is farthest out at an end of the interval.
    ends = (turn - turn_error, turn + turn_error)
    return any(in_karpelevich_region(abs(pole) - error, end, order) for end in ends)


def in_karpelevich_region(modulus: float, turn: float, order: int) -> bool:
    """Whether modulus * exp(2 pi i turn) is an eigenvalue of some stochastic matrix of this order, from 3 up.

    This is the polar form of Kirkland, Laffey and Smigoc (2020). Let p/q and r/s be the Farey neighbours of the turn,
    with q < s, and d = floor(order / q). With the angles a = 2 pi |q turn - p| and b = 2 pi |s turn - r| / d, the
    region is

        modulus^(s/d) sin(a) + modulus^q sin(b) <= sin(a + b).
    """
    first, second = by_denominator(farey_neighbours(turn, order))
    p, q = first.as_integer_ratio()
    r, s = second.as_integer_ratio()
    d = order // q
    a = math.tau * abs(q * turn - p)
    b = math.tau * abs(s * turn - r) / d
    reach = modulus ** (s / d) * math.sin(a) + modulus**q * math.sin(b)
    return bool(reach <= math.sin(a + b) + FEW_ROUNDINGS)


def _trace_bound(transfer: Transfer, errors: Floats, radius: float) -> tuple[int, str]:
    """The trace of A^k is nonnegative, and each further eigenvalue adds at most radius^k to it."""
    modes = _nonzero_modes(transfer)
    poles = np.array([mode.pole for mode in modes]) / radius
    counts = np.array([mode.multiplicity * (1 if mode.is_real else 2) for mode in modes])
    powers = np.arange(1, TRACE_POWERS + 1)[:, None]

    # No error moves a power by more than the diameter of the unit disc.
    doubt = np.minimum((abs(poles) + errors / radius) ** powers - abs(poles) ** powers, 2)
    traces = ((poles**powers).real + doubt) @ counts
    worst = int(traces.argmin())
    extra_states = math.ceil(-traces[worst] - TIE)
    if extra_states <= 0:
        return 0, ""
    return len(transfer.poles) + extra_states, f"with fewer states the trace of A^{worst + 1} would be negative"


def zero_bound(transfer: Transfer) -> tuple[int, str]:
    """With M states and one dominant pole, no sample after M (M + 1) / 2 - 1 + M^2 is zero.

    This is the bound of Nagy and Matolcsi (2003), as Czaja, Jaming and Matolcsi (2008, section 4) quote it.
    """
    last_zero = _last_zero(transfer)
    order = 0
    if last_zero > 0:
        while order * (order + 1) // 2 - 1 + order**2 < last_zero:
            order += 1
    return order, f"with fewer states sample {last_zero} could not be zero"


def cone_bound(transfer: Transfer) -> int | None:
    """A bound for cone-generated realizations only: the last zero sample over the degree less one, rounded up.

    This is theorem 4.2 of Czaja, Jaming and Matolcsi (2008). None unless its hypotheses hold.
    """
    poles = transfer.poles
    if len(poles) < 2:
        return None
    all_positive = not poles.imag.any() and poles.real.min() > 0
    dominant_is_simple = (poles == poles.real.max()).sum() == 1
    if not (all_positive and dominant_is_simple):
        return None
    last_zero = _last_zero(transfer)
    if last_zero == 0:
        return None
    return math.ceil(last_zero / (len(poles) - 1))


def _last_zero(transfer: Transfer) -> int:
    """The last zero sample that is found, if one positive pole dominates a single entry; otherwise 0."""
    if transfer.shape != (1, 1) or not transfer.poles.any():
        return 0
    try:
        split = splits(transfer)[0]
    except PoleFault:
        return 0
    if split.period > 1:
        return 0

    delay = transfer.delay
    tail_degree = len(transfer.poles) - delay
    head = transfer.impulse(delay + 1).ravel()[1:]
    tail_ratio = transfer.tail(delay).ratios[0]
    tail = np.array(tail_ratio.scaled_impulse(tail_degree + ZERO_SAMPLES, split.radius)[1:], float)
    # Sample 0 counts as a zero, so that there always is a last one.
    is_zero = np.r_[True, head == 0, _rounded_zeros(tail, window=tail_degree)]
    return int(np.flatnonzero(is_zero)[-1])


def _rounded_zeros(samples: Floats, window: int) -> Array:
    """Which samples are far below what came before them, and also below the `window` samples just after."""
    largest_after = sliding_window_view(samples[1:], window).max(axis=1)
    sizes = abs(samples[: len(largest_after)])
    largest_before = np.maximum.accumulate(sizes)
    return np.asarray(sizes <= np.minimum(MANY_ROUNDINGS * largest_before, ZERO_DIP * largest_after))
