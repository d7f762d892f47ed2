"""Samples from text: a row for each sample, a column for each channel."""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import BinaryIO

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from ..text import COMMENT, INDEX_LABEL, STARTS_WITH_LETTER, WORD, encoding_of, is_number, plain
from ..words import WordLayout, without_block_comments
from .notations import ask_if_words, doubts_of_marks, hint_for, rewriter
from .protocols import Block

_CHUNK_LENGTH = 1 << 18
_ROWS_INSPECTED = 1000  # to find the delimiter

_ANY_DELIMITER = re.compile(r"[,;\t]")
_MISSING_SAMPLE = re.compile(r"na|n/a|null|none|true|false|#.*", re.I)
_STARTS_WITH_NUMBER = re.compile(r"\W*+\d|\w{1,30}(?:\[\d++\] ?=| ?= ?-?\d++;)")
_PREFIXED_WORD = re.compile(r"[-+]?(?:0x|\d*'s?[bdh])[\da-f]", re.I)
_WHOLE_NUMBER = "-?+[0-9]{1,15}+"
# Before three digits, a comma might mark thousands.
_DECIMAL_COMMA = re.compile(r",(?=\d)(?!\d{3}\b)")


@dataclass(frozen=True)
class _Chunk:
    """Whole lines of the file."""

    first_row: int
    text: str

    def numbered_lines(self) -> Iterator[tuple[int, str]]:
        """The lines that hold anything, tidied, each after its row number."""
        for row, line in enumerate(_tidied(self.text).split("\n"), self.first_row):
            if line.strip():
                yield row, line

    def first_lines(self) -> list[str]:
        return [line for _, line in islice(self.numbered_lines(), _ROWS_INSPECTED)]

    def from_row(self, row: int) -> "_Chunk":
        *_, rest = self.text.split("\n", row - self.first_row)
        return _Chunk(row, rest)

    def place(self, sample: int) -> str:
        row, _ = list(self.numbered_lines())[sample]
        return f"row {row}"


