"""The numbers behind the report's charts: the exact filter beside its core, in time and in frequency.

A filter that settles soon is followed sample by sample, and its core is simulated. Of any other, the response is
worked out at chosen samples and frequencies only, and the core's is that of its coefficients.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from posreal.base.arrays import Array, Floats
from posreal.datapath.design import Design
from posreal.datapath.feeds import Feeds, with_lines_as_states
from posreal.datapath.linear import Linear
from posreal.datapath.operations import values_at_rest
from posreal.datapath.reference import Reference
from posreal.datapath.response import respond
from posreal.datapath.signed_response import respond_signed
from posreal.datapath.stimuli import MAX_BEATS, runs_for

from .as_built import AsBuilt
from .exact_filter import filter_response, filter_step
from .time_scale import POINTS_FOR_A_LOBE, TimeScale

MAX_FOLLOWED_SAMPLES = 40_000
MAX_CURVE_POINTS = 700
MAX_OUTPUTS = 4

# In time.
MAX_DOTS = 160
INVISIBLE_TAIL = 1 / 500  # of the whole response
SAMPLES_AFTER_TAIL = 4
LEAST_IMPULSE_CODES = 32  # a lower response is too coarse to show its shape, and the step response is shown instead
LEAST_STRIDES = 150  # and up to twice as many
MAX_ERRORS = 4000
ROOM_AFTER_SETTLING = 1.1

# In frequency.
NEGLIGIBLE_CODES = 1e-3  # the core's impulse response is followed until the rest moves no output by this much
LEAST_FFT_BITS = 12


class InTime(NamedTuple):
    """Output codes [time][output], after a full-scale step or impulse on input 0."""

    is_step: bool
    exact_times: Array
    exact: Floats
    core_times: Array
    core: Array


class Errors(NamedTuple):
    times: Array
    errors: Floats  # in codes, of whichever output is worst at each time


class InFrequency(NamedTuple):
    """Magnitudes [frequency][output], from input 0."""

    frequencies: Floats  # in cycles a sample
    exact: Floats
    core: Floats
    difference: Floats
    is_logarithmic: bool


def can_be_followed(design: Design) -> bool:
    if design.horizon:
        return True
    return TimeScale.of(design.system).settling <= MAX_FOLLOWED_SAMPLES and not Reference(design).is_slow


def _full_scale(design: Design) -> int:
    return design.input.high or design.input.low


def _worst(errors: Floats) -> Floats:
    worst_lanes = abs(errors).argmax(axis=1)
    return np.asarray(errors[np.arange(len(errors)), worst_lanes])


class Followed:
    """For a filter that `can_be_followed`."""

    def __init__(self, design: Design) -> None:
        # A core works out a result for each block. Any that it drops is one that it gives for an input shifted in time.
        self._block = design.graph.block * design.beats.lift.spacing
        self._design = design if design.decimate == self._block else replace(design, decimate=self._block)
        self._reference = Reference(self._design)

    def in_time(self) -> InTime:
        design = self._design
        length = self._visible_length()
        impulse = self._reference.impulse[:length, :MAX_OUTPUTS, 0] * _full_scale(design)
        impulse = np.pad(impulse, ((0, length - len(impulse)), (0, 0)))
        step = np.cumsum(impulse, axis=0)
        is_step = abs(impulse).max() < LEAST_IMPULSE_CODES <= abs(step).max()

        # An input that starts later shows the samples between the ends of blocks.
        spacing = math.ceil(length / MAX_DOTS)
        runs = min(math.ceil(self._block / spacing), max(1, MAX_FOLLOWED_SAMPLES // length))
        times = []
        codes = []
        for run in range(runs):
            start = run * self._block // runs
            samples = np.zeros((start + length, design.input.lanes), np.int64)
            samples[start : None if is_step else start + 1, 0] = _full_scale(design)
            ages = np.arange(-start, length, self._block)
            shown = np.flatnonzero(ages >= 0)[:: math.ceil(spacing / self._block)]
            times.append(ages[shown])
            codes.append(design.simulate_channel(samples)[shown, :MAX_OUTPUTS])
        exact = step if is_step else impulse
        return InTime(is_step, np.arange(length), exact, np.concatenate(times), np.concatenate(codes))

    def _visible_length(self) -> int:
        """The horizon, or as many samples as have something to show."""
        design = self._design
        if design.horizon:
            return min(design.horizon, MAX_FOLLOWED_SAMPLES)
        whole_response = abs(self._reference.impulse).sum() * design.input.high
        visible = max(self._reference.settling(INVISIBLE_TAIL * whole_response), len(design.system.poles))
        return min(round(visible * ROOM_AFTER_SETTLING) + SAMPLES_AFTER_TAIL, MAX_FOLLOWED_SAMPLES)

    def errors(self) -> Errors:
        """Of the core's own codes, on worst-case inputs and noise."""
        design = self._design
        # The first run is an impulse, which has a chart of its own.
        stimuli = runs_for(design, self._reference, self._longest_stimulus())[1].stimuli
        kept = math.ceil(min(MAX_ERRORS * self._block, MAX_FOLLOWED_SAMPLES) / len(stimuli))
        samples = np.vstack([stimulus[-kept:] for _, stimulus in stimuli])[: design.horizon]
        errors = self._reference.errors(samples, design.simulate_channel(samples))
        return Errors(np.arange(len(errors)) * self._block, _worst(errors))

    def _longest_stimulus(self) -> int | None:
        """Only one channel is followed, so it need not share its time with the others."""
        return MAX_BEATS if self._design.channels > 1 else None

    def in_frequency(self) -> InFrequency:
        """Of a stable filter. Each point has the largest gain up to the next, so that no narrow peak is missed."""
        design = self._design
        exact_impulse = self._reference.impulse
        built_impulse = self._built_impulse()
        longest = max(len(built_impulse), len(exact_impulse))
        bins_needed = max(2 * longest, POINTS_FOR_A_LOBE * TimeScale.of(design.system).echo)
        size = 1 << max(LEAST_FFT_BITS, bins_needed.bit_length())
        exact, built = (
            np.fft.rfft(impulse[:, :MAX_OUTPUTS, 0] * design.output.lsb, size, axis=0)
            for impulse in (exact_impulse, built_impulse)
        )

        gain = abs(exact).max(axis=1)
        # A narrow filter does all that matters in the lowest hundredth of the band.
        is_narrow = abs(gain[size // 100 :] - gain[-1]).max() < np.ptp(gain) / 2
        places = np.linspace(0, size // 2, MAX_CURVE_POINTS)
        if is_narrow:
            places = np.geomspace(1, size // 2, MAX_CURVE_POINTS)
        bins = np.unique(places.astype(int))
        filters, cores, difference = (np.maximum.reduceat(abs(curve), bins) for curve in (exact, built, built - exact))
        return InFrequency(bins / size, filters, cores, difference, is_narrow)

    def _built_impulse(self) -> Floats:
        """The response of the core's own coefficients to an impulse on input 0, without truncation."""
        design = self._design
        graph = with_lines_as_states(design.graph, all_lines=design.horizon is not None)
        linear = Linear.of(graph)
        spans = np.array([graph.nodes[index].high - graph.nodes[index].low for index in linear.inputs], float)
        if graph.signed:
            sizes = np.r_[spans, np.zeros(linear.order)]
            behind_feeds = respond_signed(linear.exact_space(), sizes, len(spans), NEGLIGIBLE_CODES).impulse
        else:
            A, B, C, D, _, _ = linear.state_space()
            behind_feeds = respond(A, B, C, D, B @ spans, NEGLIGIBLE_CODES, design.horizon).impulse
        impulse, _ = Feeds.of(graph, linear, values_at_rest(graph, design.input)).followed_by(behind_feeds)
        # As the first result of a beat has it. The last sample of an earlier beat is the youngest.
        width = design.samples_per_clock
        lanes = design.input.lanes
        by_age = impulse[:, : design.output.lanes, : width * lanes : lanes][..., ::-1].swapaxes(1, 2)
        return by_age.reshape(-1, design.output.lanes, 1)[width - 1 :]


class Strided:
    """For any stable filter, however slow or long."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._scale = TimeScale.of(design.system)
        self._built = AsBuilt(design)

        block = design.graph.block * design.samples_per_clock
        blocks = math.ceil(ROOM_AFTER_SETTLING * self._scale.settling / block)
        doublings = max(0, (blocks // LEAST_STRIDES).bit_length() - 1)
        count = math.ceil(blocks / 2**doublings) + 1
        self._times = np.arange(count) * (block << doublings)
        self._built_step = self._built.step(doublings, count) * _full_scale(design)

        # A core with long blocks gives too few points for a curve.
        between = np.linspace(0, self._times[-1], LEAST_STRIDES if count < LEAST_STRIDES else 0).astype(np.int64)
        self._exact_times = np.union1d(self._times, between)
        self._exact_step = filter_step(design.system, self._exact_times) * _full_scale(design) / design.output.lsb

    def in_time(self) -> InTime:
        every = math.ceil(2 * len(self._times) / MAX_DOTS)
        core = self._built_step[::every, :MAX_OUTPUTS]
        return InTime(True, self._exact_times, self._exact_step[:, :MAX_OUTPUTS], self._times[::every], core)

    def errors(self) -> Errors:
        """Of the core's coefficients alone, on the step."""
        exact = self._exact_step[np.isin(self._exact_times, self._times)]
        return Errors(self._times, _worst(self._built_step - exact))

    def in_frequency(self) -> InFrequency:
        design = self._design
        frequencies, is_logarithmic = self._scale.frequencies(design.system.poles)
        points = np.exp(2j * np.pi * frequencies)
        exact = filter_response(design.system, points)[:, :MAX_OUTPUTS, 0]
        built = self._built.response(points)[:, :MAX_OUTPUTS] * design.output.lsb
        return InFrequency(frequencies, np.abs(exact), np.abs(built), np.abs(built - exact), is_logarithmic)
