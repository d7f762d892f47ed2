"""The carrier of a stable pole pair that costs least in hardware."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from posreal.base.arrays import Floats

from .carriers import Carrier, ring_carrier, smallest_carrier

# The width of a signal before the bits that rails larger than their difference add. It only ranks carriers.
WIDTH = 18
# The parts of the gap between pole and unit circle that a carrier may be asked to leave open.
MARGINS = (0.05, 0.2, 0.4, 0.6)

Cost = Callable[[Carrier, complex], float]


def adder_bits(carrier: Carrier, pole: complex) -> float:
    """About the logic cells of a parallel shift-and-add core, with a tap on each cell."""
    width = _width(carrier, pole)
    product = width / 6  # a third of the bits are digits, and truncation halves their terms
    terms = np.bincount(carrier.targets, np.minimum(digits(carrier.shares), product), carrier.size)
    return float(width * (np.maximum(terms - 1, 1).sum() + carrier.size * product))


def serial_steps(carrier: Carrier, pole: complex) -> float:
    """About the cycles of a serial core, times its width."""
    return (np.count_nonzero(carrier.shares) + carrier.size) * _width(carrier, pole)


def _width(carrier: Carrier, pole: complex) -> float:
    return WIDTH + math.log2(max(1, carrier.swing * (1 - abs(pole))))


def digits(values: Floats) -> Floats:
    """How many signed powers of two each takes."""
    mantissas = np.ldexp(np.frexp(values)[0], 53).astype(np.int64)
    return np.asarray(np.bitwise_count(mantissas ^ (3 * mantissas)), float)


def cheapest_carrier(pole: complex, cost: Cost) -> Carrier:
    return min(_carriers(pole), key=lambda carrier: cost(carrier, pole))


@lru_cache(maxsize=32)
def _carriers(pole: complex) -> list[Carrier]:
    found = [smallest_carrier(pole, 1 - margin * (1 - abs(pole))) for margin in MARGINS]
    least = found[0].size
    sizes = np.unique(np.r_[least + np.arange(4), least * np.array([1.1, 1.2, 1.4, 1.7, 2])].astype(int))
    if least <= 4 and (square := ring_carrier(pole, 4)).swing < math.inf:
        found.append(square)  # its shares are the pole's own real and imaginary parts, which are often short
    loops = (_loop(pole, diagonal) for size in sizes for diagonal in _diagonals(pole, size))
    return found + [loop for loop in loops if loop]


def short_diagonals(poles: list[complex]) -> list[float]:
    """The largest few d of at most three digits for which the disc from 2d - 1 to 1 holds the poles, and 0."""
    narrowest = max(abs(1 - pole) ** 2 / (2 * (1 - pole.real)) for pole in poles)
    leaks = [leak for k in range(40, -1, -1) for leak in (0.75 / 2**k, 1 / 2**k) if leak > narrowest]
    return sorted({1 - leak for leak in leaks[:4]} | {0.0})


def _diagonals(pole: complex, size: int) -> Iterator[Floats]:
    """Some cells keep a short share of their contents; the rest, first or last, are plain delays."""
    yield np.zeros(size)
    for kept in short_diagonals([pole])[1:]:
        yield np.full(size, kept)
        for count in {round(size * part) for part in (0.25, 0.5, 0.75)} - {size}:
            diagonal = np.where(np.arange(size) < count, kept, 0.0)
            yield from (diagonal, diagonal[::-1])


def binary_links(links: Floats) -> Floats:
    """Powers of two whose running product stays within a factor of 1.5 of that of `links`."""
    levels = np.r_[0, np.cumsum(np.log2(links))]
    return np.asarray(np.exp2(np.diff(levels.round())))


def _loop(pole: complex, diagonal: Floats) -> Carrier | None:
    """A chain whose links are powers of two, fed back from its last cell and one other: two long coefficients."""
    size, leaks = len(diagonal), 1 - diagonal
    with np.errstate(all="ignore"):
        # With each cell at unit gain, the feedback must give sum(f * gains) = 1, and is stable if sum(f) < 1.
        gains = np.cumprod(leaks / (pole - diagonal))
        cross = (gains[:-1].conj() * gains[-1]).imag
        inner, last = gains[-1].imag / cross, -gains[:-1].imag / cross
        totals = np.where((inner >= 0) & (last > 0), inner + last, np.inf)
    tap = int(totals.argmin())
    if not totals[tap] < 1 - 1e-9:
        return None
    feedback = np.zeros(size)
    feedback[[tap, -1]] = inner[tap], last[tap]
    # What a cell is worth is what it will still send back to the first.
    cells = np.cumsum((feedback * gains)[::-1])[::-1] * leaks[0] / ((pole - diagonal) * gains)
    cells[0] = 1
    swing = abs(cells).sum() / (leaks[0] * (1 - totals[tap]))
    links = binary_links(leaks[1:])
    scales = np.r_[1, np.cumprod(links / leaks[1:])]
    feedback *= leaks[0] / scales
    own, feedback[0] = diagonal + feedback[0] * (np.arange(size) == 0), 0
    every = np.arange(size)
    shares = np.r_[own, links, feedback]
    sources, targets = np.r_[every, every[:-1], every], np.r_[every, every[1:], 0 * every]
    return Carrier(cells / scales, sources[shares > 0], targets[shares > 0], shares[shares > 0], swing)
