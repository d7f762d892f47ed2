"""Octave's text format: each variable under `# name:`, `# type:` and its size."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from .limits import MAX_NUMBERS, check_nesting, check_variables
from .workspace import OBJECT, Workspace

_NAME = re.compile(r"^[ \t]*[#%] ?name:[ \t]*(.*)", re.M | re.I)
_HEADER = re.compile(r"^[ \t]*[#%] ?(\w+):?(.*)", re.M)
_NUMERIC = re.compile(r"(?:float |u?int\d+ |sparse )?(?:complex )?(?:diagonal )?(?:scalar|matrix)|null_matrix")


@dataclass(frozen=True)
class _Record:
    name: str
    headers: dict[str, str]
    body: str

    @property
    def type(self) -> str:
        return self.headers.get("type", "").removeprefix("global ")

    def count(self, key: str) -> int:
        return self._whole(self.headers.get(key, ""))

    def shape_and_words(self) -> tuple[tuple[int, ...], list[str]]:
        words = self.body.split(maxsplit=3 * MAX_NUMBERS)
        if "ndims" in self.headers:
            axes = self.count("ndims")
            return tuple(map(self._whole, words[:axes])), words[axes:]
        return ((1, 1) if self.type.endswith("scalar") else (self.count("rows"), self.count("columns"))), words

    def damaged(self) -> InputError:
        return InputError(f"the values of {self.name:.60} do not fit the size in its header; save the file again")

    def _whole(self, text: str) -> int:
        if not re.fullmatch(r"\d{1,9}", text):
            raise self.damaged()
        return int(text)


def is_octave(text: str) -> bool:
    return bool(re.search(r"^[ \t]*[#%] ?name:.*\n\s*[#%] ?type:", text[:4096], re.M | re.I))


def read_octave(text: str) -> Workspace:
    check_variables(sum(1 for _ in _NAME.finditer(text)))
    _, *parts = _NAME.split(text)
    records = (
        _Record(name.strip(), {k.lower(): v.strip().lower() for k, v in _HEADER.findall(rest)}, _HEADER.sub("", rest))
        for name, rest in zip(parts[0::2], parts[1::2], strict=True)
    )
    workspace = Workspace()
    for record in records:
        _add(workspace, record.name, record, records, 0)
    return workspace


def _add(workspace: Workspace, name: str, record: _Record, following: Iterator[_Record], depth: int) -> None:
    """A container's members are the records that follow it."""
    check_nesting(depth)
    if _NUMERIC.fullmatch(record.type):
        shape, words = record.shape_and_words()
        if max(math.prod(shape), *shape, 0) > MAX_NUMBERS or len(shape) != 2:
            workspace.unreadable[name] = f"no matrix within the limit of {MAX_NUMBERS} numbers; save the filter alone"
        else:
            workspace.add(name, _matrix(record, shape, words))
    elif record.type == "cell":
        for k, member in enumerate(islice(following, min(math.prod(record.shape_and_words()[0]), MAX_NUMBERS)), 1):
            _add(workspace, f"{name}.{k}", member, following, depth + 1)
    elif record.type in ("struct", "scalar struct", "class", "function handle"):
        is_struct = record.type.endswith("struct")
        for member in islice(following, record.count("length") if "length" in record.headers else 0):
            _add(workspace if is_struct else Workspace(), f"{name}.{member.name}", member, following, depth + 1)
        if record.type == "class":
            workspace.unreadable[name] = OBJECT
    elif not re.search("string|bool", record.type):
        workspace.unreadable[name] = f"of Octave's type {record.type!r:.40}; save it as a full matrix, as in x = [x]"


def _matrix(record: _Record, shape: tuple[int, ...], words: list[str]) -> Array:
    values = [_value(word) for word in words]
    matrix = np.full(shape, "0", object)
    if "sparse" in record.type:
        if len(values) != 3 * record.count("nnz"):
            raise record.damaged()
        for row, column, value in zip(values[0::3], values[1::3], values[2::3], strict=True):
            place = [int(k) - 1 if re.fullmatch(r"\d{1,9}", k) else -1 for k in (row, column)]
            if not all(0 <= k < side for k, side in zip(place, shape, strict=True)):
                raise record.damaged()
            matrix[tuple(place)] = value
    elif "diagonal" in record.type and len(values) == min(shape):
        matrix[range(len(values)), range(len(values))] = values
    elif "diagonal" not in record.type and len(values) == matrix.size:
        # Under `ndims` the values run down the columns.
        matrix = np.array(values, object).reshape(shape, order="F" if "ndims" in record.headers else "C")
    else:
        raise record.damaged()
    return matrix


def _value(word: str) -> str:
    """A complex value is written (re,im)."""
    parts = re.fullmatch(r"\((.*),(-?)(.*)\)", word) if len(word) < 2000 else None
    return f"{parts[1]}{parts[2] or '+'}{parts[3]}j" if parts else word
