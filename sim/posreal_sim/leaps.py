"""Holding a level by leaping over most of its samples."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from posreal.base.arrays import Array
from posreal.datapath.design import Design

from .tour import Leg, Level
from .trajectory import Trajectory, samples_to_fill

# The samples that are run after each leap, at least.
SAMPLES_AFTER_LEAP = 512


class Leaper(ABC):
    """Loads a core and its model with the states to which the level leads, and runs only a little before and after.

    The core is fresh from a reset and has one channel. A sample here is a whole beat.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._model = design.model()
        self._trajectory = Trajectory(design)
        self._filling = samples_to_fill(design.graph)
        self.leaps = 0
        self.samples = 0  # that were run

    @staticmethod
    def samples_to_run(design: Design, legs: Sequence[Leg]) -> int:
        """At most."""
        each = samples_to_fill(design.graph) + SAMPLES_AFTER_LEAP + design.beats.stride
        return sum(min(leg.count, each) for leg in legs)

    def hold(self, level: Level, count: int) -> Array | None:
        level *= self._design.samples_per_clock
        # Leaping over whole strides leaves every counter of samples as it should be.
        leap = count - self._filling - SAMPLES_AFTER_LEAP
        leap -= leap % self._design.beats.stride
        if leap > 0:
            self._run(level, self._filling)
            self._model.states = self._trajectory.after(self._model.states, level, leap)
            self._load(self._model.states)
            self.leaps += 1
            self.samples += self._filling
            count -= self._filling + leap
        codes = self._run(level, count)
        self.samples += count
        last_is_kept = (self.samples - 1) % self._design.beats.stride == 0
        return codes[-1] if last_is_kept else None

    @abstractmethod
    def _run(self, level: Level, count: int) -> Array:
        """Feed both the core and the model. Gives [result][lane]."""

    @abstractmethod
    def _load(self, states: Sequence[int]) -> None:
        """Into the core."""
