"""The impulse response of the user's own filter, which every error is measured from."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from flint import fmpq_poly

from posreal.base.arrays import Floats, Sparse
from posreal.base.errors import NotFoundError
from posreal.base.exact import to_float
from posreal.base.tolerances import EPSILON, SIGNIFICANT
from posreal.systems.state_space import StateSpace
from posreal.systems.system import System
from posreal.systems.transfer import Ratio, scaled_float

from .beats import NO_LIFT, Lift
from .exact_core import is_lasting
from .response import MAX_SAMPLES, respond
from .slow import SignedSums, SlowFilter

# What is left out of the response is this many bits below the output's last one.
TAIL_BITS = 13
# Binary places of the integers that the response is worked out in, and the most that slow poles can add to them.
GUARD_BITS = 160
MAX_EXTRA_BITS = 1024
# 1 / den only magnifies an error, so it is enough to know its 1-norm to within this part.
ROUGH = 0.25
# The samples come in blocks of at least this many, which grow by this part of all that came before.
LEAST_BLOCK = 32
BLOCK_GROWTH = 1 / 8

# A filter that settles within this many samples is followed sample by sample.
MAX_QUICK_SAMPLES = 2**17
# A setting is wanted within a moment, and a repeated pole takes many times its time constant to follow.
QUICK_SAMPLES_OF_A_SETTING = 2**12
# Strides take a time that grows as the cube of the order. This much of that cube takes as long as one sample.
STRIDES_PER_SAMPLE = 2
MAX_STRIDING_ORDER = 256


@dataclass(frozen=True)
class Ideal:
    impulse: Floats  # [sample][output][input]; an improper filter is delayed by its advance
    slack: Floats  # [output]: a bound on the sum of all that `impulse` gets wrong or leaves out

    def span(self, low: int, high: int) -> tuple[float, float]:
        """The least and the greatest output, for inputs from `low` to `high`."""
        up, down = self._sums
        return _span(up, down, self.slack, low, high)

    @cached_property
    def _sums(self) -> Floats:
        """Of each output's positive samples, and of its negative ones. A running sum would lose a long, faint tail."""
        outputs = self.impulse.swapaxes(0, 1)
        return np.transpose([(math.fsum(h[h > 0]), math.fsum(h[h < 0])) for h in outputs])


class Target:
    """What a core is compared with: the filter's samples or, where those are too many, its exact transfer function.

    Both are followed to far below the last of `bits` bits, and neither is worked out before it is needed.
    The core takes the samples as `lift` says. A filter that settles within `quick_samples` is never strided.
    """

    def __init__(
        self,
        system: System,
        bits: int,
        horizon: int | None,
        lift: Lift = NO_LIFT,
        quick_samples: int | None = None,
    ) -> None:
        self.lift = lift
        self._quick_samples = quick_samples or MAX_QUICK_SAMPLES
        self._system = system
        self._bits = bits
        self._horizon = horizon

    @cached_property
    def samples(self) -> Ideal:
        """From step to step of the core."""
        plain = self._plain_samples
        return Ideal(self.lift.impulse(plain.impulse), np.tile(plain.slack, len(self.lift.kept)))

    @cached_property
    def _plain_samples(self) -> Ideal:
        return ideal_response(self._system, self._bits, self._horizon)

    @cached_property
    def slow(self) -> SlowFilter:
        _, response = self._system.probe
        return SlowFilter(self._system, _floor(self._bits) * min(1, float(abs(response).max())), self.lift)

    def takes_strides(self, A: Sparse | None = None) -> bool:
        """Whether `slow` is the quicker way to follow the filter, and a core with this A if there is one."""
        if self._horizon is not None or self._system.large_network:
            return False
        samples = _settling(self._system, self._bits)
        if samples <= self._quick_samples:
            return False
        states = 0 if A is None else np.count_nonzero(is_lasting(A))
        order = states + np.count_nonzero(self._system.poles)
        if order <= MAX_STRIDING_ORDER:
            return bool(order**3 <= STRIDES_PER_SAMPLE * samples)
        if samples > MAX_SAMPLES:
            raise NotFoundError(
                f"a filter that takes over {MAX_SAMPLES} samples to settle may have {MAX_STRIDING_ORDER} poles and "
                f"states together, and this one has {order}; lower its sample rate"
            )
        return False

    @cached_property
    def _needs_samples(self) -> bool:
        """Whether the response changes its sign too often for strides to sum it closely, and samples can."""
        floor = _floor(self._bits)
        is_close = all(sums.doubt <= SIGNIFICANT * sums.size + floor for row in self.slow.sums for sums in row)
        return not is_close and _settling(self._system, self._bits) <= MAX_SAMPLES

    def span(self, low: int, high: int) -> tuple[float, float]:
        """The least and the greatest output, for inputs from `low` to `high`."""
        if not self.takes_strides() or self._needs_samples:
            return self._plain_samples.span(low, high)
        above, below = SignedSums.of(self.slow.sums)
        up = np.array([math.fsum(row) for row in above])
        down = np.array([-math.fsum(row) for row in below])
        return _span(up, down, np.zeros(len(up)), low, high)


