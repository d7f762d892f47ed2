"""Samples from text: a row for each sample, a column for each channel."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import chain, islice
from typing import BinaryIO

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from ..text import COMMENT, INDEX_LABEL, encoding_of, is_number, plain
from .stream import Block

_CHUNK = 1 << 18
_NO_SAMPLE = re.compile(r"na|n/a|null|none|true|false|#.*", re.I)
_WHOLE = "-?+[0-9]{1,15}+"


class CsvReader:
    def __init__(self, file: BinaryIO) -> None:
        start = file.read(_CHUNK)
        file.seek(0)
        self._text = io.TextIOWrapper(file, encoding_of(start), "replace")
        self.length: int | None = None
        self.warnings: list[str] = []
        self._chunks = self._read_chunks()
        self._first = self._skip_headings()
        rows = [row for _, row in islice(_numbered(*self._first), 1000)]
        self._delimiter = _delimiter_of(rows)
        self.columns = len(rows[0].split(self._delimiter))
        self._whole_rows = re.compile(f"(?:{_WHOLE}(?:{self._delimiter or ' '}{_WHOLE}){{{self.columns - 1}}}+\n)++")
        if self._delimiter == "," and len(rows) > 1 and all(re.fullmatch(r"[-+]?\d+,0", row) for row in rows):
            self.warnings.append("the comma is taken to part two channels; if it is a decimal comma, remove the ',0'")

    def blocks(self) -> Iterator[Block]:
        for first_row, text in chain([self._first], self._chunks):
            if len((block := self._block(first_row, text)).values):
                yield block

    def cure(self, value: float) -> str | None:
        return None

    def _read_chunks(self) -> Iterator[tuple[int, str]]:
        """Whole lines, and the number of the first."""
        row = 1
        while text := self._text.read(_CHUNK):
            rest = self._text.readline(_CHUNK)
            if "\0" in text:
                raise InputError("this is not a CSV, NPY or WAV file; convert it to one of them")
            text = plain(text + rest).removesuffix("\n") + "\n"
            first_row, row = row, row + text.count("\n")
            if len(rest) == _CHUNK:
                raise InputError(f"row {row - 1} is too long; put each sample in a row of its own")
            yield first_row, text

    def _skip_headings(self) -> tuple[int, str]:
        heading = ""
        for first_row, text in self._chunks:
            for row, line in _numbered(first_row, text):
                if not _is_heading(line):
                    labels = re.split(r"[,;\t]", heading)
                    if labels[1:] and INDEX_LABEL.fullmatch(labels[0].strip()):
                        self.warnings.append(f"the column {labels[0]!r} is filtered too; remove it if it is an index")
                    return row, text.split("\n", row - first_row)[-1]
                heading = line
        raise InputError("the file holds no samples; give a row of numbers for each sample")

    def _block(self, first_row: int, text: str) -> Block:
        if self._delimiter != "," and "," in text:
            # Beside another delimiter a comma is a decimal comma. Before three digits it might mark thousands.
            text = re.sub(r",(?=\d)(?!\d{3}\b)", ".", text)
        # Three ways, each slower and more forgiving than the last.
        values: Array | None
        if self._whole_rows.fullmatch(text):
            values = np.fromstring(text.replace(self._delimiter or " ", " "), np.int64, sep=" ").reshape(
                -1, self.columns
            )
        elif (values := self._parse(text)) is None and (values := self._parse(_content(text))) is None:
            raise next(self._fault(row, line) for row, line in _numbered(first_row, text) if self._parse(line) is None)
        return Block(values, lambda sample: f"row {list(_numbered(first_row, text))[sample][0]}")

    def _parse(self, text: str) -> Array | None:
        try:
            with warnings.catch_warnings(action="ignore"):  # of lines that are all blank
                values = np.loadtxt(text.split("\n"), delimiter=self._delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape[1] == self.columns or not len(values) else None

    def _fault(self, row: int, line: str) -> InputError:
        cells = [cell.strip() for cell in line.split(self._delimiter)]
        if len(cells) != self.columns:
            return InputError(f"row {row} has {len(cells)} columns and the first has {self.columns}; make them equal")
        cell = next((cell for cell in cells if not is_number(cell)), line)
        return InputError(f"row {row} holds {cell!r:.40} in place of a sample; write a plain whole number there")


def _numbered(first_row: int, text: str) -> Iterator[tuple[int, str]]:
    return ((row, line) for row, line in enumerate(_content(text).split("\n"), first_row) if line.strip())


def _content(text: str) -> str:
    """The same lines without comments, quotes and empty cells at the end."""
    if '"' in text:
        text = re.sub(r'(?m)^""$', "nan", text)  # how pandas writes a missing value
        # A comma within quotes parts no cells: it ends a whole number, or the cell is no sample.
        text = re.sub(r'"([^"\n,]*+)(?:,00?)?"', r"\1", text)
    if any(mark in text for mark in "#%/"):
        text = COMMENT.sub("", text)
    return "\n".join([line.rstrip(",; \t").lstrip(" ") for line in text.split("\n")])


def _is_heading(line: str) -> bool:
    cells = [cell.strip() for cell in re.split(r"[,;\t]", line)]
    if any(is_number(cell) for cell in cells) or all(_NO_SAMPLE.fullmatch(cell) for cell in cells):
        return False
    if all(map(is_number, line.split())):
        return False
    return bool(re.match(r"\W*[^\W\d]", line) or re.search(r"[^\W\d]{3}", line))


def _delimiter_of(rows: list[str]) -> str | None:
    """None stands for any white space."""
    if found := next((mark for mark in ";\t" if mark in rows[0].strip()), None):
        return found
    decimal_commas = re.search(r"\d +[-+]?\d", rows[0]) or all(re.fullmatch(r"[-+]?\d+,00+", row) for row in rows)
    return "," if "," in rows[0] and not decimal_commas else None
