"""The exact response of the user's filter to any input, to compare a core's outputs with."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpz_poly

from posreal.base.arrays import Array, Floats
from posreal.base.errors import CheckError
from posreal.base.tolerances import EPSILON

from .design import Design
from .ideal import ideal_response
from .settling import ModalTail, tail_sums
from .step_response import StepResponse

# The reference follows the response this many bits further down than the bound did.
EXTRA_BITS = 4
# Rounding the response to integers loses under 2^-SUM_BITS of a code in any sum.
SUM_BITS = 24
# A response that takes more samples than this to fall by so many bits is not followed to its end.
MAX_WHOLE_SAMPLES = 100_000
# Where the two routes are compared, and by how many codes they may differ beyond the rounding of doubles.
CHECKPOINTS = 12
FREQUENCIES = 4
MOST_DISAGREEMENT = 2.0**-10
ROUNDINGS = 4


class Reference:
    """The user's filter, from its own coefficients and with no help from the realization. All values are in codes."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._bits = max(design.input.bits, design.beats.result.bits) + EXTRA_BITS
        self._in_integers: _IntegerResponse | None = None

    @cached_property
    def is_slow(self) -> bool:
        """Whether the impulse response is too long to hold whole."""
        design = self._design
        if design.horizon:
            return design.horizon > MAX_WHOLE_SAMPLES
        radius = float(abs(design.system.poles).max(initial=0))
        return radius > math.exp2(-self._bits / MAX_WHOLE_SAMPLES)

    @cached_property
    def impulse(self) -> Floats:
        """[sample][output][input]: all of it that matters or, if the filter `is_slow`, only its start."""
        design = self._design
        if self.is_slow:
            return self.impulse_until(MAX_WHOLE_SAMPLES)
        return ideal_response(design.system, self._bits, design.horizon).impulse / design.output.lsb

    def cross_check(self) -> None:
        """Raises CheckError unless two routes to the exact response agree.

        The samples come by the route that the error bound took too. Their sums are compared with the step response,
        which leaps there in ball arithmetic, and their transform with the transfer function itself.
        """
        design = self._design
        impulse = self.impulse
        length = len(impulse)
        is_whole = not (self.is_slow or design.horizon)
        random = np.random.default_rng(length)
        samples = {*np.geomspace(1, length, CHECKPOINTS).astype(int) - 1, *random.integers(length, size=CHECKPOINTS)}
        places = sorted(samples | {2 * length} if is_whole else samples)
        sums = np.cumsum(impulse, axis=0, dtype=np.longdouble)[np.minimum(places, length - 1)]
        differences = [abs(sums - self.step(places)).max()]
        if is_whole:
            angles = random.uniform(0, np.pi, FREQUENCIES)
            transform = np.tensordot(np.exp(-1j * np.outer(angles, np.arange(length))), impulse, 1)
            points = np.exp(1j * angles)
            exact = design.system.response(points) * points[:, None, None] ** -design.delay / design.output.lsb
            differences.append(abs(transform - exact).max())
        in_codes = float(max(differences)) * design.input.magnitude
        rounding = ROUNDINGS * length * EPSILON * abs(impulse).sum(axis=0).max() * design.input.magnitude
        if not in_codes <= MOST_DISAGREEMENT + rounding:
            raise CheckError(
                f"two routes to the filter's exact response differ by {in_codes:.3g} LSB, which is a fault in posreal "
                "itself. Please report it"
            )

    def impulse_until(self, length: int) -> Floats:
        """The first samples of the impulse response, or fewer if it has ended by then."""
        if self.is_slow:
            return self._design.system.impulse(length) / self._design.output.lsb
        return self.impulse[:length]

    def step(self, samples: list[int]) -> Floats:
        """[sample][output][input]: the response to a step of one input code, at any sample numbers."""
        return self._step_response.at(samples) / self._design.output.lsb

    @cached_property
    def _step_response(self) -> StepResponse:
        return StepResponse(self._design.system)

    def errors(self, samples: Array, codes: Array, first: int = 0) -> Floats:
        """codes - exact response, clipped as they are. With decimation R, codes[k] answers samples[first + k R]."""
        errors = np.zeros(codes.shape)
        if not len(codes):
            return errors
        stride = self._design.decimate
        length = first + (len(codes) - 1) * stride + 1
        response = self._response_for(length)
        lanes = [fmpz_poly(lane) for lane in samples[:length].T.tolist()]
        for output, row in enumerate(response.polynomials):
            exact = fmpz_poly()
            for entry, lane in zip(row, lanes, strict=True):
                exact += entry.mul_low(lane, length)
            wanted = [int(exact[sample]) for sample in range(first, length, stride)]
            if self._design.clip:
                low, high = (limit << response.places for limit in (self._design.output.low, self._design.output.high))
                wanted = [min(max(value, low), high) for value in wanted]
            pairs = zip(codes[:, output].tolist(), wanted, strict=True)
            errors[:, output] = [(code << response.places) - value for code, value in pairs]
        return np.asarray(np.ldexp(errors, -response.places))

    def _response_for(self, length: int) -> _IntegerResponse:
        known = self._in_integers
        if known is None or (self.is_slow and known.length < length):
            impulse = self.impulse_until(length) if self.is_slow else self.impulse
            known = self._in_integers = _IntegerResponse(impulse, self._design.input.bits)
        return known

    def settling(self, codes: float) -> int:
        """Samples after which the whole past moves the output by less than `codes`. For a slow filter, a few more."""
        design = self._design
        limit = codes / design.input.magnitude
        if not self.is_slow:
            return max(1, int((tail_sums(self.impulse).max(axis=1) >= limit).sum()))
        return design.horizon or max(1, self._tail.first_below(limit * design.output.lsb))

    @cached_property
    def _tail(self) -> ModalTail:
        return ModalTail(self._design.system)


class _IntegerResponse:
    """An impulse response times 2^`places`, as `polynomials[output][input]`, which convolve exactly and quickly."""

    def __init__(self, impulse: Floats, input_bits: int) -> None:
        self.length, _, inputs = impulse.shape
        self.places = input_bits + self.length.bit_length() + inputs.bit_length() + SUM_BITS
        self.polynomials = [[self._polynomial(entry) for entry in row] for row in impulse.transpose(1, 2, 0)]

    def _polynomial(self, samples: Floats) -> Any:
        return fmpz_poly([int(sample) for sample in np.ldexp(samples, self.places).tolist()])
