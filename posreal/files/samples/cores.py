"""Puts the columns of a file onto the channels of one core or more, and its rows into whole beats."""

import math

import numpy as np

from .runnable_core import Codes, RunnableCore


class Cores:
    """As many copies of a core as `streams` channels need. Channels that are left over get silence."""

    def __init__(self, core: RunnableCore, streams: int) -> None:
        self._core = core
        self._filters = [core.start() for _ in range(math.ceil(streams / core.channels))]
        self._spare_columns = (len(self._filters) * core.channels - streams) * core.input.lanes
        self._output_columns = streams * core.output.lanes
        self._waiting: Codes = np.zeros((0, streams * core.input.lanes), np.int64)
        # So far, in each channel.
        self.samples = 0
        self.results = 0
        self.clipped = 0  # in all channels

    def filter(self, samples: Codes) -> Codes:
        """[kept sample][column] for [sample][column]. Samples that do not fill a beat wait for the next call."""
        self.samples += len(samples)
        if len(self._waiting):
            samples = np.vstack([self._waiting, samples])
        whole = len(samples) - len(samples) % self._core.samples_per_clock
        self._waiting = samples[whole:]
        return self._filter_beats(samples[:whole])

    def finish(self) -> Codes:
        """The results of the samples that still wait. Silence fills their beat, and its own results are dropped."""
        missing = -len(self._waiting) % self._core.samples_per_clock
        return self._filter_beats(np.pad(self._waiting, ((0, missing), (0, 0))))

    def _filter_beats(self, samples: Codes) -> Codes:
        if not len(samples):
            return np.zeros((0, self._output_columns), np.int64)
        if self._spare_columns:
            samples = np.pad(samples, ((0, 0), (0, self._spare_columns)))
        inputs = np.hsplit(samples, len(self._filters))
        outputs = [step(np.ascontiguousarray(codes)) for step, codes in zip(self._filters, inputs, strict=True)]

        due = math.ceil(self.samples / self._core.decimate) - self.results
        wanted = np.s_[:due, : self._output_columns]
        codes = np.hstack([output.codes for output in outputs])[wanted]
        self.clipped += int(np.hstack([output.is_clipped for output in outputs])[wanted].sum())
        self.results += len(codes)
        return codes
