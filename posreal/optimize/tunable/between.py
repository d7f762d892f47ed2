"""Filters between two others, for sizing a tunable core, checking it and drawing its range."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise, zip_longest

import numpy as np
from flint import fmpq_poly

from posreal.base.exact import polynomial_product, rational
from posreal.systems.system import System, discrete_system
from posreal.systems.transfer import Ratio, Transfer

from .anatomy import Anatomy

# Of the way from one filter to the next. They are no round numbers, so that their weights are none either.
PARTS = (0.29, 0.68)


def filters_between(given: Sequence[Anatomy], *, as_windows: bool) -> list[System]:
    """Some between each filter and the next. Time scales are interpolated in their logarithm."""
    ratios = [_between(first, second, part, as_windows) for first, second in pairwise(given) for part in PARTS]
    return [discrete_system(Transfer.of("z", ratio)) for ratio in ratios if ratio]


def _between(first: Anatomy, second: Anatomy, part: float, as_windows: bool) -> Ratio | None:
    gain = rational(first.dc_gain + part * (second.dc_gain - first.dc_gain))
    if as_windows:
        assert first.windows and second.windows
        pairs = zip_longest(first.windows[0], second.windows[0], fillvalue=1)
        lengths = [round(_geometric(*pair, part)) for pair in pairs]
        num = polynomial_product(fmpq_poly([1] * length) / length for length in lengths)
        return Ratio(num * gain, fmpq_poly([1]).left_shift(num.degree()))
    if not (first.feedback_order or second.feedback_order):
        ends = ((first.ratio, 1 - rational(part)), (second.ratio, rational(part)))
        return sum((Ratio(ratio.num * share, ratio.den) for ratio, share in ends), Ratio.zero())
    if not (first.feedback_order and second.feedback_order):
        return None
    if first.all_pole_delay is not None and second.all_pole_delay is not None:
        gaps = [_geometric(*pair, part) for pair in zip_longest(first.lag_gaps, second.lag_gaps, fillvalue=1.0)]
        factors = tuple(fmpq_poly([rational(gap) - 1, 1]) for gap in gaps)
        den = polynomial_product(factors).left_shift(first.all_pole_delay)
        return Ratio(fmpq_poly([gain * den(1)]).left_shift(len(gaps)), den, factors)
    if first.delays:
        return None
    return _warped(first.ratio, (_speed(second) / _speed(first)) ** part)


def _geometric(first: float, second: float, part: float) -> float:
    return float(first * (second / first) ** part)


def _speed(anatomy: Anatomy) -> float:
    """The geometric mean of the poles' natural frequencies, under the bilinear map."""
    return math.exp(np.mean([math.log(abs(gap / (2 - gap))) for gap in anatomy.gaps]))


def _warped(ratio: Ratio, speedup: float) -> Ratio:
    """With all frequencies scaled under the bilinear map, as a Butterworth filter's are."""
    factor = Fraction(speedup)
    shift = rational((1 - factor) / (1 + factor))
    above, below = fmpq_poly([-shift, 1]), fmpq_poly([1, -shift])

    def substituted(poly: fmpq_poly) -> fmpq_poly:
        terms = (poly[power] * above**power * below ** (ratio.degree - power) for power in range(ratio.degree + 1))
        return sum(terms, fmpq_poly())

    return Ratio(substituted(ratio.num), substituted(ratio.den))
