"""Inputs that put a core's promise to the test."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from posreal.base.arrays import Array

from .design import Design
from .graph import Role
from .ports import Port
from .reference import Reference

# A core that needs stimuli of more beats than this to settle, or to give `LEAST_RESULTS`, is a long one.
MAX_BEATS = 12_000
LEAST_RESULTS = 32
# The stimuli of a long core are cut to this by default. Faster means than a bench take it further.
BRIEF_BEATS = 2_000
# However many channels there are, each gets this many samples of a stimulus.
LEAST_FRAMES = 3
MAX_HORIZON_SAMPLES = 150_000
NOISE_RESULTS = 400
INTERRUPTED_SAMPLES = 60
MAX_WORST_CASES = 4
PAST_HORIZON = 24
# A stimulus lasts until the past is worth less than this many codes, and a few samples more.
SETTLED_CODES = 0.25
SPARE_SAMPLES = 4

Stimulus = tuple[str, Array]  # a name, and [sample][input]


@dataclass(frozen=True)
class Run:
    """Stimuli that are played on one channel, one after another from a reset."""

    stimuli: tuple[Stimulus, ...]
    stalls: bool = True
    ends_in_zero: bool = False

    @property
    def samples(self) -> Array:
        return np.vstack([samples for _, samples in self.stimuli])

    def on_channels(self, design: Design, channel: int) -> Array:
        """[sample][channel][input], in whole beats. Each other channel gets noise of its own, until a last silence."""
        port = design.input
        own = design.beats.filled(self.samples).reshape(-1, port.lanes)
        if design.channels == 1:
            return own[:, None]
        shape = len(own), design.channels, port.lanes
        samples = np.random.default_rng([len(own), channel]).integers(port.low, port.high + 1, shape)
        if self.ends_in_zero:
            _, silence = self.stimuli[-1]
            samples[-len(silence) :] = 0
        samples[:, channel] = own
        return samples

    def locate(self, sample: int) -> str:
        for name, samples in self.stimuli:
            if sample < len(samples):
                return f"sample {sample} of the {name}"
            sample -= len(samples)
        return "the end"


def kept_among(design: Design, first: int, count: int) -> range:
    """The numbers of those frames that give results, among `count` from number `first` on."""
    stride = design.beats.stride
    return range(first + -first % stride, first + count, stride)


def due_clocks(design: Design, count: int) -> list[int]:
    """When each output beat comes at full rate, in clocks after the first input beat."""
    clocks = (design.clocks_for(beat // design.channels) for beat in range(count - 1))
    taken_at = list(accumulate(clocks, initial=0))
    return [taken_at[beat] + design.latency for beat in design.beats.kept_among(0, count).tolist()]


def samples_in(design: Design, beats: int) -> int:
    """Those of one channel, in so many beats at the port."""
    return max(beats // design.channels, LEAST_FRAMES) * design.samples_per_clock


def frames_for(design: Design, samples: int) -> int:
    """That hold so many samples of each channel."""
    return math.ceil(samples / design.samples_per_clock)


def in_whole_strides(design: Design, samples: int) -> int:
    """Rounded up, so that so many samples after a kept one end on a kept one."""
    return samples + -samples % design.decimate


def settled_length(design: Design, reference: Reference) -> int:
    """How long a stimulus must be to show all that it does. A silence this long ends in 0, if the promise says so."""
    codes = min(SETTLED_CODES, 1 - design.error_bound) if design.error_bound < 1 else SETTLED_CODES
    samples = max(reference.settling(codes), _longest_line(design)) + SPARE_SAMPLES
    return in_whole_strides(design, samples)


def is_long(design: Design, reference: Reference) -> bool:
    """Whether a bench that takes one clock at a time is too slow to show all that the core does."""
    if design.horizon:
        return False
    return max(settled_length(design, reference), LEAST_RESULTS * design.decimate) > samples_in(design, MAX_BEATS)


def runs_for(design: Design, reference: Reference, longest: int | None = None) -> list[Run]:
    """`longest` limits the samples of each stimulus. The default suits a bench."""
    port = design.input
    random = np.random.default_rng(1)
    if longest is None:
        longest = samples_in(design, BRIEF_BEATS if is_long(design, reference) else MAX_BEATS)
    if longest >= design.decimate:
        longest -= longest % design.decimate

    def noise(samples: int) -> Array:
        return random.integers(port.low, port.high + 1, (samples, port.lanes))

    # Noise fills every word of a line, so that a word out of place shows, and so does one that outlasts a reset.
    line_length = _longest_line(design)
    noise_length = min(in_whole_strides(design, max(NOISE_RESULTS * design.decimate, line_length)), longest)
    interrupted_length = min(in_whole_strides(design, max(INTERRUPTED_SAMPLES, line_length)), longest)
    half_a_stride = min(design.decimate, longest) // 2
    interrupted = [
        Run((("noise before a reset", noise(interrupted_length + half_a_stride)),)),
        Run((("noise after a reset", noise(noise_length)),)),
    ]

    if design.horizon:
        # Each stimulus needs a reset of its own.
        length = min(design.horizon, MAX_HORIZON_SAMPLES)
        past: list[Stimulus] = []
        if length == design.horizon:
            past.append(("noise past the horizon", noise(PAST_HORIZON)))
        stimuli = [*_impulses(port, length), *_extremes(design, reference, length), ("noise", noise(length))]
        return [Run((stimulus, *past), stalls=k > 0) for k, stimulus in enumerate(stimuli)] + interrupted

    settled = settled_length(design, reference)
    length = min(settled, longest)
    # After sample 0, which is kept, each stimulus ends on a kept sample.
    lead = [("first sample", _level(port, port.high, 1))] if design.decimate > 1 else []
    stimuli = [*lead, *_extremes(design, reference, length)]
    stimuli += [("noise", noise(noise_length)), ("silence", _level(port, 0, length))]
    main = Run(tuple(stimuli), ends_in_zero=design.error_bound < 1 and length == settled)
    return [Run(tuple(_impulses(port, length + len(lead))), stalls=False), main, *interrupted]


def _longest_line(design: Design) -> int:
    """In samples."""
    graph = design.graph
    lines = graph.indices(Role.LINE)
    spans = [graph.nodes[line].length * (graph.block if graph.moves_slowly(line) else 1) for line in lines]
    return max(spans, default=0) * design.samples_per_clock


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
    impulse = reference.impulse_until(length)
    for lane in range(min(design.output.lanes, MAX_WORST_CASES)):
        rising = np.ones((length, port.lanes), bool)
        rising[-len(impulse) :] = impulse[::-1, lane] >= 0
        for name, pattern in (("highest", rising), ("lowest", ~rising)):
            is_the_step = pattern.all()
            is_the_silence = not pattern.any() and not port.signed
            if not (is_the_step or is_the_silence):
                extremes.append((f"input that drives output {lane} {name}", np.where(pattern, port.high, port.low)))
    return extremes
