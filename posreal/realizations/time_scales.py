"""A filter with poles very near z = 1, as a sum of parts that the methods can realize in doubles.

Put z = 1 - leak + leak * w, which is exact. With a small enough leak, slow poles are as far from w = 1 as any others.
If (A, B, C) realizes a part in w, then (I - leak (I - A), leak B, C) realizes it in z, and is nonnegative too.
Poles of very different speed need different leaks, so partial fractions first sort them into groups.

Source: posreal's own. It is the change of variable of the method `leaky`, made before anything is rounded.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
from flint import fmpq_poly
from scipy import sparse

from posreal.base.arrays import Complexes, Floats
from posreal.base.exact import polynomial_product
from posreal.systems.transfer import Ratio, Transfer, roots
from posreal.systems.transfer.factors import with_roots
from posreal.systems.transfer.poles import NEAR_CIRCLE, is_near_circle

from .methods.modal.carrier_costs import least_leak
from .network import Network, after_delay_line, parallel, static
from .rails import for_input_rails, with_taps

# A pole that is near the unit circle counts as slow if it is within this distance of 1.
SLOW_DISTANCE = 2.0**-8
# The leak is within these multiples of the least that keeps a group stable. The larger, the fewer states a pair needs.
LEAST_ROOM = 4
MOST_ROOM = 64
# Within those limits, the leak leaves this gap between the poles in w and the unit circle.
WANTED_GAP = 1e-4
# A group is cut in two if the gap is smaller than this, and its poles' distances from 1 differ by over this factor.
LEAST_GAP = 1e-5
LEAST_SPREAD = 4


@dataclass(frozen=True, eq=False)
class Part:
    """The terms of one group of poles."""

    in_z: Transfer
    leak: float  # a power of two

    @property
    def in_w(self) -> Transfer:
        leak = Fraction(self.leak)
        return self.in_z.map(lambda ratio: ratio.substituted(leak, 1 - leak))

    def restored(self, network: Network) -> Network:
        """A network for `in_z`, from one for `in_w`."""
        if self.leak == 1:
            return network
        leaks = self.leak * network.own_leaks()
        from_others = self.leak * (network.A - sparse.diags_array(network.A.diagonal()))
        return replace(network, A=from_others + sparse.diags_array(1 - leaks), B=self.leak * network.B, leaks=leaks)


def has_slow_poles(poles: Complexes) -> bool:
    """Whether some poles are too near the unit circle for doubles, and all of those are near 1."""
    near = poles[abs(poles) >= 1 - NEAR_CIRCLE]
    return is_near_circle(poles) and bool(abs(1 - near).max() < SLOW_DISTANCE)


def parts_of(tail: Transfer) -> list[Part]:
    """For a stable and strictly proper filter, the slowest first."""
    groups = _groups(tail.poles[np.argsort(abs(1 - tail.poles))])
    cuts = np.array([math.sqrt(abs(1 - slower[-1]) * abs(1 - faster[0])) for slower, faster in pairwise(groups)])
    terms = [_by_group(ratio, cuts) for ratio in tail.ratios]
    return [
        Part(tail.with_ratios([of_ratio[number] for of_ratio in terms]), _leak(group))
        for number, group in enumerate(groups)
    ]


def assembled(samples: Floats, networks: Sequence[Network]) -> Network:
    """The network whose response is `samples`, [time][output][input], and then the sum of those of `networks`."""
    signed = []
    for network in networks:
        C, D = network.signed_outputs()
        signed.append(replace(network, C=C, D=D, output="direct"))
    tail = parallel(signed) if signed else static(np.zeros(samples.shape[1:]))
    whole = after_delay_line(for_input_rails(samples, tail), tail).pruned()
    return with_taps(whole, whole.C, whole.D)


def _groups(poles: Complexes) -> list[Complexes]:
    """Of poles in order of their distance from 1. Each cut is at the widest step, where the terms cancel least."""
    distances = abs(1 - poles)
    is_resolved = _gap(poles) / _leak(poles) >= LEAST_GAP
    if is_resolved or distances[-1] <= LEAST_SPREAD * distances[0]:
        return [poles]
    cut = 1 + int(np.argmax(distances[1:] / distances[:-1]))
    return _groups(poles[:cut]) + _groups(poles[cut:])


def _gap(poles: Complexes) -> float:
    return float(1 - abs(poles).max())


def _leak(poles: Complexes) -> float:
    least = least_leak(poles.tolist())
    leak = np.clip(_gap(poles) / WANTED_GAP, LEAST_ROOM * least, MOST_ROOM * least)
    return float(min(1, 2.0 ** math.ceil(math.log2(leak))))


def _by_group(ratio: Ratio, cuts: Floats) -> list[Ratio]:
    """Partial fractions: one for the poles between each two of these distances from 1."""

    def groups_of(factor: fmpq_poly) -> set[int]:
        return {int(np.searchsorted(cuts, abs(1 - complex(root)))) for root in roots(factor)}

    # A factor whose roots fall into several groups has no exact parts, so those roots are rounded far beyond doubles.
    straddling = {str(factor): roots(factor) for factor, _ in ratio.factors if len(groups_of(factor)) > 1}
    if straddling:
        ratio = with_roots(ratio, straddling)

    terms = []
    for group in range(len(cuts) + 1):
        own = [(factor, count) for factor, count in ratio.factors if groups_of(factor) == {group}]
        den = polynomial_product(factor**count for factor, count in own)
        _, inverse_of_others, _ = (ratio.den // den).xgcd(den)
        terms.append(Ratio(ratio.num * inverse_of_others % den, den, tuple(factor for factor, _ in own)))
    return terms
