"""Octave's text format: each variable under `# name:`, `# type:` and its size."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from ...text import COUNT, OPENING_LENGTH
from ..filter_file import FilterFile
from ..found_filter import Reading
from ..limits import MAX_NUMBERS, check_nesting, check_variables
from ..options import Options
from ..variables.selection import from_workspace
from ..variables.workspace import OPAQUE_OBJECT, Workspace

_NAME_AND_TYPE = re.compile(r"^[ \t]*[#%] ?name:.*\n\s*[#%] ?type:", re.M | re.I)
_NAME = re.compile(r"^[ \t]*[#%] ?name:[ \t]*(.*)", re.M | re.I)
_HEADER = re.compile(r"^[ \t]*[#%] ?(\w+):?(.*)", re.M)
_NUMERIC_TYPE = re.compile(r"(?:float |u?int\d+ |sparse )?(?:complex )?(?:diagonal )?(?:scalar|matrix)|null_matrix")
_IGNORED_TYPE = re.compile("string|bool")
_COMPLEX = re.compile(r"\((?P<real>.*),(?P<minus>-?)(?P<imaginary>.*)\)")

_MAX_COMPLEX_LENGTH = 1999  # keeps `_COMPLEX` from taking long
_WORDS_PER_SPARSE_ENTRY = 3  # row, column and value


@dataclass(frozen=True)
class _Record:
    """One variable, or one member of a container."""

    name: str
    headers: dict[str, str]
    body: str

    @property
    def type(self) -> str:
        return self.headers.get("type", "").removeprefix("global ")

    def count(self, key: str) -> int:
        return self.parse_count(self.headers.get(key, ""))

    def parse_count(self, text: str) -> int:
        if not COUNT.fullmatch(text):
            raise self.damage_error()
        return int(text)

    def shape_and_words(self) -> tuple[tuple[int, ...], list[str]]:
        words = self.body.split(maxsplit=_WORDS_PER_SPARSE_ENTRY * MAX_NUMBERS)
        if "ndims" in self.headers:
            axes = self.count("ndims")
            shape = tuple(map(self.parse_count, words[:axes]))
            return shape, words[axes:]
        if self.type.endswith("scalar"):
            return (1, 1), words
        return (self.count("rows"), self.count("columns")), words

    def damage_error(self) -> InputError:
        return InputError(f"the values of {self.name:.60} do not fit the size in its header; save the file again")


def is_octave(file: FilterFile) -> bool:
    return bool(_NAME_AND_TYPE.search(file.long_text[:OPENING_LENGTH]))


def read_octave(file: FilterFile, options: Options) -> Reading:
    workspace = Workspace()
    records = _records(file.long_text)
    for record in records:
        _add(workspace, record.name, record, records, depth=0)
    return from_workspace(workspace, options).within("Octave text").to_reading(options)


def _records(text: str) -> Iterator[_Record]:
    check_variables(sum(1 for _ in _NAME.finditer(text)))
    pieces = _NAME.split(text)  # the opening comment, and then a name and its content in turn
    for name, content in zip(pieces[1::2], pieces[2::2], strict=True):
        headers = {key.lower(): value.strip().lower() for key, value in _HEADER.findall(content)}
        yield _Record(name.strip(), headers, _HEADER.sub("", content))


def _add(workspace: Workspace, name: str, record: _Record, following: Iterator[_Record], depth: int) -> None:
    """Add a record under `name`. A container takes its members from the records `following` it."""
    check_nesting(depth)
    if _NUMERIC_TYPE.fullmatch(record.type):
        _add_matrix(workspace, name, record)
    elif record.type == "cell":
        shape, _ = record.shape_and_words()
        members = islice(following, min(math.prod(shape), MAX_NUMBERS))
        for position, member in enumerate(members, 1):
            _add(workspace, f"{name}.{position}", member, following, depth + 1)
    elif record.type in ("struct", "scalar struct"):
        _add_named_members(workspace, name, record, following, depth)
    elif record.type in ("class", "function handle"):
        # Their members are read only to get past them.
        _add_named_members(Workspace(), name, record, following, depth)
        if record.type == "class":
            workspace.unreadable[name] = OPAQUE_OBJECT
    elif not _IGNORED_TYPE.search(record.type):
        workspace.unreadable[name] = f"of Octave's type {record.type!r:.40}; save it as a full matrix, as in x = [x]"


def _add_named_members(
    workspace: Workspace, name: str, record: _Record, following: Iterator[_Record], depth: int
) -> None:
    count = record.count("length") if "length" in record.headers else 0
    for member in islice(following, count):
        _add(workspace, f"{name}.{member.name}", member, following, depth + 1)


def _add_matrix(workspace: Workspace, name: str, record: _Record) -> None:
    shape, words = record.shape_and_words()
    if len(shape) != 2 or max(math.prod(shape), *shape) > MAX_NUMBERS:
        workspace.unreadable[name] = f"no matrix within the limit of {MAX_NUMBERS} numbers; save the filter alone"
        return
    values = [_in_python_notation(word) for word in words]
    if "sparse" in record.type:
        matrix = _sparse_matrix(record, shape, values)
    elif "diagonal" in record.type:
        matrix = _diagonal_matrix(record, shape, values)
    else:
        matrix = _full_matrix(record, shape, values)
    workspace.add(name, matrix)


def _sparse_matrix(record: _Record, shape: tuple[int, ...], words: list[str]) -> Array:
    if len(words) != _WORDS_PER_SPARSE_ENTRY * record.count("nnz"):
        raise record.damage_error()
    height, width = shape
    matrix = np.full(shape, "0", object)
    for start in range(0, len(words), _WORDS_PER_SPARSE_ENTRY):
        row = record.parse_count(words[start])
        column = record.parse_count(words[start + 1])
        if not (1 <= row <= height and 1 <= column <= width):
            raise record.damage_error()
        matrix[row - 1, column - 1] = words[start + 2]
    return matrix


def _diagonal_matrix(record: _Record, shape: tuple[int, ...], values: list[str]) -> Array:
    if len(values) != min(shape):
        raise record.damage_error()
    matrix = np.full(shape, "0", object)
    for index, value in enumerate(values):
        matrix[index, index] = value
    return matrix


def _full_matrix(record: _Record, shape: tuple[int, ...], values: list[str]) -> Array:
    if len(values) != math.prod(shape):
        raise record.damage_error()
    runs_down_columns = "ndims" in record.headers
    return np.array(values, object).reshape(shape, order="F" if runs_down_columns else "C")


def _in_python_notation(word: str) -> str:
    """Octave writes a complex value as (re,im)."""
    if len(word) > _MAX_COMPLEX_LENGTH:
        return word
    match = _COMPLEX.fullmatch(word)
    if not match:
        return word
    sign = match["minus"] or "+"
    return f"{match['real']}{sign}{match['imaginary']}j"
