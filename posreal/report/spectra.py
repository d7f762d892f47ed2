"""Frequency responses at chosen points of the unit circle, in time linear in the number of taps."""

from __future__ import annotations

import math

import numpy as np
from flint import fmpq_poly

from posreal.base.arrays import Complexes, Floats
from posreal.base.exact import float_coefficients
from posreal.systems.system import System
from posreal.systems.transfer import Ratio
from posreal.systems.transfer.ratio import divide_out

# A longer numerator is evaluated in doubles.
MAX_EXACT_TAPS = 256
ZERO_AT_DC = fmpq_poly([-1, 1])


def filter_response(system: System, points: Complexes, outputs: int) -> Complexes:
    """[point][output], from input 0 to the first `outputs` outputs. An improper filter is delayed by its advance."""
    if system.large_network:
        return system.response(points)[:, :outputs, 0]
    ratios = system.transfer.column(0).delayed(system.advance).ratios[:outputs]
    return np.transpose([_ratio_response(ratio, points) for ratio in ratios])


def _ratio_response(ratio: Ratio, points: Complexes) -> Complexes:
    if len(ratio.num) <= MAX_EXACT_TAPS and ratio.delay <= MAX_EXACT_TAPS:
        return ratio.response(points, "z")
    if ratio.num == 0:
        return np.zeros_like(points)
    # Beside a slow pole, a zero at z = 1 leaves less of the numerator than doubles would get wrong.
    num, zeros_at_dc = (ratio.num, 0) if ratio.is_finite else divide_out(ratio.num, ZERO_AT_DC)
    rest = Ratio(ZERO_AT_DC**zeros_at_dc, ratio.den.right_shift(ratio.delay))
    logs = np.log(points)
    taps = float_coefficients(num)[::-1]
    lag = ratio.delay - int(num.degree())
    return np.asarray(taps_response(taps, logs) * np.exp(-lag * logs) * rest.response(points, "z"))


def taps_response(taps: Floats, logs: Complexes) -> Complexes:
    """sum(taps[n] z^-n) for each log z. With n = row * width + column, that is one product of matrices."""
    width = math.isqrt(len(taps)) + 1
    table = np.pad(taps, (0, width * width - len(taps))).reshape(width, width)
    lags = np.arange(width)
    within_rows = np.exp(-np.outer(lags, logs))
    of_rows = np.exp(-np.outer(lags * width, logs))
    row_sums = table @ within_rows.real + 1j * (table @ within_rows.imag)
    return np.asarray((of_rows * row_sums).sum(axis=0))
