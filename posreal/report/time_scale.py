"""How long a filter takes to respond, and so which frequencies matter, known without following its response."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from posreal.base.arrays import Complexes, Floats
from posreal.base.exact import lowest_power
from posreal.systems.system import System

# A single pole has all but settled after this many time constants, and each further one as slow adds some.
TIME_CONSTANTS = 6
TIME_CONSTANTS_FOR_EACH_MORE = 2

LOGARITHMIC_POINTS = 350
POINTS_FOR_A_LOBE = 16
MAX_LOBES = 32
LOWEST_FREQUENCY = 0.01  # in cycles while the filter settles
NYQUIST = 0.5
SLOW_POLE_RATIO = 10  # poles that take this many times as long as the lobes' delay call for a logarithmic axis
RESONANCES = 4  # those of the slowest pairs get points of their own
ACROSS_RESONANCE = np.sinh(np.linspace(-5, 5, 41))  # in half-widths from its top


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

    def frequencies(self, poles: Complexes) -> tuple[Floats, bool]:
        """Where the frequency response has its features, in cycles a sample, and whether those span many decades.

        They end where the lobes would be too many to tell apart.
        """
        is_logarithmic = self.settling > SLOW_POLE_RATIO * self.echo
        lowest = LOWEST_FREQUENCY / self.settling if is_logarithmic else 0
        highest = min(NYQUIST, MAX_LOBES / self.echo)
        grids = [_resonances(poles), np.linspace(0, highest, MAX_LOBES * POINTS_FOR_A_LOBE + 1)]
        if is_logarithmic:
            grids.append(np.geomspace(lowest, highest, LOGARITHMIC_POINTS))
        frequencies = np.unique(np.concatenate(grids))
        return frequencies[(lowest <= frequencies) & (frequencies <= highest)], is_logarithmic


def _echo(system: System) -> int:
    if system.large_network:
        return len(system.poles)
    polynomials = [poly for ratio in system.transfer.ratios for poly in (ratio.num, ratio.den) if poly != 0]
    return max(1, *(int(poly.degree()) - lowest_power(poly) for poly in polynomials))


def _resonances(poles: Complexes) -> Floats:
    """Frequencies across the peaks of the slowest poles that are not at DC."""
    upper = np.unique(poles[(poles.imag > 0) | (poles.real < 0) & (poles.imag == 0)])
    slowest = upper[np.argsort(-abs(upper))[:RESONANCES]]
    angles = abs(np.angle(slowest)) + np.outer(ACROSS_RESONANCE, 1 - abs(slowest))
    return np.asarray(angles.ravel() / (2 * np.pi))
