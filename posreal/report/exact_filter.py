"""The user's discrete filter at chosen frequencies and samples, as closely as a chart needs, and quickly if long."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from flint import fmpq_poly

from posreal.base.arrays import Array, Complexes, Floats
from posreal.base.exact import float_coefficients
from posreal.datapath.step_response import step_response
from posreal.systems.system import System
from posreal.systems.transfer import Ratio
from posreal.systems.transfer.ratio import divide_out

# A longer numerator is evaluated in doubles.
MAX_EXACT_TAPS = 256
# Leaping to a chart's samples takes as long, for each pole, as following this many samples. A comb has many poles.
SAMPLES_WORTH_A_POLE = 2000
MAX_SUMMED_SAMPLES = 1_000_000
ZERO_AT_DC = fmpq_poly([-1, 1])


def filter_response(system: System, points: Complexes) -> Complexes:
    """[point][output][input], on the unit circle. An improper filter is delayed by its advance."""
    if system.large_network:
        return system.response(points)
    ratios = system.transfer.delayed(system.advance).ratios
    return np.transpose([_ratio_response(ratio, points) for ratio in ratios]).reshape(-1, *system.shape)


def filter_step(system: System, samples: Array) -> Floats:
    """[sample][output]: the response to a unit step on input 0, at these sample numbers."""
    feedback_order = int(np.count_nonzero(system.poles))
    length = int(samples.max()) + 1
    if length <= min(SAMPLES_WORTH_A_POLE * feedback_order, MAX_SUMMED_SAMPLES):
        return np.cumsum(system.impulse(length)[:, :, 0], axis=0, dtype=np.longdouble)[samples].astype(float)
    if system.large_network or feedback_order:
        return step_response(system, samples)[:, :, 0]
    steps = []
    for (ratio,) in system.transfer.column(0).delayed(system.advance).entries:
        taps, _, lag = _factored(ratio)
        sums = np.cumsum(np.r_[0, taps], dtype=np.longdouble)
        steps.append(sums[np.clip(samples - lag + 1, 0, len(taps))])
    return np.array(steps, float).T


def _ratio_response(ratio: Ratio, points: Complexes) -> Complexes:
    if len(ratio.num) <= MAX_EXACT_TAPS and ratio.delay <= MAX_EXACT_TAPS:
        return ratio.response(points, "z")
    taps, rest, lag = _factored(ratio)
    logs = np.log(points)
    return np.asarray(taps_response(taps, logs) * np.exp(-lag * logs) * rest.response(points, "z"))


# The header, the page and its charts all ask for it.
@lru_cache(maxsize=4)
def _factored(ratio: Ratio) -> tuple[Floats, Ratio, int]:
    """Taps by powers of z^-1, a short ratio and a delay, whose product is `ratio`."""
    # Beside a slow pole, a zero at z = 1 leaves less of the numerator than doubles would get wrong.
    num, zeros_at_dc = (ratio.num, 0) if ratio.is_finite else divide_out(ratio.num, ZERO_AT_DC)
    rest = Ratio(ZERO_AT_DC**zeros_at_dc, ratio.den.right_shift(ratio.delay))
    return float_coefficients(num)[::-1], rest, ratio.delay - int(num.degree())


def taps_response(taps: Floats, logs: Complexes) -> Complexes:
    """sum(taps[n] z^-n) for each log z. With n = row * width + column, that is one product of matrices."""
    width = math.isqrt(len(taps)) + 1
    table = np.pad(taps, (0, width * width - len(taps))).reshape(width, width)
    lags = np.arange(width)
    within_rows = np.exp(-np.outer(lags, logs))
    of_rows = np.exp(-np.outer(lags * width, logs))
    row_sums = table @ within_rows.real + 1j * (table @ within_rows.imag)
    return np.asarray((of_rows * row_sums).sum(axis=0))
