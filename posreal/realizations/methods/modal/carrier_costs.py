"""The carrier of a stable pole pair that costs least in hardware.

The choice is among the smallest carriers and, a little larger, chains with few long coefficients. Those chains and the
costs are posreal's own. The costs only rank carriers; they do not predict a core's size.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from posreal.base.arrays import Complexes, Floats
from posreal.base.tolerances import TIE

from .carriers import Carrier, ring_carrier, smallest_carrier

# The width of a signal, before the bits that rails larger than their difference add.
USUAL_WIDTH = 18
# A third of a long coefficient's bits are digits, and truncation halves the width of their terms.
BITS_PER_ADDER = 6
# The parts of the gap between pole and unit circle that a carrier may be asked to leave open.
MARGINS = (0.05, 0.2, 0.4, 0.6)
# The sizes of the chains that are tried: that of the smallest carrier plus these, and times these.
EXTRA_STATES = (0, 1, 2, 3)
SIZE_FACTORS = (1.1, 1.2, 1.4, 1.7, 2)
# The parts of a chain whose states keep some of their contents, besides none and all.
KEEPING_PARTS = (0.25, 0.5, 0.75)
# What a state may lose each step, smallest first: numbers of one or two digits.
SHORT_LEAKS = tuple(mantissa / 2**shift for shift in range(40, -1, -1) for mantissa in (0.75, 1))
LEAKS_TRIED = 4
# The size of the ring whose shares are the pole's own real and imaginary parts, which are often short.
SQUARE = 4

Cost = Callable[[Carrier, complex], float]


def adder_bits(carrier: Carrier, pole: complex) -> float:
    """About the logic cells of a parallel shift-and-add core, with a tap on each state."""
    width = _width(carrier, pole)
    long_product = width / BITS_PER_ADDER
    terms_of_share = np.minimum(digits(carrier.shares), long_product)
    terms_of_state = np.bincount(carrier.targets, terms_of_share, carrier.size)
    # A state with a single term has no adder, but its register costs as much.
    state_adders = np.maximum(terms_of_state - 1, 1).sum()
    tap_adders = carrier.size * long_product
    return float(width * (state_adders + tap_adders))


def serial_steps(carrier: Carrier, pole: complex) -> float:
    """About the cycles of a serial core, one for each share and each tap, times its width."""
    return (np.count_nonzero(carrier.shares) + carrier.size) * _width(carrier, pole)


def _width(carrier: Carrier, pole: complex) -> float:
    """The usual width, plus the bits by which the contents outgrow the number that they stand for."""
    return USUAL_WIDTH + math.log2(max(1, carrier.swing * (1 - abs(pole))))


def digits(values: Floats) -> Floats:
    """How many signed powers of two each takes."""
    fractions, _ = np.frexp(values)
    mantissas = np.ldexp(fractions, sys.float_info.mant_dig).astype(np.int64)
    # The shortest signed form of m has a digit for each bit in which m and 3 m differ.
    return np.asarray(np.bitwise_count(mantissas ^ (3 * mantissas)), float)


def cheapest_carrier(pole: complex, cost: Cost) -> Carrier:
    """For a stable pole above the real axis."""
    return min(_candidates(pole), key=lambda carrier: cost(carrier, pole))


@lru_cache(maxsize=32)
def _candidates(pole: complex) -> list[Carrier]:
    gap = 1 - abs(pole)
    carriers = [smallest_carrier(pole, 1 - margin * gap) for margin in MARGINS]
    least = carriers[0].size

    if least <= SQUARE:
        square = ring_carrier(pole, SQUARE)
        if math.isfinite(square.swing):
            carriers.append(square)

    sizes = {least + extra for extra in EXTRA_STATES} | {int(least * factor) for factor in SIZE_FACTORS}
    for size in sorted(sizes):
        for diagonal in _diagonals(pole, size):
            chain = _chain_carrier(pole, diagonal)
            if chain is not None:
                carriers.append(chain)
    return carriers


def least_leak(poles: list[complex], radius: float = 1) -> float:
    """The least t for which the disc of radius t around radius - t holds the poles.

    A nonnegative matrix with that spectral radius and radius - t all along its diagonal has its eigenvalues there.
    """
    return max(abs(radius - pole) ** 2 / (2 * (radius - pole.real)) for pole in poles)


def short_diagonals(poles: list[complex]) -> list[float]:
    """0, and the largest few shares of up to three digits that the states of a stable chain for the poles can keep."""
    least = least_leak(poles)
    leaks = [leak for leak in SHORT_LEAKS if leak > least]
    return sorted({0.0} | {1 - leak for leak in leaks[:LEAKS_TRIED]})


def _diagonals(pole: complex, size: int) -> Iterator[Floats]:
    """Some states keep a short share of their contents; the rest, first or last, are plain delays."""
    yield np.zeros(size)
    counts = {round(size * part) for part in KEEPING_PARTS} - {size}
    for kept in short_diagonals([pole])[1:]:
        yield np.full(size, kept)
        for count in counts:
            diagonal = np.where(np.arange(size) < count, kept, 0.0)
            yield diagonal
            yield diagonal[::-1]


def binary_links(links: Floats) -> tuple[Floats, Floats]:
    """Powers of two to replace the links of a chain, and the factor by which that scales each state.

    No factor is further than sqrt(2) from 1.
    """
    levels = np.r_[0, np.cumsum(np.log2(links))]
    powers_of_two = np.exp2(np.diff(levels.round()))
    scales = np.r_[1, np.cumprod(powers_of_two / links)]
    return powers_of_two, scales


def _chain_carrier(pole: complex, diagonal: Floats) -> Carrier | None:
    """A chain whose links are powers of two, fed back from its last state and one other: two long coefficients.

    State k keeps diagonal[k] of its contents. It is first worked out as taking leaks[k] = 1 - diagonal[k] of the state
    before, which gives it a DC gain of 1. None if no such chain is stable.
    """
    size = len(diagonal)
    leaks = 1 - diagonal
    with np.errstate(all="ignore"):
        # From the chain's input to each state, at the pole.
        gains: Complexes = np.cumprod(leaks / (pole - diagonal), dtype=complex)
    feedback = _two_tap_feedback(gains)
    if feedback is None:
        return None

    # What a state is worth is what it will still send back to the first.
    still_to_send = np.cumsum((feedback * gains)[::-1])[::-1]
    worths = still_to_send * leaks[0] / ((pole - diagonal) * gains)
    worths[0] = 1
    swing = abs(worths).sum() / (leaks[0] * (1 - feedback.sum()))

    links, scales = binary_links(leaks[1:])
    feedback *= leaks[0] / scales
    # Feedback from the first state is part of what that state keeps.
    kept = diagonal.copy()
    kept[0] += feedback[0]
    feedback[0] = 0

    states = np.arange(size)
    shares = np.r_[kept, links, feedback]
    sources = np.r_[states, states[:-1], states]
    targets = np.r_[states, states[1:], np.zeros(size, int)]
    used = shares > 0
    return Carrier(worths / scales, sources[used], targets[used], shares[used], swing)


def _two_tap_feedback(gains: Complexes) -> Floats | None:
    """Feedback f >= 0 from the last state and one other, with sum(f * gains) = 1, which makes the pole an eigenvalue.

    It is the one with the least sum(f). None unless that is below 1, as a stable chain needs.
    """
    with np.errstate(all="ignore"):
        # Cramer's rule, for each choice of the other state.
        determinants = (gains[:-1].conj() * gains[-1]).imag
        from_other = gains[-1].imag / determinants
        from_last = -gains[:-1].imag / determinants
        usable = (from_other >= 0) & (from_last > 0)
        totals = np.where(usable, from_other + from_last, np.inf)
    other = int(totals.argmin())
    if totals[other] >= 1 - TIE:
        return None
    feedback = np.zeros(len(gains))
    feedback[other] = from_other[other]
    feedback[-1] = from_last[other]
    return feedback
