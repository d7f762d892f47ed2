"""The impulse response of the user's own filter, which every error is measured from."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from flint import fmpq_poly

from posreal.base.arrays import Floats
from posreal.base.errors import NotFoundError
from posreal.base.exact import to_float
from posreal.systems.system import System
from posreal.systems.transfer import Ratio, scaled_float

from .response import EPSILON, MAX_SAMPLES, respond


@dataclass(frozen=True)
class Ideal:
    impulse: Floats  # [sample][output][input]; an improper filter is delayed by its advance
    slack: Floats  # [output]: a bound on the sum of all that `impulse` gets wrong or leaves out

    def span(self, low: int, high: int) -> tuple[float, float]:
        """The least and the greatest output, for inputs from `low` to `high`."""
        up, down = self._sums
        unknown = (self.slack + 4 * EPSILON * (up - down)) * max(high, -low)
        return float((up * low + down * high - unknown).min()), float((up * high + down * low + unknown).max())

    @cached_property
    def _sums(self) -> Floats:
        """Of each output's positive samples, and of its negative ones. A running sum would lose a long, faint tail."""
        outputs = self.impulse.swapaxes(0, 1)
        return np.transpose([(math.fsum(h[h > 0]), math.fsum(h[h < 0])) for h in outputs])


def ideal_response(system: System, bits: int, horizon: int | None) -> Ideal:
    """Long enough that the rest is far below the last of `bits` bits, or else `horizon` samples long."""
    floor = 2.0 ** -(bits + 13)
    if network := system.large_network:
        C, D, drive = network.C.toarray(), network.D.toarray(), network.B.sum(axis=1)
        if (network.A.data < 0).any() or (network.B.data < 0).any():
            raise NotFoundError(f"a state space of order {network.order} must be nonnegative to be built")
        gain = float(abs(system.probe[1]).max())
        response = respond(network.A, network.B, C, D, drive, floor * min(1, gain), horizon)
        return Ideal(response.impulse, response.slack)
    transfer = system.transfer.delayed(system.advance)
    radius = float(abs(system.poles).max(initial=0))
    if horizon is None and radius and math.log(floor) / math.log(radius) > MAX_SAMPLES:
        raise NotFoundError(
            f"a pole at radius {radius:.10f} takes over {MAX_SAMPLES} samples to settle; lower the sample rate"
        )
    # The recursion can magnify its own rounding by up to prod 1 / (1 - |pole|).
    gaps = np.maximum(1 - abs(system.poles), 1 / (horizon or MAX_SAMPLES))
    guard = 160 + min(1024, math.ceil(-np.log2(gaps).sum()))
    entries = [_entry(ratio, guard, floor, horizon) for ratio in transfer.ratios]
    impulse = np.zeros((max(len(samples) for samples, _ in entries), len(entries)))
    for k, (samples, _) in enumerate(entries):
        impulse[: len(samples), k] = samples
    slack = np.reshape([slack for _, slack in entries], system.shape).sum(axis=1)
    if not np.isfinite(slack).all():
        raise NotFoundError("the response outgrows doubles within the horizon; shorten --horizon")
    return Ideal(impulse.reshape(-1, *system.shape), slack)


def _entry(ratio: Ratio, guard: int, floor: float, horizon: int | None) -> tuple[Floats, float]:
    """Any samples g obey h - g = (num - den g) / den, so |h - g| <= |num - den g| |1 / den| in the 1-norm."""
    if ratio.num.is_zero() or (horizon and ratio.den.degree() - ratio.num.degree() >= horizon):
        return np.zeros(1), 0.0
    inverse, residual = _samples(Ratio(fmpq_poly([1]).left_shift(ratio.den.degree()), ratio.den), guard, 0.25, horizon)
    magnification = float(abs(inverse).sum()) / (1 - residual)
    samples, residual = _samples(ratio, guard, floor / magnification, horizon)
    return samples, residual * magnification + EPSILON * float(abs(samples).sum())


def _samples(ratio: Ratio, guard: int, goal: float, horizon: int | None) -> tuple[Floats, float]:
    """Samples g, and a bound on |num - den g| that is below goal * min(1, |g|)."""
    order = ratio.den.degree()
    bits = guard + max(0, int(ratio.num.denom().bit_length() - ratio.num.numer().height_bits()))
    feedback = [abs(to_float(c)) for c in ratio.den.coeffs()[:order]]
    reach = order - next((k for k, c in enumerate(feedback) if c), order)
    series, blocks, length, size = ratio.series(bits), [], 0, 0.0
    last: deque[float] = deque(maxlen=reach)
    while True:
        steps = horizon or max(order + 1, length // 8, 32 * bool(reach))
        blocks.append(np.fromiter((scaled_float(v, bits) for v in islice(series, steps)), float, steps))
        length, size = length + steps, size + float(abs(blocks[-1]).sum())
        last.extend(abs(blocks[-1][-reach:]))
        residual = math.ldexp(2 * length, -bits) + (0 if horizon else sum(feedback) * sum(last))
        if horizon or residual <= goal * min(1, size):
            return np.concatenate(blocks), residual
        if length > MAX_SAMPLES:
            raise NotFoundError(f"the filter takes over {MAX_SAMPLES} samples to settle; lower its sample rate")
