"""What every reader and writer of samples looks like to the driver."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from posreal.base.arrays import Array

from .processor import Codes

BLOCK_VALUES = 1 << 17
MAX_CHANNELS = 256


@dataclass(frozen=True)
class Block:
    values: Array  # [sample][column], not yet checked against the input format
    place: Callable[[int], str]  # where a sample of this block is in the file, in words


class Reader(Protocol):
    columns: int
    length: int | None
    warnings: list[str]

    def blocks(self) -> Iterator[Block]: ...

    def cure(self, value: float) -> str | None:
        """What to do about a sample outside the input format, if the file's own format tells."""


class Writer(Protocol):
    clipped: int
    warnings: list[str]

    def write(self, codes: Codes) -> None: ...

    def finish(self) -> None: ...


def spans(length: int, columns: int) -> Iterator[tuple[int, int]]:
    """The first sample and the length of each block."""
    step = max(1, BLOCK_VALUES // columns)
    return ((first, min(step, length - first)) for first in range(0, length, step))


def counted_from(first: int) -> Callable[[int], str]:
    return lambda row: f"row {first + row + 1} (index {first + row})"
