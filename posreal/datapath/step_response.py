"""The step response of the user's filter at any sample, however late, from the filter alone."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import accumulate, islice
from typing import Any

import numpy as np
from flint import arb, arb_poly, ctx, fmpq_poly

from posreal.base.arrays import Floats
from posreal.systems.state_space import StateSpace
from posreal.systems.system import System
from posreal.systems.transfer import Ratio, scaled_float

# A ball is narrow enough once its radius is this many bits below the response's size.
ACCURATE_BITS = 80
FIRST_PRECISION = 256


class StepResponse:
    """`at(samples)` is the response to a step of 1 at sample 0. An improper filter is delayed by its advance.

    Each value takes time in proportion to the logarithm of its sample's number.
    """

    def __init__(self, system: System) -> None:
        self._shape = system.shape
        self._network = system.large_network
        ratios = [] if self._network else system.transfer.delayed(system.advance).ratios
        self._entries = [_Entry(ratio) for ratio in ratios]

    def at(self, samples: Iterable[int]) -> Floats:
        """[sample][output][input], which is 0 before sample 0."""
        numbers = [int(sample) for sample in samples]
        if self._network:
            return _of_state_space(self._network, numbers)
        values = [[entry.at(number) for entry in self._entries] for number in numbers]
        return np.array(values, float).reshape(-1, *self._shape)


def step_response(system: System, samples: Iterable[int]) -> Floats:
    """[sample][output][input] at these sample numbers. For many calls on one filter, keep a `StepResponse`."""
    return StepResponse(system).at(samples)


class _Entry:
    """The step response s of one ratio, whose denominator is z^d a(z).

    From sample d on, s obeys the recurrence with the polynomial c(z) = (z - 1) a(z). So s[d + k] is the sum of
    r[j] s[d + j], where r = z^k mod c. That is found by squaring, in ball arithmetic.
    """

    def __init__(self, ratio: Ratio) -> None:
        self._ratio = ratio
        self._recurrence = ratio.den.right_shift(ratio.delay) * fmpq_poly([-1, 1])
        self._start_over(FIRST_PRECISION)

    def at(self, sample: int) -> float:
        if sample < 0:
            return 0.0
        if sample < len(self._head) or self._ratio.is_finite:
            return scaled_float(self._head[min(sample, len(self._head) - 1)], self._places)
        while True:
            with ctx.workprec(self._precision):
                value = self._late(sample)
                size = arb((self._head_size, -self._places)) + value.abs_lower()
                if value.rad() * 2**ACCURATE_BITS <= size:
                    return float(value)
            self._start_over(2 * self._precision)

    def _start_over(self, precision: int) -> None:
        ratio = self._ratio
        length = ratio.degree + 1
        smallness = max(0, int(ratio.num.denom().bit_length() - ratio.num.numer().height_bits()))
        # Each of the sums in s, one for every root of c, can add up the roundings of all the samples.
        self._head_error_bits = int(self._recurrence.degree()) * length.bit_length() + 1
        self._precision = precision
        self._places = precision + smallness + self._head_error_bits
        self._head = list(accumulate(islice(ratio.series(self._places), length)))
        self._head_size = max(map(abs, self._head))
        self._squares: list[Any] = []  # z^(2^i) mod c

    def _late(self, sample: int) -> Any:
        steps = sample - self._ratio.delay
        modulus = arb_poly(self._recurrence)
        while len(self._squares) < steps.bit_length():
            square = self._squares[-1] * self._squares[-1] if self._squares else arb_poly([0, 1])
            self._squares.append(square % modulus)
        remainder = arb_poly([1])
        for bit, square in enumerate(self._squares):
            if steps >> bit & 1:
                remainder = remainder * square % modulus

        head_error = arb((1, self._head_error_bits - self._places))
        starts = [arb((value, -self._places), head_error) for value in self._head[self._ratio.delay :]]
        return sum((weight * start for weight, start in zip(remainder.coeffs(), starts, strict=False)), arb(0))


def _of_state_space(network: StateSpace, samples: list[int]) -> Floats:
    """In doubles. A stride of n samples takes the state x to x + M x + G, where M = A^n - I keeps a slow decay."""
    change = -network.decay("z").toarray()
    gain = network.B.toarray()
    states = np.zeros((len(samples), *gain.shape))
    strides = np.maximum(samples, 0)
    while strides.any():
        moving = strides % 2 == 1
        states[moving] += change @ states[moving] + gain
        gain = 2 * gain + change @ gain
        change = 2 * change + change @ change
        strides //= 2
    response: Floats = network.C.toarray() @ states + network.D.toarray()
    response[np.less(samples, 0)] = 0
    return response
