"""How long a filter takes to respond, known without following its response."""

from __future__ import annotations

import math
from typing import NamedTuple

from posreal.base.exact import lowest_power
from posreal.systems.system import System

# A single pole has all but settled after this many time constants, and each further one as slow adds some.
TIME_CONSTANTS = 6
TIME_CONSTANTS_FOR_EACH_MORE = 2


class TimeScale(NamedTuple):
    """Both are in samples."""

    settling: int  # until a step response has visibly ended
    echo: int  # the longest lag between two terms of a numerator or a denominator; no lobe is narrower than 1 / echo

    @classmethod
    def of(cls, system: System) -> TimeScale:
        """Of a stable discrete filter."""
        poles = system.poles
        time_constants = 1 / (1 - abs(poles[(poles != 0) & (poles.imag >= 0)]))
        slowest = time_constants.max(initial=0)
        # Poles that are alike only in radius, as a comb's are, act side by side and do not add up.
        in_series = (1 / abs(1 - poles[poles != 0])).sum()
        decay = TIME_CONSTANTS * slowest + TIME_CONSTANTS_FOR_EACH_MORE * max(0, in_series - slowest)
        return cls(len(poles) + system.advance + math.ceil(decay), _echo(system))


def _echo(system: System) -> int:
    if system.large_network:
        return len(system.poles)
    polynomials = [poly for ratio in system.transfer.ratios for poly in (ratio.num, ratio.den) if poly != 0]
    return max(1, *(int(poly.degree()) - lowest_power(poly) for poly in polynomials))
