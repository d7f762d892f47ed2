"""Matrices in files: a list of rows or, when large, {"shape": [r, c], "entries": [[i, j, value], ...]}."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from .arrays import Sparse
from .errors import InputError
from .exact import number, to_json

MAX_SIDE = 65536
# A matrix with no more entries than this is written as rows, however many of them are zero.
DENSE_ENTRIES = 4096
# An entry in a list takes a row, a column and a value.
NUMBERS_PER_ENTRY = 3


@dataclass(frozen=True)
class ExactMatrix:
    """A matrix of fractions, held by its nonzero entries."""

    shape: tuple[int, int]
    entries: tuple[tuple[int, int, Fraction], ...]  # (row, column, value), row by row

    @property
    def size_text(self) -> str:
        """The shape, for messages."""
        return f"{self.shape[0]} x {self.shape[1]}"

    def to_sparse(self) -> Sparse:
        """With each entry rounded to a double."""
        rows = [row for row, _, _ in self.entries]
        columns = [column for _, column, _ in self.entries]
        values = [float(value) for _, _, value in self.entries]
        return sparse.csr_array((values, (rows, columns)), shape=self.shape, dtype=float)

    def to_json(self) -> Any:
        """What `read_matrix` reads back as exactly this matrix."""
        entries = [[row, column, to_json(value)] for row, column, value in self.entries]
        return _shorter_layout(self.shape, entries)


def sparse_to_json(matrix: Sparse) -> Any:
    """What `read_matrix` reads back as this matrix of doubles."""
    listed = matrix.tocoo()
    entries = zip(listed.row.tolist(), listed.col.tolist(), listed.data.tolist(), strict=True)
    return _shorter_layout(listed.shape, [list(entry) for entry in entries])


def _shorter_layout(shape: tuple[int, int], entries: list[list[Any]]) -> Any:
    """Rows, unless a list of entries is much shorter, or the matrix is empty and rows would lose its shape."""
    height, width = shape
    size = height * width
    if size == 0 or size > max(DENSE_ENTRIES, NUMBERS_PER_ENTRY * len(entries)):
        return {"shape": [int(height), int(width)], "entries": entries}
    rows = [[0.0] * width for _ in range(height)]
    for row, column, value in entries:
        rows[row][column] = value
    return rows


def is_list(value: object) -> bool:
    """Whether this is a list, a tuple or an array with at least one axis."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, list | tuple)


def read_matrix(value: Any, name: str, *, rows: int | None = None, columns: int | None = None) -> ExactMatrix:
    """A matrix from either layout, an array or a single number. `name` names it in errors.

    A flat list is one column if its length is `rows`, or if `columns` is 1; otherwise it is one row.
    """
    if isinstance(value, ExactMatrix):
        return value
    if sparse.issparse(value):
        value = sparse_to_json(value)
    if isinstance(value, Mapping):
        return _read_entries(value, name)
    if isinstance(value, np.ndarray):
        if value.ndim == 2 and value.size == 0:
            return ExactMatrix((value.shape[0], value.shape[1]), ())
        value = value.tolist()
    return _read_rows(_as_rows(value, rows, columns), name)


def _as_rows(value: Any, rows: int | None, columns: int | None) -> Sequence[Any]:
    """A single number or a flat list as a list of rows."""
    if not is_list(value):
        return [[value]]
    if len(value) == 0 or any(is_list(item) for item in value):
        return list(value)
    if len(value) == rows or columns == 1:
        return [[item] for item in value]
    return [value]


def _read_rows(rows: Sequence[Any], name: str) -> ExactMatrix:
    for i, row in enumerate(rows):
        if not is_list(row) or len(row) != len(rows[0]):
            raise InputError(f"{name} is ragged: row {i} is not as long as row 0; give every row the same length")
    entries = []
    for i, row in enumerate(rows):
        for j, item in enumerate(row):
            value = number(item, f"{name}[{i}][{j}]")
            if value != 0:
                entries.append((i, j, value))
    width = len(rows[0]) if rows else 0
    return ExactMatrix((len(rows), width), tuple(entries))


def _read_entries(content: Mapping[str, Any], name: str) -> ExactMatrix:
    shape = content.get("shape", ())
    if not _is_shape(shape):
        raise InputError(f'{name} needs "shape": [rows, columns], each from 0 to {MAX_SIDE}')
    entries = content.get("entries")
    if not isinstance(entries, list | tuple):
        raise InputError(f'{name} needs "entries": [[row, column, value], ...]')
    values: dict[tuple[int, int], Fraction] = {}
    for entry in entries:
        if not _is_entry(entry, shape):
            raise InputError(f"{name} has the entry {entry!r:.40}; each is [row, column, value] within the shape")
        i, j, item = entry
        if (i, j) in values:
            raise InputError(f"{name}[{i}][{j}] is given twice; keep one")
        values[i, j] = number(item, f"{name}[{i}][{j}]")
    nonzero = tuple((i, j, value) for (i, j), value in sorted(values.items()) if value != 0)
    return ExactMatrix((shape[0], shape[1]), nonzero)


def _is_shape(shape: Any) -> bool:
    if not is_list(shape) or len(shape) != 2:
        return False
    return all(_is_index(side, MAX_SIDE + 1) for side in shape)


def _is_entry(entry: Any, shape: Sequence[int]) -> bool:
    if not is_list(entry) or len(entry) != NUMBERS_PER_ENTRY:
        return False
    return _is_index(entry[0], shape[0]) and _is_index(entry[1], shape[1])


def _is_index(value: object, end: int) -> bool:
    # `isinstance` would let True and False through.
    return type(value) is int and 0 <= value < end
