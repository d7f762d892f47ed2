"""Samples in NumPy's .npy format."""

import math
import os
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from ..npy_header import read_header
from .processor import Codes, Core
from .stream import Block, counted_from, spans


class NpyReader:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._header = file, read_header(file)
        self._start = file.tell()
        shape, dtype = self._header.shape, self._header.dtype
        if dtype.kind not in "biuf":
            raise InputError(f"the array holds {dtype.name} values; save integers or real floats")
        if len(shape) not in (1, 2):
            raise InputError(f"the array has shape {shape}; save it as (samples,) or (samples, channels)")
        if file.seek(0, os.SEEK_END) - self._start < math.prod(shape) * dtype.itemsize:
            raise InputError(f"the file is too short for its shape {shape}; save the array again")
        self.length: int | None = shape[0]
        self.columns = math.prod(shape[1:])
        self.warnings: list[str] = []

    def blocks(self) -> Iterator[Block]:
        length = self._header.shape[0]
        for first, count in spans(length, self.columns):
            if self._header.by_column:
                values = np.column_stack([self._read(k * length + first, count) for k in range(self.columns)])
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
    def __init__(self, file: BinaryIO, core: Core, columns: int) -> None:
        self._file, self._lsb, self._columns = file, core.output.lsb, columns
        self._length = 0
        self.clipped = 0
        self.warnings: list[str] = []
        if core.output.bits - core.output.signed > 53:
            self.warnings.append(f"the output has {core.output.bits} bits; float64 keeps the highest 53 of each value")
        self._write_header()

    def write(self, codes: Codes) -> None:
        self._file.write((codes * float(self._lsb)).astype("<f8", copy=False).tobytes())
        self._length += len(codes)

    def finish(self) -> None:
        self._file.seek(0)
        self._write_header()

    def _write_header(self) -> None:
        # NumPy pads the header so that the first axis can grow in place.
        header = {"descr": "<f8", "fortran_order": False, "shape": (self._length, self._columns)}
        np.lib.format.write_array_header_1_0(self._file, header)