def _span(up: Floats, down: Floats, slack: Floats, low: int, high: int) -> tuple[float, float]:
    unknown = (slack + 4 * EPSILON * (up - down)) * max(high, -low)
    least = up * low + down * high - unknown
    greatest = up * high + down * low + unknown
    return float(least.min()), float(greatest.max())


def _floor(bits: int) -> float:
    return 2.0 ** -(bits + TAIL_BITS)


def _settling(system: System, bits: int) -> float:
    """The samples in which the slowest pole of a stable filter dies down."""
    radius = float(abs(system.poles).max(initial=0))
    return math.log(_floor(bits)) / math.log(radius) if radius else 0


def ideal_response(system: System, bits: int, horizon: int | None) -> Ideal:
    """Long enough that the rest is far below the last of `bits` bits, or else `horizon` samples long."""
    floor = _floor(bits)
    if system.large_network:
        _, response = system.probe
        return _of_state_space(system.large_network, floor * min(1, float(abs(response).max())), horizon)

    if horizon is None and _settling(system, bits) > MAX_SAMPLES:
        raise NotFoundError(f"the filter takes over {MAX_SAMPLES} samples to settle; lower its sample rate")
    # The recursion can magnify its own rounding by up to prod 1 / (1 - |pole|).
    gaps = np.maximum(1 - abs(system.poles), 1 / (horizon or MAX_SAMPLES))
    guard = GUARD_BITS + min(MAX_EXTRA_BITS, math.ceil(-np.log2(gaps).sum()))

    ratios = system.transfer.delayed(system.advance).ratios
    entries = [_of_ratio(ratio, guard, floor, horizon) for ratio in ratios]
    impulse = np.zeros((max(len(samples) for samples, _ in entries), len(entries)))
    for column, (samples, _) in enumerate(entries):
        impulse[: len(samples), column] = samples
    slack = np.reshape([slack for _, slack in entries], system.shape).sum(axis=1)
    if not np.isfinite(slack).all():
        raise NotFoundError("the response outgrows doubles within the horizon; shorten --horizon")
    return Ideal(impulse.reshape(-1, *system.shape), slack)


def _of_state_space(network: StateSpace, floor: float, horizon: int | None) -> Ideal:
    if (network.A.data < 0).any() or (network.B.data < 0).any():
        raise NotFoundError(f"a state space of order {network.order} must be nonnegative to be built")
    drive = network.B.sum(axis=1)
    response = respond(network.A, network.B, network.C.toarray(), network.D.toarray(), drive, floor, horizon)
    return Ideal(response.impulse, response.slack)


def _of_ratio(ratio: Ratio, guard: int, floor: float, horizon: int | None) -> tuple[Floats, float]:
    """Samples g of h = num / den, and a bound on |h - g| in the 1-norm.

    Any g obeys h - g = (num - den g) / den, so |h - g| <= |num - den g| |1 / den|.
    """
    order = ratio.den.degree()
    starts_too_late = horizon is not None and order - ratio.num.degree() >= horizon
    if ratio.num.is_zero() or starts_too_late:
        return np.zeros(1), 0.0
    all_pole = Ratio(fmpq_poly([1]).left_shift(order), ratio.den)
    inverse, residual = _samples(all_pole, guard, ROUGH, horizon)
    magnification = float(abs(inverse).sum()) / (1 - residual)
    samples, residual = _samples(ratio, guard, floor / magnification, horizon)
    return samples, residual * magnification + EPSILON * float(abs(samples).sum())


def _samples(ratio: Ratio, guard: int, goal: float, horizon: int | None) -> tuple[Floats, float]:
    """Samples g, and a bound on |num - den g| that is below goal * min(1, |g|)."""
    order = ratio.den.degree()
    smallness = int(ratio.num.denom().bit_length() - ratio.num.numer().height_bits())
    bits = guard + max(0, smallness)
    feedback = sum(abs(to_float(coefficient)) for coefficient in ratio.den.coeffs()[:order])
    reach = order - ratio.delay  # how far back the recursion looks

    series = ratio.series(bits)
    blocks = []
    length = 0
    size = 0.0
    latest: deque[float] = deque(maxlen=reach)
    while True:
        steps = horizon or max(order + 1, int(length * BLOCK_GROWTH), LEAST_BLOCK if reach else 0)
        block = np.fromiter((scaled_float(value, bits) for value in islice(series, steps)), float, steps)
        blocks.append(block)
        length += steps
        size += float(abs(block).sum())
        latest.extend(abs(block[-reach:]))

        # Each sample is rounded down twice, and stopping drops what the latest samples would feed back.
        residual = math.ldexp(2 * length, -bits)
        if not horizon:
            residual += feedback * sum(latest)
        if horizon or residual <= goal * min(1, size):
            return np.concatenate(blocks), residual
        if length > MAX_SAMPLES:
            raise NotFoundError(f"the filter takes over {MAX_SAMPLES} samples to settle; lower its sample rate")
