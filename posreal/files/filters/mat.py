"""MATLAB's binary .mat, levels 4 and 5 (`save -v4`, `-v6` and `-v7`).

scipy's reader trusts the sizes and type codes in a file, so a damaged one can exhaust memory or crash the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from .limits import MAX_NUMBERS, check_nesting, check_unpacked, check_variables
from .workspace import OBJECT, Workspace

Element = tuple[int, memoryview]

_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    17: "u2",
    18: "u4",
}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_OTHER_VERSIONS = (b"MATLAB 7.", b"\x89HDF", b"Octave-1-")
_TOO_LARGE = f"beyond the limit of {MAX_NUMBERS} numbers; is it a signal, not a filter?"


def is_mat(data: bytes) -> bool:
    return _is_level_5(data) or _level_4_order(data) is not None or data.startswith(_OTHER_VERSIONS)


def read_mat(data: bytes) -> Workspace:
    try:
        if order := _level_4_order(data):
            return _read_level_4(memoryview(data), order)
        if data.startswith(_OTHER_VERSIONS):
            raise InputError(
                "version 7.3, HDF5 and Octave binary files are not read; save again with save(name, '-v7')"
            )
        reader = _Level5({b"IM": "<", b"MI": ">"}[data[126:128]])
        reader.read(memoryview(data)[128:])
        return reader.workspace
    except InputError:
        raise
    except (LookupError, OverflowError, StopIteration, ValueError, struct.error, zlib.error):
        raise InputError("the .mat file is damaged or cut short; save it again") from None


def _is_level_5(data: bytes) -> bool:
    return data.startswith(b"MATLAB 5.0 MAT-file") or data[124:128] in (b"\0\1IM", b"\1\0MI")


def _level_4_order(data: bytes) -> str | None:
    """Level 4 has no mark but a plausible first header."""
    for order, machine in (("<", 0), (">", 1000)) if len(data) > 20 else ():
        kind, _, _, is_complex, name_length = struct.unpack_from(f"{order}5I", data)
        if 0 <= kind - machine <= 52 and is_complex <= 1 and 1 < name_length < 256:
            return order
    return None


def _read_level_4(data: memoryview, order: str) -> Workspace:
    workspace, count = Workspace(), 0
    while data:
        check_variables(count := count + 1)
        kind, rows, columns, is_complex, name_length = struct.unpack_from(f"{order}5I", data)
        name = _text(data[20 : 20 + name_length])
        dtype, parts = order + _LEVEL_4_TYPES[kind % 100 // 10], 1 + bool(is_complex)
        values = np.frombuffer(data, dtype, parts * rows * columns, 20 + name_length)
        data = data[20 + name_length + values.nbytes :]
        if kind % 10 == 2:
            workspace.unreadable[name] = "a sparse matrix of level 4; save again with save(name, '-v7')"
        elif kind % 10 == 0:
            workspace.add(name, _joined(np.split(values, parts)).reshape((rows, columns), order="F"))
    return workspace


class _Level5:
    def __init__(self, order: str) -> None:
        self.workspace = Workspace()
        self._order = order
        self._unpacked = self._count = 0

    def read(self, data: memoryview) -> None:
        for kind, content in self._elements(data):
            if kind == _COMPRESSED:
                kind, content = next(self._elements(self._unpack(content)))
            self._variable((kind, content), None, 0)

    def _unpack(self, data: memoryview) -> memoryview:
        size = struct.unpack(f"{self._order}2I", zlib.decompressobj().decompress(data, 8))[1]
        self._unpacked += size
        check_unpacked(self._unpacked)
        stream = zlib.decompressobj()
        content = stream.decompress(data, size + 64)
        if not stream.eof:  # only the end holds the checksum
            raise ValueError
        return memoryview(content)

    def _elements(self, data: memoryview) -> Iterator[Element]:
        while data:
            kind, size = struct.unpack_from(f"{self._order}2I", data)
            start, end = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if kind >> 16:  # up to four bytes share the tag
                kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
            if start + size > min(len(data), end):
                raise ValueError
            yield kind, data[start : start + size]
            data = data[end:]

    def _numbers(self, element: Element) -> Array:
        return np.frombuffer(element[1], self._order + _TYPES[2 if element[0] == _UTF8 else element[0]])

    def _variable(self, element: Element, name: str | None, depth: int) -> None:
        self._count += 1
        check_variables(self._count)
        check_nesting(depth)
        if element[0] != _MATRIX:
            raise ValueError
        if not element[1]:
            return
        parts = self._elements(element[1])
        flags = int(self._numbers(next(parts))[0])
        kind = flags & 0xFF
        shape = () if kind == _OPAQUE else tuple(map(int, self._numbers(next(parts))[:33]))
        own_name = _text(next(parts)[1])
        if min(shape, default=0) < 0:
            raise ValueError
        # What has no name is the private data of objects.
        if not (name := name or own_name) or flags & _LOGICAL_FLAG or kind == _FUNCTION:
            return
        if kind in (_OBJECT, _OPAQUE):
            self.workspace.unreadable[name] = OBJECT
        elif kind in (_CELL, _STRUCT):
            for suffix in self._members(kind, math.prod(shape), parts):
                self._variable(next(parts), name + suffix, depth + 1)
        elif math.prod(side or 1 for side in shape) > MAX_NUMBERS * (32 if kind == _CHAR else 1):
            self.workspace.unreadable[name] = _TOO_LARGE
        else:
            self.workspace.add(name, self._array(kind, shape, parts, 1 + bool(flags & _COMPLEX_FLAG)))

    def _members(self, kind: int, count: int, parts: Iterator[Element]) -> Iterator[str]:
        if kind == _CELL:
            return (f".{k + 1}" for k in range(count))
        width, names = int(self._numbers(next(parts))[0]), next(parts)[1]
        check_variables(len(names) // max(width, 1))
        fields = [_text(names[start : start + width]) for start in range(0, len(names), max(width, 1))]
        return (f".{k + 1}" * (count > 1) + f".{field}" for k in range(count if fields else 0) for field in fields)

    def _array(self, kind: int, shape: tuple[int, ...], parts: Iterator[Element], planes: int) -> Array:
        arrays = [self._numbers(part) for part in islice(parts, 4)]
        if len(arrays) != planes + 2 * (kind == _SPARSE):
            raise ValueError
        if kind == _CHAR:
            if not 0 < arrays[0].size == math.prod(shape):  # empty, or UTF-8 beyond ASCII: no numbers
                return np.array("")
            letters = np.minimum(arrays[0].astype("u4"), 127).reshape(shape, order="F")
            return np.ascontiguousarray(letters).view(f"U{shape[-1]}")[..., 0]
        if kind != _SPARSE:
            return _joined(arrays).reshape(shape, order="F")
        rows, starts, values = arrays[0].astype(int), arrays[1].astype(int), _joined(arrays[2:])
        if starts[0] or starts[-1] > len(values) or (np.diff(starts) < 0).any() or (rows < 0).any():
            raise ValueError
        matrix = np.zeros(shape, values.dtype)
        matrix[rows[: starts[-1]], np.repeat(range(shape[1]), np.diff(starts))] = values[: starts[-1]]
        return matrix


def _joined(planes: list[Array]) -> Array:
    if len(planes) == 1:
        return planes[0]
    with np.errstate(all="ignore"):
        return np.stack(planes, axis=1).astype(float).view(complex)[:, 0]


def _text(data: memoryview) -> str:
    return bytes(data[:256]).partition(b"\0")[0].decode("latin-1")
