"""How long a filter takes to forget its past, without following its response to the end."""

from __future__ import annotations

import math
from bisect import bisect_left
from itertools import islice
from typing import NamedTuple

import numpy as np
from flint import ctx, fmpq, fmpq_poly

from posreal.base.arrays import Floats
from posreal.systems.system import System
from posreal.systems.transfer import Ratio, Transfer
from posreal.systems.transfer.balls import PRECISION
from posreal.systems.transfer.ratio import MAX_GUARD_BITS

from .step_response import step_response

# The answer for a filter that never settles, or no sooner.
NEVER = 2**62
# Binary places of the samples from which the modes are found, and those added for each pole.
PLACES = 256
PLACES_PER_POLE = 64


class _Decay(NamedTuple):
    """Samples of at most size * binomial(k, power) * (1 - gap)^(k - power) at one output, for k = 0, 1, ..."""

    output: int
    size: float
    gap: float
    power: int

    def sum_from(self, k: int) -> float:
        """As a part of the whole sum, this is the chance of at most `power` hits in k tries that hit with `gap`."""
        if self.gap <= 0:
            return math.inf
        chance = 1.0
        if self.gap < 1:
            hits = range(min(self.power, k) + 1)
            log_miss = math.log1p(-self.gap)
            chance = sum(math.comb(k, i) * self.gap**i * math.exp((k - i) * log_miss) for i in hits)
        return self.size * chance / self.gap ** (self.power + 1)


def tail_sums(impulse: Floats) -> Floats:
    """[sample][output]: the 1-norm of an impulse response [sample][output][input] from that sample on."""
    sizes = abs(impulse[::-1]).sum(axis=2)
    return np.cumsum(sizes, axis=0)[::-1]


class ModalTail:
    """A bound on the 1-norm of all of an impulse response from some sample on. It adds the sizes of the modes."""

    def __init__(self, system: System) -> None:
        self._outputs, inputs = system.shape
        if system.large_network:
            self._start = 1
            self._decays = _slowest_decay(system)
        else:
            transfer = system.transfer.delayed(system.advance)
            self._start = transfer.delay + 1
            self._decays = []
            for number, ratio in enumerate(transfer.ratios):
                self._decays += _decays(_from_sample(ratio, self._start), output=number // inputs)
        self._head_sums = tail_sums(system.impulse(self._start))

    def first_below(self, limit: float) -> int:
        """The first sample from which every output's 1-norm is below `limit`."""
        return bisect_left(range(NEVER), True, key=lambda sample: self._from(sample) < limit)

    def _from(self, sample: int) -> float:
        sums = self._head_sums[sample].copy() if sample < self._start else np.zeros(self._outputs)
        for decay in self._decays:
            sums[decay.output] += decay.sum_from(max(0, sample - self._start))
        return float(sums.max())


def _from_sample(ratio: Ratio, start: int) -> Ratio:
    """The ratio whose samples 1, 2, ... are this one's from `start` on, where no pole at 0 is left.

    Its numerator comes from rounded samples, since exact ones grow longer with every sample of a long window.
    """
    den = ratio.den.right_shift(ratio.delay)
    order = int(den.degree())
    places = PLACES + min(PLACES_PER_POLE * order, MAX_GUARD_BITS) + int(ratio.num.denom().bit_length())
    samples = [fmpq(sample, 1 << places) for sample in islice(ratio.series(places), start, start + order)]
    num = (fmpq_poly(samples[::-1]) * den).right_shift(order)
    return Ratio(num, den, ratio.hints)


def _decays(ratio: Ratio, output: int) -> list[_Decay]:
    decays = []
    for mode in Transfer.of("z", ratio).modes:
        with ctx.workprec(PRECISION):
            gap = float(1 - abs(mode.ball))
        poles = 1 if mode.is_real else 2
        for power, residue in enumerate(mode.residues.ravel().tolist()):
            decays.append(_Decay(output, poles * abs(residue), gap, power))
    return decays


def _slowest_decay(system: System) -> list[_Decay]:
    """A large network has no exact modes. As an estimate, all of its gain decays at the rate of its slowest pole."""
    gap = 1 - float(abs(system.poles).max())
    if gap <= 0:
        return [_Decay(0, 1.0, gap, 0)]
    gains = abs(step_response(system, [NEVER])[0]).sum(axis=1)
    return [_Decay(output, gain * gap, gap, 0) for output, gain in enumerate(gains.tolist())]
