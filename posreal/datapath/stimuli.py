"""Inputs that put a core's promise to the test, and the exact response to any input."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from flint import fmpz_poly

from posreal.base.arrays import Array, Floats

from .design import Design
from .ideal import ideal_response

# No stimulus is longer, so that a filter that takes minutes to settle is still checked in seconds.
MAX_SAMPLES = 12_000
MAX_SILENCE = 150_000
NOISE_SAMPLES = 400
MAX_WORST_CASES = 4
PAST_HORIZON = 24


@dataclass(frozen=True)
class Run:
    """Named stimuli [sample][input], played one after another from a reset."""

    stimuli: tuple[tuple[str, Array], ...]
    stalls: bool = True
    ends_in_zero: bool = False

    @property
    def samples(self) -> Array:
        return np.vstack([samples for _, samples in self.stimuli])

    def locate(self, sample: int) -> str:
        for name, samples in self.stimuli:
            if sample < len(samples):
                return f"sample {sample} of the {name}"
            sample -= len(samples)
        return "the end"


class Reference:
    """The user's filter, from its own coefficients and with no help from the realization."""

    def __init__(self, design: Design) -> None:
        self._design = design
        ideal = ideal_response(design.system, max(design.input.bits, design.output.bits) + 4, design.horizon)
        self.impulse: Floats = ideal.impulse / design.output.lsb
        # Integers with this many binary places lose under 2^-24 of a code in any sum.
        self._places = design.input.bits + len(self.impulse).bit_length() + design.input.lanes.bit_length() + 24
        self._polynomials = [
            [fmpz_poly([int(x) for x in np.ldexp(entry, self._places).tolist()]) for entry in row]
            for row in self.impulse.transpose(1, 2, 0)
        ]

    def errors(self, samples: Array, codes: Array) -> Floats:
        """codes - exact response, in codes. `codes` answers the last of `samples`; any before them are history."""
        lanes = [fmpz_poly(lane) for lane in samples.T.tolist()]
        errors = np.zeros(codes.shape)
        for k, row in enumerate(self._polynomials):
            exact = sum((h.mul_low(u, len(samples)) for h, u in zip(row, lanes, strict=True)), fmpz_poly())
            gaps = fmpz_poly(codes[:, k].tolist()) * (1 << self._places) - exact.right_shift(len(samples) - len(codes))
            errors[: len(gaps), k] = [int(gap) for gap in gaps.coeffs()]
        return np.ldexp(errors, -self._places)

    def settling(self, codes: float) -> int:
        """Samples after which the whole past moves the output by less than `codes`."""
        input = self._design.input
        tails = np.cumsum(abs(self.impulse[::-1]).sum(axis=2), axis=0).max(axis=1) * max(input.high, -input.low)
        return max(1, int((tails >= codes).sum()))


def runs_for(design: Design, reference: Reference) -> list[Run]:
    input, random = design.input, np.random.default_rng(1)
    length = min(design.horizon or reference.settling(0.25) + 4, MAX_SILENCE if design.horizon else MAX_SAMPLES)

    def level(code: int, samples: int) -> Array:
        return np.full((samples, input.lanes), code, np.int64)

    def noise(samples: int) -> Array:
        return random.integers(input.low, input.high + 1, (samples, input.lanes))

    impulses = []
    for lane in range(input.lanes):
        impulses.append(("impulse", level(0, length)))
        impulses[-1][1][0, lane] = input.high or input.low
    extremes = [("full-scale step", level(input.high, length))]
    for lane in range(min(design.output.lanes, MAX_WORST_CASES)):
        rising = np.ones((length, input.lanes), bool)
        rising[-len(reference.impulse) :] = reference.impulse[:length, lane][::-1] >= 0
        for name, pattern in (("highest", rising), ("lowest", ~rising)):
            # For a positive filter the highest is the step, and the lowest may be the silence.
            if not pattern.all() and (pattern.any() or input.signed):
                extremes.append((f"input that drives output {lane} {name}", np.where(pattern, input.high, input.low)))
    interrupted = [Run((("noise before a reset", noise(60)),)), Run((("noise after a reset", noise(NOISE_SAMPLES)),))]
    if design.horizon:
        past = (("noise past the horizon", noise(PAST_HORIZON)),) if length == design.horizon else ()
        stimuli = [*impulses, *extremes, ("noise", noise(length))]
        return [Run((stimulus, *past), stalls=k > 0) for k, stimulus in enumerate(stimuli)] + interrupted
    quiet = reference.settling(1 - design.error_bound) + 4 if design.error_bound < 1 else math.inf
    silence = level(0, int(quiet) if quiet <= MAX_SILENCE else length)
    main = Run((*extremes, ("noise", noise(NOISE_SAMPLES)), ("silence", silence)), ends_in_zero=quiet <= MAX_SILENCE)
    return [Run(tuple(impulses), stalls=False), main, *interrupted]
