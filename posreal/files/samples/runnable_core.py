"""All that `run_file` needs of a core: its ports, its limits, and a way to run it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from posreal.datapath.ports import Port

Codes = NDArray[np.int64]


class Filtered(NamedTuple):
    """Both are [kept sample][column]."""

    codes: Codes
    is_clipped: NDArray[np.bool_]  # by the core


# Takes a block [sample][column] of whole beats, and keeps its state from one block to the next. The columns are all
# inputs, or all outputs, of the first channel, and then those of the next.
BlockFilter = Callable[[Codes], Filtered]


@dataclass(frozen=True, kw_only=True)
class RunnableCore:
    """A core as a file of samples sees it, whatever simulates it."""

    input: Port
    output: Port
    fs: float | None = None
    horizon: int | None = None  # the most samples that it may take after a reset
    decimate: int = 1  # it keeps the results of samples 0, `decimate`, 2 `decimate`, ...
    channels: int = 1
    samples_per_clock: int = 1
    start: Callable[[], BlockFilter]  # gives a copy of the core, fresh from reset
