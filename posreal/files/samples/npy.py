"""Samples in NumPy's .npy format."""

import math
import os
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from ..npy_header import read_header
from .protocols import Block, block_spans, counted_from
from .runnable_core import Codes, RunnableCore

_REAL_KINDS = "biuf"  # NumPy's codes for booleans, integers and floats
_OUTPUT_DTYPE = "<f8"
_DOUBLE_PRECISION_BITS = 53


class NpyReader:
    """An array of shape (samples,) or (samples, channels), stored in either order."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._header = read_header(file)
        self._start = file.tell()
        shape = self._header.shape
        dtype = self._header.dtype
        if dtype.kind not in _REAL_KINDS:
            raise InputError(f"the array holds {dtype.name} values; save integers or real floats")
        if len(shape) not in (1, 2):
            raise InputError(f"the array has shape {shape}; save it as (samples,) or (samples, channels)")
        bytes_present = file.seek(0, os.SEEK_END) - self._start
        if bytes_present < math.prod(shape) * dtype.itemsize:
            raise InputError(f"the file is too short for its shape {shape}; save the array again")
        self.length: int | None = shape[0]
        self.columns = math.prod(shape[1:])
        self.warnings: list[str] = []

    def blocks(self) -> Iterator[Block]:
        length = self._header.shape[0]
        for first, count in block_spans(length, self.columns):
            if self._header.by_column:
                columns = [self._read(column * length + first, count) for column in range(self.columns)]
                values = np.column_stack(columns)
            else:
                values = self._read(first * self.columns, count * self.columns).reshape(count, self.columns)
            yield Block(values, counted_from(first))

    def cure(self, value: float) -> str | None:
        return None

    def _read(self, offset: int, count: int) -> Array:
        dtype = self._header.dtype
        self._file.seek(self._start + offset * dtype.itemsize)
        return np.frombuffer(self._file.read(count * dtype.itemsize), dtype)


class NpyWriter:
    """An array of doubles, of shape (samples, columns)."""

    def __init__(self, file: BinaryIO, core: RunnableCore, columns: int) -> None:
        self._file = file
        self._lsb = float(core.output.lsb)
        self._columns = columns
        self._length = 0
        self.clipped = 0
        self.warnings: list[str] = []
        bits = core.output.bits
        magnitude_bits = bits - 1 if core.output.signed else bits
        if magnitude_bits > _DOUBLE_PRECISION_BITS:
            self.warnings.append(
                f"the output has {bits} bits; float64 keeps the highest {_DOUBLE_PRECISION_BITS} of each value"
            )
        self._write_header()

    def write(self, codes: Codes) -> None:
        values = codes * self._lsb
        self._file.write(values.astype(_OUTPUT_DTYPE, copy=False).tobytes())
        self._length += len(codes)

    def finish(self) -> None:
        self._file.seek(0)
        self._write_header()

    def _write_header(self) -> None:
        # NumPy pads the header so that the first axis can grow in place.
        header = {"descr": _OUTPUT_DTYPE, "fortran_order": False, "shape": (self._length, self._columns)}
        np.lib.format.write_array_header_1_0(self._file, header)
