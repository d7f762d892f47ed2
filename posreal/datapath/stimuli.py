"""Inputs that put a core's promise to the test."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from posreal.base.arrays import Array

from .design import Design
from .ports import Port
from .reference import Reference

# No stimulus is longer, so that a filter that takes minutes to settle is still checked in seconds.
MAX_SAMPLES = 12_000
MAX_SILENCE = 150_000
NOISE_SAMPLES = 400
INTERRUPTED_SAMPLES = 60
MAX_WORST_CASES = 4
PAST_HORIZON = 24
# A stimulus lasts until the past is worth less than this many codes, and a few samples more.
SETTLED_CODES = 0.25
SPARE_SAMPLES = 4

Stimulus = tuple[str, Array]  # a name, and [sample][input]


@dataclass(frozen=True)
class Run:
    """Stimuli that are played one after another from a reset."""

    stimuli: tuple[Stimulus, ...]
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


def runs_for(design: Design, reference: Reference) -> list[Run]:
    port = design.input
    random = np.random.default_rng(1)

    def noise(samples: int) -> Array:
        return random.integers(port.low, port.high + 1, (samples, port.lanes))

    if design.horizon:
        length = min(design.horizon, MAX_SILENCE)
    else:
        length = min(reference.settling(SETTLED_CODES) + SPARE_SAMPLES, MAX_SAMPLES)
    impulses = _impulses(port, length)
    extremes = _extremes(design, reference, length)
    interrupted = [
        Run((("noise before a reset", noise(INTERRUPTED_SAMPLES)),)),
        Run((("noise after a reset", noise(NOISE_SAMPLES)),)),
    ]

    if design.horizon:
        # Each stimulus needs a reset of its own.
        past: list[Stimulus] = []
        if length == design.horizon:
            past.append(("noise past the horizon", noise(PAST_HORIZON)))
        stimuli = [*impulses, *extremes, ("noise", noise(length))]
        return [Run((stimulus, *past), stalls=k > 0) for k, stimulus in enumerate(stimuli)] + interrupted

    until_zero = _samples_until_zero(design, reference)
    silence = _level(port, 0, until_zero or length)
    main = Run((*extremes, ("noise", noise(NOISE_SAMPLES)), ("silence", silence)), ends_in_zero=bool(until_zero))
    return [Run(tuple(impulses), stalls=False), main, *interrupted]


def _level(port: Port, code: int, samples: int) -> Array:
    return np.full((samples, port.lanes), code, np.int64)


def _impulses(port: Port, length: int) -> list[Stimulus]:
    impulses = []
    for lane in range(port.lanes):
        samples = _level(port, 0, length)
        samples[0, lane] = port.high or port.low
        impulses.append(("impulse", samples))
    return impulses


def _extremes(design: Design, reference: Reference, length: int) -> list[Stimulus]:
    """A step, and the inputs whose signs match an output's impulse response backwards."""
    port = design.input
    extremes = [("full-scale step", _level(port, port.high, length))]
    for lane in range(min(design.output.lanes, MAX_WORST_CASES)):
        rising = np.ones((length, port.lanes), bool)
        rising[-len(reference.impulse) :] = reference.impulse[:length, lane][::-1] >= 0
        for name, pattern in (("highest", rising), ("lowest", ~rising)):
            is_the_step = pattern.all()
            is_the_silence = not pattern.any() and not port.signed
            if not (is_the_step or is_the_silence):
                extremes.append((f"input that drives output {lane} {name}", np.where(pattern, port.high, port.low)))
    return extremes


def _samples_until_zero(design: Design, reference: Reference) -> int | None:
    """How long a silence must be for the promise to force an output of 0, if it does and that can be reached."""
    if design.error_bound >= 1:
        return None
    samples = reference.settling(1 - design.error_bound) + SPARE_SAMPLES
    return samples if samples <= MAX_SILENCE else None
