"""The header of NumPy's .npy format, which filter files and signal files share."""

import warnings
from dataclasses import dataclass
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from posreal.base.errors import InputError

MAGIC = b"\x93NUMPY"


@dataclass(frozen=True)
class Header:
    shape: tuple[int, ...]
    by_column: bool
    dtype: np.dtype[Any]


def read_header(file: IO[bytes]) -> Header:
    """Leaves `file` at the first value."""
    try:
        with warnings.catch_warnings(action="ignore"):
            if np.lib.format.read_magic(file) == (1, 0):
                header = Header(*np.lib.format.read_array_header_1_0(file))
            else:
                header = Header(*np.lib.format.read_array_header_2_0(file))
        if min(header.shape, default=0) >= 0:
            return header
    except (IndexError, MemoryError, RecursionError, SyntaxError, TokenError, TypeError, ValueError):
        pass
    raise InputError("the header of the NumPy array is damaged; save the array again")
