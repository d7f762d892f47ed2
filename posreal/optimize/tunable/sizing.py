"""The formats with which a tunable core holds some filters, and any like them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from posreal.base.arrays import Floats
from posreal.datapath.specification import Specification
from posreal.datapath.tuning import Layout

from .anatomy import Anatomy
from .fitting import MOST_FEEDBACK, taps_for, weights_for
from .settings import NOISE
from .writer import Formats, window_bits

# The parts of the error budget, for the worst that rounding can do to any setting. The rest is for truncated states.
WEIGHT_SHARE = 0.35
TAP_SHARE = 0.2
PRODUCT_SHARE = 0.05
# Without weights, there are no truncated states either.
TAP_SHARE_ALONE = 0.9
# The dials reach this much further than any of the filters needs.
SLOWER = 1.25
FASTER = 1.25
LARGER_TAP = 1.5
# A ring may stick this many output codes short of a steady input, if a switch then brings the largest taps.
MOST_STUCK = 1.0


@dataclass(frozen=True, eq=False)
class Need:
    """What one filter asks of a core's parts."""

    taps: Floats
    norm: float  # the sum of the magnitudes of its impulse response
    lengths: tuple[int, ...] = ()
    rates: tuple[float, ...] = ()  # the weights of its lags
    sensitivity: float = 0.0

    @classmethod
    def of(cls, anatomy: Anatomy, layout: Layout, norm: float) -> Need:
        if anatomy.windows and layout.windows:
            lengths, gain = anatomy.windows
            return cls(np.array([gain]), norm, lengths)
        weights, sensitivity = weights_for(anatomy, layout)
        rates = [*weights[: layout.lags], *weights[layout.lags :: 2]]
        return cls(taps_for(anatomy, layout, weights)[0], norm, (), tuple(rates), sensitivity)

    @property
    def has_negative_tap(self) -> bool:
        return bool((self.taps < -NOISE * abs(self.taps).max()).any())

    def reach(self, low: int, high: int) -> tuple[float, float]:
        """Of the output, while each source is anywhere in its range."""
        taps = self.taps * math.prod(self.lengths)
        up, down = taps[taps > 0].sum(), taps[taps < 0].sum()
        return up * low + down * high, up * high + down * low


def has_signed_taps(layout: Layout, needs: Sequence[Need]) -> bool:
    return bool(layout.rings) or any(need.has_negative_tap for need in needs)


def least_guard(layout: Layout, needs: Sequence[Need], spec: Specification) -> int:
    if not (layout.lags or layout.rings):
        return 0
    to_round = 1 - math.floor(math.log2(spec.lsb))
    if not layout.rings:
        return max(to_round, 0)
    stuck = max(abs(need.taps).sum() for need in needs) / (1 - MOST_FEEDBACK)
    return max(to_round, _bits_to_bring(stuck / spec.lsb, MOST_STUCK))


def formats_for(layout: Layout, needs: Sequence[Need], spec: Specification, guard: int, spare: int) -> Formats:
    """`spare` bits are added to each weight and each tap."""
    swing = (spec.input.high - spec.input.low) / spec.lsb  # in output codes, at a gain of 1
    formats = Formats(guard=guard)
    has_weights = bool(layout.lags or layout.rings)
    if has_weights:
        fine = _bits_to_bring(SLOWER, min(min(need.rates) for need in needs))
        # A weight is off by up to half its last place, and the error is centred on 0.
        weight_error = max(need.sensitivity * need.norm for need in needs) * swing / 4
        places = _bits_to_bring(weight_error, WEIGHT_SHARE * spec.budget) + spare
        places = max(places, fine + 1)
        # A ring's feedback needs all the places, and a serial core has one multiplier for both.
        zeros = 0 if layout.rings else math.floor(-math.log2(FASTER * max(max(need.rates) for need in needs)))
        formats = replace(formats, fine=fine, places=places, weight_bits=places - max(zeros, 0))
    if layout.all_pole and _is_wiring(needs, spec):
        return formats

    taps = len(needs[0].taps)
    source_bits = spec.input.bits + guard
    if layout.windows:
        lengths = tuple(_longest(needs, place) for place in range(layout.windows))
        formats = replace(formats, lengths=lengths)
        taps = len(spec.rails)
        source_bits = max(window_bits(spec, lengths))
    tap_error = taps * 2.0**source_bits / 4
    tap_places = _bits_to_bring(tap_error, (TAP_SHARE if has_weights else TAP_SHARE_ALONE) * spec.budget) + spare
    kept_places = _bits_to_bring(taps / 2, PRODUCT_SHARE * spec.budget) + spare
    largest = max(abs(need.taps).max() for need in needs) * (LARGER_TAP if taps > 1 else 1)
    magnitude_bits = max(1, math.ceil(math.ldexp(largest / spec.lsb, tap_places - guard) + 1).bit_length())
    return replace(
        formats,
        tap_places=tap_places,
        kept_places=min(kept_places, tap_places),
        most_tap=(1 << magnitude_bits) - 1,
        signed_taps=has_signed_taps(layout, needs) or spec.split,
    )


def _is_wiring(needs: Sequence[Need], spec: Specification) -> bool:
    """Whether the output is bits of the last state."""
    is_power_of_two = math.frexp(spec.lsb)[0] == 1 / 2
    most_difference = PRODUCT_SHARE * spec.budget * spec.lsb / spec.input.magnitude
    return is_power_of_two and spec.lsb <= 1 and all(abs(need.taps[0] - 1) <= most_difference for need in needs)


def _longest(needs: Sequence[Need], place: int) -> int:
    """A power of two, so that the core holds every length that its field can."""
    longest = max(need.lengths[place] for need in needs if place < len(need.lengths))
    return 1 << (longest - 1).bit_length()


def _bits_to_bring(value: float, limit: float) -> int:
    """The fewest halvings after which `value` is at most `limit`."""
    return math.ceil(math.log2(value / limit)) if value > limit else 0
