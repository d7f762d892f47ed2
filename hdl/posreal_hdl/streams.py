"""What a core is connected to, whichever ports are around it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from amaranth import ResetSignal, Value


def out_of_reset() -> Value:
    """No stream is ready during a reset, or a source that is not itself in reset would lose a beat."""
    return ~ResetSignal(allow_reset_less=True)


class ConfigPort(NamedTuple):
    """The stream of a tunable core's packets."""

    word: Value
    last: Value
    valid: Value
    ready: Value


@dataclass(frozen=True, kw_only=True)
class Streams:
    """`samples` and `results` hold one value for each lane, as bit patterns."""

    samples: Sequence[Value]
    sample_valid: Value
    sample_ready: Value
    results: Sequence[Value]  # ahead of any clip
    result_valid: Value
    result_ready: Value
    expired: Value | None  # only with a horizon
    result_last: Value | None  # only with several channels
    config: ConfigPort | None  # only of a tunable core
    reset: Value | None = None  # the domain's reset, where it is known to be a port

    @property
    def has_room(self) -> Value:
        """The output register is free by the next clock."""
        return self.result_ready | ~self.result_valid
