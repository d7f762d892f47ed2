"""Samples from text: a row for each sample, a column for each channel."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..formats.text import COMMENT, INDEX_LABEL, encoding_of, is_number, plain
from .stream import Block

_CHUNK = 1 << 18
_NO_SAMPLE = re.compile(r"na|n/a|null|none|true|false|#.*", re.I)


class CsvReader:
    def __init__(self, file: BinaryIO) -> None:
        start = file.read(_CHUNK)
        file.seek(0)
        self._text = io.TextIOWrapper(file, encoding_of(start), "replace")
        self.length: int | None = None
        self.warnings: list[str] = []
        self._chunks = self._from_first_sample()
        first = next(self._chunks, None)
        if first is None:
            raise InputError("the file holds no samples; give a row of numbers for each sample")
        self._chunks = chain([first], self._chunks)
        rows = [row for row in map(_content, first[1][:1000]) if row]
        self._delimiter = _delimiter_of(rows)
        self.columns = len(self._tidy(rows[0]).split(self._delimiter))
        if self._delimiter == "," and len(rows) > 1 and all(re.fullmatch(r"[-+]?\d+,0", row) for row in rows):
            self.warnings.append("the comma is taken to part two channels; if it is a decimal comma, remove the ',0'")

    def blocks(self) -> Iterator[Block]:
        for first_row, lines in self._chunks:
            if len((block := self._block(first_row, lines)).values):
                yield block

    def cure(self, value: float) -> str | None:
        return None

    def _read_chunks(self) -> Iterator[tuple[int, list[str]]]:
        """Whole lines, and the number of the first."""
        row = 1
        while text := self._text.read(_CHUNK):
            rest = self._text.readline(_CHUNK)
            if "\0" in text:
                raise InputError("this is not a CSV, NPY or WAV file; convert it to one of them")
            lines = plain(text + rest).removesuffix("\n").split("\n")
            if len(rest) == _CHUNK:
                raise InputError(f"row {row + len(lines) - 1} is too long; put each sample in a row of its own")
            yield row, lines
            row += len(lines)

    def _from_first_sample(self) -> Iterator[tuple[int, list[str]]]:
        chunks = self._read_chunks()
        heading = ""
        for row, lines in chunks:
            for k, line in enumerate(lines):
                if (content := _content(line)) and not _is_heading(content):
                    labels = re.split(r"[,;\t]", heading)
                    if labels[1:] and INDEX_LABEL.fullmatch(labels[0].strip()):
                        self.warnings.append(f"the column {labels[0]!r} is filtered too; remove it if it is an index")
                    yield row + k, lines[k:]
                    yield from chunks
                    return
                heading = content or heading

    def _block(self, first_row: int, lines: list[str]) -> Block:
        def numbered() -> list[tuple[int, str]]:
            return [(row, text) for row, line in enumerate(lines, first_row) if (text := self._tidy(line))]

        # Tidying goes line by line, which a clean file can do without.
        values = self._parse(lines)
        if values is None:
            values = self._parse([text for _, text in numbered()])
        if values is None:
            raise next(fault for row, text in numbered() if (fault := self._fault(row, text)))
        return Block(values, lambda sample: f"row {numbered()[sample][0]}")

    def _tidy(self, line: str) -> str:
        line = _content(line)
        if self._delimiter == ",":
            return line
        # Beside another delimiter a comma is a decimal comma. Before three digits it might mark thousands.
        return re.sub(r",(?!\d{3}\b)", ".", line) if "," in line else line

    def _parse(self, lines: list[str]) -> Floats | None:
        try:
            with warnings.catch_warnings(action="ignore"):  # of lines that are all blank
                values = np.loadtxt(lines, delimiter=self._delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape[1] == self.columns or not len(values) else None

    def _fault(self, row: int, text: str) -> InputError | None:
        if self._parse([text]) is not None:
            return None
        cells = [cell.strip() for cell in text.split(self._delimiter)]
        if len(cells) != self.columns:
            return InputError(f"row {row} has {len(cells)} columns and the first has {self.columns}; make them equal")
        cell = next((cell for cell in cells if not is_number(cell)), text)
        return InputError(f"row {row} holds {cell!r:.40} in place of a sample; write a plain whole number there")


def _content(line: str) -> str:
    """Without comment, quotes and empty cells at the end."""
    if '"' in line:
        # A comma within quotes parts no cells; the mark makes the cell an error unless it ends a whole number.
        line = re.sub(r'"([^"]*)"', lambda cell: re.sub(r",(0|00)$", "", cell[1]).replace(",", "\u201a"), line)
    return COMMENT.sub("", line).rstrip(",; \t").lstrip(" ")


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
