"""The checks of `verify` over millions of samples, on the compiled core."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from posreal.base.arrays import Array
from posreal.base.progress import Progress, quiet
from posreal.datapath.design import Design
from posreal.datapath.ports import Port
from posreal.datapath.reference import Reference
from posreal.files.build_folder import Folder, Result
from posreal.files.samples.runnable_core import BlockFilter

from .compiled import compiled
from .examination import checked_reference, compare, conclude
from .finding import Finding

BLOCK_SAMPLES = 1 << 16
# The least and the greatest, as powers of two.
STRETCH_LENGTH_EXPONENTS = (3, 13)
SQUARE_PERIOD_EXPONENTS = (1, 10)


def soak(folder: str | Path, samples: int, *, progress: Progress = quiet) -> Result:
    """Compare the results of so many `samples` with the model and the exact filter. A horizon brings a reset."""
    build = Folder.open(folder)
    test = _SoakTest(build.design, checked_reference(build, "verify-soak"), samples, progress)
    while not test.is_over:
        with compiled(build, progress) as start:
            test.run_from_reset(start())
    return conclude(build, "verify-soak", "Soak on Verilator", test.finding)


class _SoakTest:
    """Feeds random blocks to a core, until `wanted` samples are checked or one is bad."""

    def __init__(self, design: Design, reference: Reference, wanted: int, progress: Progress) -> None:
        self._design = design
        self._wanted = wanted
        self._progress = progress
        self._reference = reference
        self._random = np.random.default_rng(2)
        self.finding = Finding()

    @property
    def is_over(self) -> bool:
        return self.finding.fault is not None or self.finding.samples >= self._wanted

    def run_from_reset(self, core: BlockFilter) -> None:
        """To the end of the test, or to the core's horizon."""
        design = self._design
        model = design.channel_models()
        history = np.zeros((0, design.channels, design.input.lanes), np.int64)
        while not self.is_over:
            # The reference goes over the history again for each block, so a block is at least as long.
            length = design.horizon or max(BLOCK_SAMPLES // design.channels, len(history))
            length = min(length, math.ceil((self._wanted - self.finding.samples) / design.channels))
            length += -length % design.samples_per_clock
            block = np.stack([_signal(design.input, length, self._random) for _ in range(design.channels)], axis=1)
            beats = block.reshape(-1, design.beats.input.lanes)
            expected = np.array(model(beats.tolist()), np.int64).reshape(-1, design.output.lanes)
            history = np.vstack([history, block])
            codes = core(block.reshape(length, -1)).codes
            self._check(history, length, expected, codes.reshape(expected.shape))
            if design.horizon:
                return
            if not self._reference.is_slow:
                history = history[-len(self._reference.impulse) :]

    def _check(self, history: Array, length: int, expected: Array, codes: Array) -> None:
        """The results are those of the last `length` samples of `history`."""
        design = self._design
        done = self.finding.samples // design.channels
        skipped = -done % design.decimate
        comparison = compare(design, self._reference, history, expected, codes, len(history) - length + skipped)
        finding = comparison.placed(str(done + skipped + comparison.row * design.decimate))
        self.finding = self.finding.joined(replace(finding, samples=length * design.channels))
        self._progress(f"Soaked {self.finding.samples:,} of {self._wanted:,} samples")


def _signal(port: Port, length: int, random: np.random.Generator) -> Array:
    stretches = []
    total = 0
    while total < length:
        stretch = _stretch(port, random)
        stretches.append(stretch)
        total += len(stretch)
    return np.vstack(stretches)[:length].astype(np.int64)


def _stretch(port: Port, random: np.random.Generator) -> Array:
    """Noise, a full-scale square wave, or a steady level, which may be silence."""
    length = int(2 ** random.uniform(*STRETCH_LENGTH_EXPONENTS))
    periods = 2 ** random.uniform(*SQUARE_PERIOD_EXPONENTS, port.lanes)
    noise = random.integers(port.low, port.high + 1, (length, port.lanes))
    phases = np.arange(length)[:, None] % periods
    square = np.where(phases < periods / 2, port.high, port.low)
    level = random.choice([port.low, port.high, 0, noise[0, 0]])
    steady = np.full(noise.shape, level)
    kinds: list[Array] = [noise, square, steady]
    return kinds[int(random.integers(len(kinds)))]
