"""What a signal file needs to know about a core."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from posreal.datapath.ports import Port

Codes = NDArray[np.int64]
Filter = Callable[[Codes], Codes]


@dataclass(frozen=True, kw_only=True)
class Core:
    """`start()` gives a filter fresh from reset. It maps [sample][input] to [sample][output] and keeps its state."""

    input: Port
    output: Port
    fs: float | None = None
    horizon: int | None = None
    start: Callable[[], Filter]
