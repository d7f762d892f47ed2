"""The exact response of the user's filter to any input, to compare a core's outputs with."""

from __future__ import annotations

from typing import Any

import numpy as np
from flint import fmpz_poly

from posreal.base.arrays import Array, Floats

from .design import Design
from .ideal import ideal_response

# The reference follows the response this many bits further down than the bound did.
EXTRA_BITS = 4
# Rounding the response to integers loses under 2^-SUM_BITS of a code in any sum.
SUM_BITS = 24


class Reference:
    """The user's filter, from its own coefficients and with no help from the realization."""

    def __init__(self, design: Design) -> None:
        self._input = design.input
        bits = max(design.input.bits, design.output.bits) + EXTRA_BITS
        ideal = ideal_response(design.system, bits, design.horizon)
        self.impulse: Floats = ideal.impulse / design.output.lsb
        terms_bits = len(self.impulse).bit_length() + design.input.lanes.bit_length()
        self._places = design.input.bits + terms_bits + SUM_BITS
        self._polynomials = [[self._in_integers(entry) for entry in row] for row in self.impulse.transpose(1, 2, 0)]

    def _in_integers(self, samples: Floats) -> Any:
        return fmpz_poly([int(sample) for sample in np.ldexp(samples, self._places).tolist()])

    def errors(self, samples: Array, codes: Array) -> Floats:
        """codes - exact response, in codes. `codes` answers the last of `samples`; any before them are history."""
        lanes = [fmpz_poly(lane) for lane in samples.T.tolist()]
        errors = np.zeros(codes.shape)
        for output, row in enumerate(self._polynomials):
            exact = fmpz_poly()
            for response, lane in zip(row, lanes, strict=True):
                exact += response.mul_low(lane, len(samples))
            got = fmpz_poly(codes[:, output].tolist()) * (1 << self._places)
            gaps = got - exact.right_shift(len(samples) - len(codes))
            errors[: len(gaps), output] = [int(gap) for gap in gaps.coeffs()]
        return np.ldexp(errors, -self._places)

    def settling(self, codes: float) -> int:
        """Samples after which the whole past moves the output by less than `codes`."""
        sizes = abs(self.impulse[::-1]).sum(axis=2)
        tails = np.cumsum(sizes, axis=0).max(axis=1) * self._input.magnitude
        return max(1, int((tails >= codes).sum()))
