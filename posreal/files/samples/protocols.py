"""What every reader and writer of samples looks like to `run_file`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from posreal.base.arrays import Array

from .runnable_core import Codes

_VALUES_PER_BLOCK = 1 << 17


@dataclass(frozen=True)
class Block:
    """Consecutive samples of a file."""

    values: Array  # [sample][column], not yet checked against the input format
    place: Callable[[int], str]  # where a sample of this block is in the file, in words


class SampleReader(Protocol):
    columns: int
    length: int | None  # in samples, if the file states it
    warnings: list[str]

    def blocks(self) -> Iterator[Block]:
        """All the samples, in order. No block is empty."""

    def cure(self, value: float) -> str | None:
        """What to do about a sample outside the input format, if the file's own format tells."""


class SampleWriter(Protocol):
    clipped: int  # how many values the format could not hold
    warnings: list[str]

    def write(self, codes: Codes) -> None:
        """Append output codes, given as [sample][column]. There is at least one row."""

    def finish(self) -> None:
        """Write what depends on the length of the file."""


def block_spans(length: int, columns: int) -> Iterator[tuple[int, int]]:
    """The first sample and the length of each block."""
    block_length = max(1, _VALUES_PER_BLOCK // columns)
    for first in range(0, length, block_length):
        yield first, min(block_length, length - first)


def counted_from(first: int) -> Callable[[int], str]:
    """The `place` of a block in a binary file, where `first` is the index of its first sample."""
    return lambda row: f"row {first + row + 1} (index {first + row})"
