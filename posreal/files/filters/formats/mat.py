"""MATLAB's binary .mat, levels 4 and 5 (`save -v4`, `-v6` and `-v7`).

scipy's reader trusts the sizes and type codes in a file, so a damaged one can exhaust memory or crash the process.
Here, damage raises one of `_SIGNS_OF_DAMAGE`, and all of those get the same message.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from ...text import LAST_ASCII_CODE
from ..filter_file import FilterFile
from ..found_filter import Reading
from ..limits import MAX_NUMBERS, SIGNAL_HINT, check_nesting, check_unpacked, check_variables, padded_size
from ..options import Options
from ..variables.selection import from_workspace
from ..variables.workspace import OPAQUE_OBJECT, Workspace

_SIGNS_OF_DAMAGE = (LookupError, OverflowError, StopIteration, ValueError, struct.error, zlib.error)
_OTHER_VERSIONS = (b"MATLAB 7.", b"\x89HDF", b"Octave-1-")
_MAX_NAME_BYTES = 256

# Level 4: each matrix has a header, a name and its values. The header's type is a decimal number whose thousands
# give the byte order, whose tens give the type of the values, and whose units say full, text or sparse.
_LEVEL_4_HEADER_BYTES = 20
_LEVEL_4_THOUSANDS = {"<": 0, ">": 1000}
_LEVEL_4_DTYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_LEVEL_4_FULL = 0
_LEVEL_4_SPARSE = 2
_LEVEL_4_LAST_TYPE = 52

# Level 5: a header, and then elements, each under a tag that gives its type and size.
_LEVEL_5_HEADER_BYTES = 128
_VERSION_AND_ORDER = slice(124, 128)
_ORDER_MARK = slice(126, 128)
_ORDER_BY_MARK = {b"IM": "<", b"MI": ">"}
_TAG_BYTES = 8  # elements are also padded to a multiple of this
_SMALL_TAG_BYTES = 4
_UNPACKING_SLACK_BYTES = 64  # for the tag and the padding

# The types of element.
_MATRIX = 14
_COMPRESSED = 15
_DTYPE_BY_ELEMENT_TYPE = {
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
    16: "u1",  # UTF-8
    17: "u2",  # UTF-16
    18: "u4",  # UTF-32
}

# The flags of a matrix, and the classes that their lowest byte may name.
_COMPLEX_FLAG = 0x800
_LOGICAL_FLAG = 0x200
_CLASS_MASK = 0xFF
_CELL_ARRAY = 1
_STRUCT = 2
_OBJECT = 3
_CHAR = 4
_SPARSE = 5
_FUNCTION = 16
_OPAQUE = 17

_MAX_AXES_READ = 33
_MAX_CHARACTERS_PER_NUMBER = 32
_MAX_ARRAYS_IN_MATRIX = 4  # a sparse one has rows, column starts, real parts and imaginary parts


def is_mat(file: FilterFile) -> bool:
    data = file.data
    if _is_level_5(data) or data.startswith(_OTHER_VERSIONS):
        return True
    return _level_4_order(data) is not None


def read_mat(file: FilterFile, options: Options) -> Reading:
    try:
        workspace = _read_either_level(file.data)
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE:
        raise InputError("the .mat file is damaged or cut short; save it again") from None
    return from_workspace(workspace, options).within("MATLAB .mat").to_reading(options)


def _read_either_level(data: bytes) -> Workspace:
    level_4_order = _level_4_order(data)
    if level_4_order:
        return _read_level_4(memoryview(data), level_4_order)
    if data.startswith(_OTHER_VERSIONS):
        raise InputError("version 7.3, HDF5 and Octave binary files are not read; save again with save(name, '-v7')")
    parser = _Level5Parser(_ORDER_BY_MARK[data[_ORDER_MARK]])
    return parser.parse(memoryview(data)[_LEVEL_5_HEADER_BYTES:])


def _is_level_5(data: bytes) -> bool:
    return data.startswith(b"MATLAB 5.0 MAT-file") or data[_VERSION_AND_ORDER] in (b"\0\1IM", b"\1\0MI")


class _Level4Header(NamedTuple):
    type: int
    rows: int
    columns: int
    is_complex: int
    name_bytes: int


def _level_4_header(data: bytes | memoryview, order: str) -> _Level4Header:
    return _Level4Header(*struct.unpack_from(f"{order}5I", data))


def _level_4_order(data: bytes) -> str | None:
    """The byte order, if this is level 4, which has no mark but a plausible first header."""
    if len(data) <= _LEVEL_4_HEADER_BYTES:
        return None
    for order, thousands in _LEVEL_4_THOUSANDS.items():
        header = _level_4_header(data, order)
        has_known_type = 0 <= header.type - thousands <= _LEVEL_4_LAST_TYPE and header.is_complex <= 1
        has_name = 1 < header.name_bytes < _MAX_NAME_BYTES
        if has_known_type and has_name:
            return order
    return None


def _read_level_4(data: memoryview, order: str) -> Workspace:
    workspace = Workspace()
    count = 0
    while data:
        count += 1
        check_variables(count)
        header = _level_4_header(data, order)
        precision, storage = divmod(header.type % 100, 10)
        values_start = _LEVEL_4_HEADER_BYTES + header.name_bytes
        name = _name(data[_LEVEL_4_HEADER_BYTES:values_start])
        plane_count = 2 if header.is_complex else 1
        value_count = plane_count * header.rows * header.columns
        values = np.frombuffer(data, order + _LEVEL_4_DTYPES[precision], value_count, values_start)
        data = data[values_start + values.nbytes :]

        if storage == _LEVEL_4_SPARSE:
            workspace.unreadable[name] = "a sparse matrix of level 4; save again with save(name, '-v7')"
        elif storage == _LEVEL_4_FULL:
            joined = _join_planes(np.split(values, plane_count))
            workspace.add(name, joined.reshape((header.rows, header.columns), order="F"))
    return workspace


class _Element(NamedTuple):
    type: int
    content: memoryview


class _Level5Parser:
    def __init__(self, order: str) -> None:
        self._order = order
        self._workspace = Workspace()
        self._unpacked_bytes = 0
        self._variable_count = 0

    def parse(self, data: memoryview) -> Workspace:
        for element in self._elements(data):
            if element.type == _COMPRESSED:
                element = next(self._elements(self._unpack(element.content)))
            self._add_variable(element, name=None, depth=0)
        return self._workspace

    def _tag(self, data: bytes | memoryview) -> tuple[int, int]:
        element_type, size = struct.unpack_from(f"{self._order}2I", data)
        return element_type, size

    def _unpack(self, packed: memoryview) -> memoryview:
        """The size is checked first, from the tag alone."""
        _, size = self._tag(zlib.decompressobj().decompress(packed, _TAG_BYTES))
        self._unpacked_bytes += size
        check_unpacked(self._unpacked_bytes)
        stream = zlib.decompressobj()
        content = stream.decompress(packed, size + _UNPACKING_SLACK_BYTES)
        if not stream.eof:
            raise ValueError("the checksum at the end of the stream was not reached")
        return memoryview(content)

    def _elements(self, data: memoryview) -> Iterator[_Element]:
        while data:
            element_type, size = self._tag(data)
            small_size, small_type = divmod(element_type, 1 << 16)
            if small_size:  # the type and the size share one word, and the content takes the other
                element_type = small_type
                size = small_size
                start = _SMALL_TAG_BYTES
                end = _TAG_BYTES
            else:
                padding = 0 if element_type == _COMPRESSED else -size % _TAG_BYTES
                start = _TAG_BYTES
                end = start + size + padding
            if start + size > min(len(data), end):
                raise ValueError("an element is longer than its place")
            yield _Element(element_type, data[start : start + size])
            data = data[end:]

    def _numbers(self, element: _Element) -> Array:
        return np.frombuffer(element.content, self._order + _DTYPE_BY_ELEMENT_TYPE[element.type])

    def _add_variable(self, element: _Element, name: str | None, depth: int) -> None:
        """`name` is that of a container's member, which has none of its own."""
        self._variable_count += 1
        check_variables(self._variable_count)
        check_nesting(depth)
        if element.type != _MATRIX:
            raise ValueError("a variable is no matrix")
        if not element.content:
            return

        parts = self._elements(element.content)
        flags = int(self._numbers(next(parts))[0])
        matrix_class = flags & _CLASS_MASK
        shape = () if matrix_class == _OPAQUE else self._shape(next(parts))
        own_name = _name(next(parts).content)
        name = name or own_name
        if not name:  # the private data of objects
            return
        if flags & _LOGICAL_FLAG or matrix_class == _FUNCTION:
            return

        if matrix_class in (_OBJECT, _OPAQUE):
            self._workspace.unreadable[name] = OPAQUE_OBJECT
        elif matrix_class in (_CELL_ARRAY, _STRUCT):
            for member_name in self._member_names(name, matrix_class, math.prod(shape), parts):
                self._add_variable(next(parts), member_name, depth + 1)
        elif _is_too_large(shape, matrix_class):
            self._workspace.unreadable[name] = f"beyond the limit of {MAX_NUMBERS} numbers; {SIGNAL_HINT}"
        else:
            self._workspace.add(name, self._matrix(flags, shape, parts))

    def _shape(self, element: _Element) -> tuple[int, ...]:
        shape = tuple(int(side) for side in self._numbers(element)[:_MAX_AXES_READ])
        if any(side < 0 for side in shape):
            raise ValueError("a side is negative")
        return shape

    def _member_names(self, name: str, matrix_class: int, count: int, parts: Iterator[_Element]) -> Iterator[str]:
        """In the order in which the members of `count` cells or structs are stored."""
        if matrix_class == _CELL_ARRAY:
            for index in range(count):
                yield f"{name}.{index + 1}"
            return
        keys = self._struct_keys(parts)
        if not keys:  # then nothing in the file limits `count`
            return
        for index in range(count):
            struct_name = f"{name}.{index + 1}" if count > 1 else name
            for key in keys:
                yield f"{struct_name}.{key}"

    def _struct_keys(self, parts: Iterator[_Element]) -> list[str]:
        width = int(self._numbers(next(parts))[0])
        packed_keys = next(parts).content
        step = max(width, 1)
        check_variables(len(packed_keys) // step)
        return [_name(packed_keys[start : start + width]) for start in range(0, len(packed_keys), step)]

    def _matrix(self, flags: int, shape: tuple[int, ...], parts: Iterator[_Element]) -> Array:
        matrix_class = flags & _CLASS_MASK
        arrays = [self._numbers(part) for part in islice(parts, _MAX_ARRAYS_IN_MATRIX)]
        plane_count = 2 if flags & _COMPLEX_FLAG else 1
        index_count = 2 if matrix_class == _SPARSE else 0
        if len(arrays) != index_count + plane_count:
            raise ValueError("a matrix has the wrong number of parts")

        if matrix_class == _CHAR:
            return _text_rows(arrays[0], shape)
        if matrix_class == _SPARSE:
            rows, column_starts, *planes = arrays
            return _from_sparse(rows.astype(int), column_starts.astype(int), _join_planes(planes), shape)
        return _join_planes(arrays).reshape(shape, order="F")


def _is_too_large(shape: tuple[int, ...], matrix_class: int) -> bool:
    limit = MAX_NUMBERS
    if matrix_class == _CHAR:
        limit *= _MAX_CHARACTERS_PER_NUMBER
    return padded_size(shape) > limit


def _text_rows(codes: Array, shape: tuple[int, ...]) -> Array:
    """A string for each row of a matrix of characters."""
    if codes.size == 0 or codes.size != math.prod(shape):  # empty, or UTF-8 beyond ASCII: no numbers
        return np.array("")
    letters = np.minimum(codes.astype("u4"), LAST_ASCII_CODE).reshape(shape, order="F")
    return np.ascontiguousarray(letters).view(f"U{shape[-1]}")[..., 0]


def _from_sparse(rows: Array, column_starts: Array, values: Array, shape: tuple[int, ...]) -> Array:
    """Column k holds the `values` from `column_starts[k]` up to `column_starts[k + 1]`, each in its row."""
    count = column_starts[-1]
    column_lengths = np.diff(column_starts)
    if column_starts[0] != 0 or count > len(values):
        raise ValueError("the columns do not span the values")
    if (column_lengths < 0).any() or (rows < 0).any():
        raise ValueError("an index is out of order")
    columns = np.repeat(range(shape[1]), column_lengths)
    matrix = np.zeros(shape, values.dtype)
    matrix[rows[:count], columns] = values[:count]
    return matrix


def _join_planes(planes: list[Array]) -> Array:
    """One array from the real parts and, if there are any, the imaginary parts."""
    if len(planes) == 1:
        return planes[0]
    with np.errstate(all="ignore"):
        pairs = np.stack(planes, axis=1).astype(float)
    return pairs.view(complex)[:, 0]


def _name(data: memoryview) -> str:
    before_zero, _, _ = bytes(data[:_MAX_NAME_BYTES]).partition(b"\0")
    return before_zero.decode("latin-1")
