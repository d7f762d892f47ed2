"""How samples ride on the beats of a core's ports: several to a beat, several channels in turn, and only some kept."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from posreal.base.arrays import Array, Floats

from .ports import Port


@dataclass(frozen=True)
class Lift:
    """A filter seen `width` samples at a time, as one with as many times the inputs, the earliest first.

    Of each such step it gives the outputs of the samples 0, `spacing`, 2 `spacing`, ...
    """

    width: int = 1
    spacing: int = 1

    @classmethod
    def of(cls, width: int, decimate: int) -> Lift:
        """One of the two divides the other. Any decimation beyond a step is left to whoever counts the steps."""
        return cls(width, min(width, decimate))

    @property
    def kept(self) -> range:
        return range(0, self.width, self.spacing)

    def impulse(self, impulse: Floats) -> Floats:
        """[step][output][input] from [sample][output][input]. Sample j of a step is k width + i - j before the
        result for sample i, k steps later.
        """
        if self.width == 1:
            return impulse
        samples, outputs, inputs = impulse.shape
        steps = math.ceil((samples - 1) / self.width) + 1
        starts = np.arange(steps) * self.width
        ages = starts[:, None, None] + np.array(self.kept)[:, None] - np.arange(self.width)
        # A negative age counts from the end, where there are only zeros.
        padded = np.pad(impulse, ((0, 2 * self.width), (0, 0), (0, 0)))
        return np.asarray(padded[ages]).swapaxes(2, 3).reshape(steps, len(self.kept) * outputs, self.width * inputs)


NO_LIFT = Lift()


@dataclass(frozen=True)
class Beats:
    """A core's streams, as its graph and its hardware see them. Each port has all the lanes of one beat.

    A frame is one beat of each channel. Frames 0, `stride`, 2 `stride`, ... after a reset give results.
    """

    input: Port
    result: Port  # holds all that the graph gives
    output: Port  # to which that is clipped
    lift: Lift
    channels: int
    stride: int

    @classmethod
    def of(cls, input: Port, result: Port, output: Port, *, width: int, channels: int, decimate: int) -> Beats:
        """From the ports of one sample, of which a beat has `width`."""
        lift = Lift.of(width, decimate)
        results = len(lift.kept)
        stride = decimate // lift.spacing
        return cls(repeated(input, width), repeated(result, results), repeated(output, results), lift, channels, stride)

    def kept_among(self, first: int, count: int) -> Array:
        """The numbers of those beats that give a result, among `count` from number `first` on."""
        period = self.stride * self.channels
        starts = np.arange(first - first % period, first + count, period)
        kept = (starts[:, None] + np.arange(self.channels)).ravel()
        return np.asarray(kept[(first <= kept) & (kept < first + count)])

    def kept_before(self, beat: int) -> int:
        """How many of the beats before this one give a result."""
        periods, rest = divmod(beat, self.stride * self.channels)
        return periods * self.channels + min(rest, self.channels)

    def beat_of(self, result: int) -> int:
        """The number of the input beat that an output beat answers."""
        frame, channel = divmod(result, self.channels)
        return frame * self.stride * self.channels + channel

    def filled(self, samples: Array) -> Array:
        """[beat][lane] from [sample][input], with silence to fill the last beat."""
        missing = -len(samples) % self.lift.width
        return np.pad(samples, ((0, missing), (0, 0))).reshape(-1, self.input.lanes)


def repeated(port: Port, times: int) -> Port:
    return replace(port, lanes=port.lanes * times)