class CsvReader:
    """Skips titles and headers, and finds the delimiter from the first rows."""

    def __init__(self, file: BinaryIO, suffix: str, layout: str | None, *, signed: bool) -> None:
        """`signed` tells whether words in hexadecimal or binary are two's complement."""
        encoding = encoding_of(file.read(_CHUNK_LENGTH))
        file.seek(0)
        self._text = io.TextIOWrapper(file, encoding, "replace")
        self.length: int | None = None
        self.warnings: list[str] = []
        self._layout = layout
        self._chunks = self._in_decimal(self._read_chunks(), suffix, signed=signed)
        self._first_chunk = self._skip_headings()

        first_lines = self._first_chunk.first_lines()
        if layout is None:
            self.warnings += doubts_of_marks(first_lines)
        self._delimiter = _delimiter_of(first_lines, layout)
        self.columns = len(first_lines[0].split(self._delimiter))
        self._whole_rows = _whole_rows_pattern(self._delimiter or " ", self.columns)
        if WordLayout.parse(layout) and self.columns > 1:
            self.warnings.append(f"the {self.columns} words on each line are taken as channels")

    def blocks(self) -> Iterator[Block]:
        for chunk in chain([self._first_chunk], self._chunks):
            chunk = self._with_decimal_points(chunk)
            values = self._values(chunk)
            if len(values):
                yield Block(values, chunk.place)

    def cure(self, value: float) -> str | None:
        return None

    def _read_chunks(self) -> Iterator[_Chunk]:
        first_row = 1
        while text := self._text.read(_CHUNK_LENGTH):
            rest_of_line = self._text.readline(_CHUNK_LENGTH)
            if "\0" in text:
                raise InputError("this is not a CSV, NPY or WAV file; convert it to one of them")
            text = plain(text + rest_of_line).removesuffix("\n") + "\n"
            last_row = first_row + text.count("\n") - 1
            if len(rest_of_line) == _CHUNK_LENGTH:
                raise InputError(f"row {last_row} is too long; put each sample in a row of its own")
            yield _Chunk(first_row, text)
            first_row = last_row + 1

    def _in_decimal(self, chunks: Iterator[_Chunk], suffix: str, *, signed: bool) -> Iterator[_Chunk]:
        """With plain decimal numbers in place of those that --layout describes."""
        first = next(chunks, _Chunk(1, "\n"))
        if self._layout is None:
            ask_if_words(_Chunk(1, without_block_comments(first.text)).first_lines(), suffix)
        rewrite = rewriter(self._layout, first.first_lines(), signed=signed)
        for chunk in chain([first], chunks):
            yield _Chunk(chunk.first_row, rewrite(chunk.text, chunk.first_row))

    def _skip_headings(self) -> _Chunk:
        """What is left of the chunk that holds the first sample."""
        heading = ""
        for chunk in self._chunks:
            for row, line in chunk.numbered_lines():
                if not _is_heading(line):
                    self._warn_of_index_column(heading)
                    return chunk.from_row(row)
                heading = line
                if _STARTS_WITH_NUMBER.match(line) and not self.warnings:
                    self.warnings.append(f"row {row}, {line!r:.40}, is taken as a title; check that it is no sample")
        raise InputError("the file holds no samples; give a row of numbers for each sample")

    def _warn_of_index_column(self, heading: str) -> None:
        first_label, *other_labels = _ANY_DELIMITER.split(heading)
        if other_labels and INDEX_LABEL.fullmatch(first_label.strip()):
            self.warnings.append(f"the column {first_label!r} is filtered too; remove it if it is an index")

    def _with_decimal_points(self, chunk: _Chunk) -> _Chunk:
        """Beside another delimiter, a comma is a decimal comma."""
        if self._delimiter == "," or "," not in chunk.text:
            return chunk
        return _Chunk(chunk.first_row, _DECIMAL_COMMA.sub(".", chunk.text))

    def _values(self, chunk: _Chunk) -> Array:
        """Tries three ways, each slower and more forgiving than the last."""
        if self._whole_rows.fullmatch(chunk.text):
            spaced = chunk.text.replace(self._delimiter or " ", " ")
            return np.fromstring(spaced, np.int64, sep=" ").reshape(-1, self.columns)
        values = self._parse(chunk.text)
        if values is None:
            values = self._parse(_tidied(chunk.text))
        if values is None:
            raise self._first_fault(chunk)
        return values

    def _parse(self, text: str) -> Array | None:
        """None unless every line that is not blank is a full row of numbers."""
        try:
            with warnings.catch_warnings(action="ignore"):  # of lines that are all blank
                values = np.loadtxt(text.split("\n"), delimiter=self._delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        if len(values) and values.shape[1] != self.columns:
            return None
        return values

    def _first_fault(self, chunk: _Chunk) -> InputError:
        row, line = next((row, line) for row, line in chunk.numbered_lines() if self._parse(line) is None)
        fields = [field.strip() for field in line.split(self._delimiter)]
        hint = hint_for(line) if self._layout is None else ""
        if len(fields) != self.columns:
            return InputError(
                f"row {row} has {len(fields)} columns and the first has {self.columns}; make them equal{hint}"
            )
        culprit = next((field for field in fields if not is_number(field)), line)
        return InputError(
            f"row {row} holds {culprit!r:.40} in place of a sample; write a plain whole number there{hint}"
        )


def _tidied(text: str) -> str:
    """The same lines without comments, quotes and empty fields at the end."""
    if '"' in text:
        text = re.sub(r'(?m)^""$', "nan", text)  # how pandas writes a missing value
        # A comma within quotes parts no fields: it ends a whole number, or the field is no sample.
        text = re.sub(r'"([^"\n,]*+)(?:,00?)?"', r"\1", text)
    if any(mark in text for mark in "#%/"):
        text = COMMENT.sub("", text)
    lines = [line.rstrip(",; \t").lstrip(" ") for line in text.split("\n")]
    return "\n".join(lines)


def _is_heading(line: str) -> bool:
    fields = [field.strip() for field in _ANY_DELIMITER.split(line)]
    if any(map(is_number, fields)):
        return False
    if all(map(_MISSING_SAMPLE.fullmatch, fields)):
        return False
    if all(map(is_number, line.split())) or _PREFIXED_WORD.match(line):
        return False
    return bool(STARTS_WITH_LETTER.match(line) or WORD.search(line))


def _delimiter_of(lines: list[str], layout: str | None) -> str | None:
    """None stands for any white space."""
    first = lines[0].strip()
    for mark in ";\t":
        if mark in first:
            return mark
    if "," not in first:
        return None
    if layout == "columns":
        return ","
    # In either case the commas are decimal commas.
    has_spaces_between_numbers = re.search(r"\d +[-+]?\d", first)
    all_have_zero_decimals = all(re.fullmatch(r"[-+]?\d+,00+", line) for line in lines)
    if has_spaces_between_numbers or all_have_zero_decimals:
        return None
    return ","


def _whole_rows_pattern(delimiter: str, columns: int) -> re.Pattern[str]:
    """Matches text that is nothing but full rows of plain whole numbers."""
    further_fields = f"(?:{delimiter}{_WHOLE_NUMBER}){{{columns - 1}}}+"
    return re.compile(f"(?:{_WHOLE_NUMBER}{further_fields}\n)++")
