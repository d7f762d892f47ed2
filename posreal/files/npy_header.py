"""The header of NumPy's .npy format, which filter files and sample files share."""

import warnings
from dataclasses import dataclass
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from posreal.base.errors import InputError

MAGIC = b"\x93NUMPY"

# NumPy parses the header as a Python literal, which can fail in all these ways.
_SIGNS_OF_DAMAGE = (IndexError, MemoryError, RecursionError, SyntaxError, TokenError, TypeError, ValueError)
_DAMAGED = "the header of the NumPy array is damaged; save the array again"


@dataclass(frozen=True)
class NpyHeader:
    shape: tuple[int, ...]
    by_column: bool
    dtype: np.dtype[Any]


def read_header(file: IO[bytes]) -> NpyHeader:
    """Leaves `file` at the first value."""
    try:
        with warnings.catch_warnings(action="ignore"):
            header = _parse_header(file)
    except _SIGNS_OF_DAMAGE:
        raise InputError(_DAMAGED) from None
    if any(side < 0 for side in header.shape):
        raise InputError(_DAMAGED)
    return header


def _parse_header(file: IO[bytes]) -> NpyHeader:
    version = np.lib.format.read_magic(file)
    if version == (1, 0):
        return NpyHeader(*np.lib.format.read_array_header_1_0(file))
    return NpyHeader(*np.lib.format.read_array_header_2_0(file))
