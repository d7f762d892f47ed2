"""The proof's own count of the samples, and the claim that a core's counter agrees with it."""

from __future__ import annotations

from dataclasses import dataclass

from .properties import TRUE, Motion, Properties, number


@dataclass(frozen=True)
class Phase:
    """`count` is the number of the next sample to be counted, from a reset and modulo `period`."""

    count: str
    period: int

    @property
    def is_due(self) -> str:
        return f"({self.count} == 1'd0)"

    @property
    def is_last(self) -> str:
        return f"({self.count} == {number(self.period - 1)})" if self.period > 1 else TRUE

    @property
    def following(self) -> str:
        """The braces keep it as wide as the count, in any expression."""
        return f"({self.is_last} ? 1'd0 : {{{self.count} + 1'd1}})"

    def after(self, counts: str) -> Phase:
        """One further while the condition holds."""
        return Phase(f"({counts} ? {self.following} : {self.count})", self.period)

    def only_while(self, condition: str) -> Phase:
        """For a count of channels, if only the frames in which the condition holds are counted."""
        return Phase(f"({condition} ? {self.count} : 1'd0)", self.period)


def phase_of(properties: Properties, name: str, period: int, motion: Motion) -> Phase:
    if period == 1:
        return Phase("1'd0", period)
    phase = Phase(properties.register(name, period.bit_length()), period)
    properties.drive(phase.count, f"{motion.reset} ? 1'd0 : {motion.enable} ? {phase.following} : {phase.count}")
    in_period = f"{phase.count} < {number(period)} && ({motion.running} || {phase.is_due})"
    properties.invariant(f"the proof's {name} stays below {period}", in_period)
    return phase


def counter_claims(properties: Properties, name: str, phase: Phase) -> None:
    """For the counter that `is_due` made under this name."""
    if phase.period > 1:
        agrees = f"{name}_count == {phase.count} && {name}_between == !{phase.is_due}"
        properties.invariant(f"{name}_count comes round once in {phase.period}", agrees)
