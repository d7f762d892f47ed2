"""What a check of a core has seen, and how it is told."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

from posreal.base.arrays import Array, Floats
from posreal.datapath.design import Design
from posreal.datapath.ports import Port
from posreal.datapath.worst_states import WorstStates

# A part of the output's range is stated to this many decimal places, rounded down.
RANGE_PLACES = 6


@dataclass(frozen=True)
class Tuned:
    """What a tunable core did under the settings that were loaded."""

    settings: int
    packets: int  # that arrived while samples flowed
    worst_error: float
    error_bound: float  # the largest of those of the settings
    bump: float | None  # in a steady output, if it could be tried

    def in_words(self) -> list[str]:
        clauses = [
            f"{self.settings} loaded settings keep their bounds, with a worst error of {self.worst_error:.3f} LSB"
        ]
        if self.packets:
            clauses.append(f"{self.packets} packets, good and bad, arrived under load")
        if self.bump is not None:
            clauses.append(f"switching moved a steady output by {self.bump:.2f} LSB")
        return clauses


@dataclass(frozen=True)
class Finding:
    """Findings join, so one stands for a block of results as well as for a whole check."""

    samples: int = 0  # all of whose results were compared with the model
    worst_error: float = 0.0
    extremes: tuple[tuple[int, int], ...] = ()  # the least and the greatest code of each output
    reached_zero: bool = False  # at the end of a silence
    held_samples: int = 0  # that were run at held levels, and compared only at checkpoints
    checkpoints: int = 0  # with the exact filter
    loaded_states: int = 0
    worst_states: WorstStates | None = None  # if they were played
    fault: str | None = None
    tuned: Tuned | None = None

    @classmethod
    def of(cls, codes: Array, errors: Floats) -> Finding:
        """Both are [result][output]."""
        if not len(codes):
            return cls()
        extremes = zip(codes.min(axis=0).tolist(), codes.max(axis=0).tolist(), strict=True)
        return cls(worst_error=float(abs(errors).max()), extremes=tuple(extremes))

    def joined(self, later: Finding) -> Finding:
        pairs = zip(self.extremes or later.extremes, later.extremes or self.extremes, strict=True)
        return Finding(
            samples=self.samples + later.samples,
            worst_error=max(self.worst_error, later.worst_error),
            extremes=tuple((min(*ours, *theirs), max(*ours, *theirs)) for ours, theirs in pairs),
            reached_zero=self.reached_zero or later.reached_zero,
            held_samples=self.held_samples + later.held_samples,
            checkpoints=self.checkpoints + later.checkpoints,
            loaded_states=self.loaded_states + later.loaded_states,
            worst_states=self.worst_states or later.worst_states,
            fault=self.fault or later.fault,
            tuned=self.tuned or later.tuned,
        )

    def range_crossed(self, port: Port) -> float:
        """The part of the port's range between the least and the greatest code, of the output that moved most."""
        return part_of_range(max((high - low for low, high in self.extremes), default=0), port)

    def figures(self, design: Design) -> dict[str, Any]:
        figures: dict[str, Any] = {
            "samples": self.samples,
            "worst_error": round(self.worst_error, 4),
            "error_bound": design.error_bound,
            "range_crossed": self.range_crossed(design.output),
            "held_samples": self.held_samples,
            "checkpoints": self.checkpoints,
            "loaded_states": self.loaded_states,
        }
        if self.worst_states:
            figures["state_range_crossed"] = _rounded_down(self.worst_states.range_crossed)
            figures["worst_cases_cut_short"] = self.worst_states.is_cut_short
        if self.tuned:
            figures["tuning"] = asdict(self.tuned)
        return figures

    def in_words(self, design: Design) -> list[str]:
        """The clauses of a summary, for a check that passed."""
        clauses = [f"{self.samples:,} samples match the model bit for bit"]
        if self.checkpoints:
            leaps = f" and {self.loaded_states} leaps to loaded states" if self.loaded_states else ""
            clauses.append(
                f"{self.checkpoints} checkpoints in {self.held_samples:,} samples of held levels{leaps} "
                "match the exact filter"
            )
        when = " at power-up" if self.tuned else ""
        clauses.append(f"worst error{when} {self.worst_error:.3f} LSB, bound {design.error_bound:g}")
        clauses.append(f"the output crossed {as_percentage(self.range_crossed(design.output))} of its range")
        if self.worst_states:
            clauses.append(_states_in_words(self.worst_states))
        return clauses + (self.tuned.in_words() if self.tuned else [])


def _states_in_words(worst: WorstStates) -> str:
    crossed = f"crossed at least {as_percentage(worst.range_crossed)} of its range"
    if worst.is_cut_short:
        return f"the states' worst cases were cut short, and in them each state {crossed}"
    return f"each state was driven to its own worst case, and {crossed}"


def _rounded_down(part: float) -> float:
    scale: int = 10**RANGE_PLACES
    return math.floor(part * scale) / scale


def part_of_range(codes: int, port: Port) -> float:
    scale: int = 10**RANGE_PLACES
    return codes * scale // (port.high - port.low) / scale


def as_percentage(part: float) -> str:
    """Only the whole is shown as 100%, and a small part keeps its digits."""
    whole_percent = math.floor(100 * part)
    return f"{whole_percent}%" if whole_percent else f"{100 * part:.2g}%"
