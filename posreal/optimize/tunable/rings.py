"""A ring of weighted means, which holds a pair of poles or a negative one.

The ring has m lags of one weight w, each of which follows the one before. The first follows a state that mixes
a part g of the last into the ring's feed. So its poles are the roots of

    z (z - 1 + w)^m = g w^m,

and w and g can put a pair anywhere that m allows. The taps cancel the other roots.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple


class Ring(NamedTuple):
    weight: float  # w
    feedback: float  # g


def ring_for(gap: complex, size: int, most_feedback: float) -> Ring | None:
    """The weights with which so many lags have the pole 1 - `gap`, if there are any."""
    pole = 1 - gap
    if gap.imag == 0:
        ring = _with_weight(gap, size, 1.0)
        return ring if size % 2 and ring.feedback <= most_feedback else None
    # The angles on the left add up to whole turns. With more than one, slower roots come before the pair.
    for turns in range(1, size // 2 + 2):
        angle = (2 * math.pi * turns - cmath.phase(pole)) / size
        if cmath.phase(pole) <= angle < cmath.phase(-gap):
            ring = _with_weight(gap, size, gap.real + pole.imag / math.tan(angle))
            if ring.feedback <= most_feedback:
                return ring
    return None


def _with_weight(gap: complex, size: int, weight: float) -> Ring:
    growth = abs(weight - gap) / weight
    # The power could overflow, and any feedback from 1 up is refused.
    return Ring(weight, abs(1 - gap) * min(growth, 2.0) ** size)


def is_within_pace(ring: Ring, size: int, gap: float) -> bool:
    """Whether the ring's slowest root, which is real, is at least `gap` below 1."""
    return gap < ring.weight and (1 - gap) * (1 - gap / ring.weight) ** size >= ring.feedback


def damping(gap: complex) -> float:
    """1 - |1 - gap|, without cancellation."""
    return (2 * gap.real - abs(gap) ** 2) / (1 + abs(1 - gap))


def pole_shift(gap: complex, size: int, ring: Ring) -> float:
    """About the most that the pole moves, for each unit by which both weights are off."""
    pole = 1 - gap
    from_centre = ring.weight - gap
    by_pole = 1 / pole + size / from_centre
    by_weight = size / from_centre - size / ring.weight
    return (abs(by_weight) + 1 / ring.feedback) / abs(by_pole)
