"""Matrices in files: a list of rows or, when large, {"shape": [r, c], "entries": [[i, j, value], ...]}."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from .arrays import Sparse
from .errors import InputError
from .exact import number, to_json

MAX_SIDE = 65536
DENSE_ENTRIES = 4096


@dataclass(frozen=True)
class ExactMatrix:
    shape: tuple[int, int]
    entries: tuple[tuple[int, int, Fraction], ...]  # the nonzero ones, row by row

    @property
    def size_text(self) -> str:
        return f"{self.shape[0]} x {self.shape[1]}"

    def to_sparse(self) -> Sparse:
        rows, columns, values = zip(*self.entries, strict=True) if self.entries else ((), (), ())
        return sparse.csr_array(([float(v) for v in values], (rows, columns)), shape=self.shape, dtype=float)

    def to_json(self) -> Any:
        return _to_json(self.shape, [[i, j, to_json(value)] for i, j, value in self.entries])


def sparse_to_json(matrix: Sparse) -> Any:
    coo = matrix.tocoo()
    return _to_json(
        coo.shape, [list(e) for e in zip(coo.row.tolist(), coo.col.tolist(), coo.data.tolist(), strict=True)]
    )


def _to_json(shape: tuple[int, int], entries: list[list[Any]]) -> Any:
    if not 0 < shape[0] * shape[1] <= max(DENSE_ENTRIES, 3 * len(entries)):
        return {"shape": [int(side) for side in shape], "entries": entries}
    rows = [[0.0] * shape[1] for _ in range(shape[0])]
    for i, j, value in entries:
        rows[i][j] = value
    return rows


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def read_matrix(value: Any, name: str, *, rows: int | None = None, columns: int | None = None) -> ExactMatrix:
    """A flat list is one column if its length is `rows`, or if `columns` is 1; otherwise it is one row."""
    if isinstance(value, ExactMatrix):
        return value
    if sparse.issparse(value):
        value = sparse_to_json(value)
    if isinstance(value, Mapping):
        return _read_entries(value, name)
    if isinstance(value, np.ndarray):
        if value.ndim == 2 and not value.size:
            return ExactMatrix((value.shape[0], value.shape[1]), ())
        value = value.tolist()
    if not is_list(value):
        value = [[value]]
    if not any(map(is_list, value)):
        value = [[item] for item in value] if len(value) in (rows, 0) or columns == 1 else [value]
    for i, row in enumerate(value):
        if not is_list(row) or len(row) != len(value[0]):
            raise InputError(f"{name} is ragged: row {i} is not as long as row 0; give every row the same length")
    numbers = ((i, j, number(x, f"{name}[{i}][{j}]")) for i, row in enumerate(value) for j, x in enumerate(row))
    return ExactMatrix((len(value), len(value[0]) if value else 0), tuple(entry for entry in numbers if entry[2]))


def _read_entries(value: Mapping[str, Any], name: str) -> ExactMatrix:
    shape, entries = value.get("shape", ()), value.get("entries")
    if not (is_list(shape) and len(shape) == 2 and all(type(side) is int and 0 <= side <= MAX_SIDE for side in shape)):
        raise InputError(f'{name} needs "shape": [rows, columns], each from 0 to {MAX_SIDE}')
    if not isinstance(entries, list | tuple):
        raise InputError(f'{name} needs "entries": [[row, column, value], ...]')
    found: dict[tuple[int, int], Fraction] = {}
    for entry in entries:
        if not (
            is_list(entry)
            and len(entry) == 3
            and all(type(entry[k]) is int and 0 <= entry[k] < shape[k] for k in (0, 1))
        ):
            raise InputError(f"{name} has the entry {entry!r:.40}; each is [row, column, value] within the shape")
        i, j, item = entry
        if (i, j) in found:
            raise InputError(f"{name}[{i}][{j}] is given twice; keep one")
        found[i, j] = number(item, f"{name}[{i}][{j}]")
    return ExactMatrix((shape[0], shape[1]), tuple((i, j, x) for (i, j), x in sorted(found.items()) if x))
