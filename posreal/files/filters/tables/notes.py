"""Columns of words beside the numbers of a table."""

import re
from dataclasses import replace

from posreal.base.errors import InputError

from ...text import INDEX_LABEL, WORD, is_number
from ...words import NAMES_RADIX
from ..variables.single_coefficients import names_filter_part
from .lines import Line, delimiter_of, split_fields

# A number with a slip in it, or one that is missing.
_SPOILED_NUMBER = re.compile(r"[-+]?[.,]?\d\S*|#.*|[^\W\d]\.\d+|n/?a|null|none|error|-+|\?+", re.I)
_NOTE_LABEL = re.compile(r"(?:note|comment|remark|description)s?", re.I)
_MAX_COLUMNS = 64  # a wider table is rows of taps


def without_notes(lines: list[Line]) -> tuple[list[Line], list[str]]:
    """The lines without their columns of notes, and any warning. Such a column is labelled so, or never a number."""
    fields_by_line = {line.number: split_fields(line.text) for line in lines}
    rows = [line for line in lines if _is_row(fields_by_line[line.number])]
    if not rows:
        return lines, []
    table = [fields_by_line[row.number] for row in rows]
    columns = _note_columns(table)

    position = lines.index(rows[0])
    above = lines[position - 1 : position] if position else []
    has_header = bool(above) and delimiter_of(above[0].text) == delimiter_of(rows[0].text)
    header = fields_by_line[above[0].number] if has_header else []
    # Words that only spaces part may as well be a title.
    if len(header) >= max(map(len, table)) and delimiter_of(rows[0].text):
        columns |= _labelled_as_notes(header)
    if not columns:
        return lines, []
    if len(header) > min(columns):
        if any(names_filter_part(label) for index, label in enumerate(header) if index in columns):
            return lines, []
        rows = above + rows
        warnings = []
    elif _are_sure_without_header(table, columns):
        warnings = [f"the words in column {min(columns) + 1} are taken as notes"]
    else:
        return lines, []

    shortened = {row.number: _without_columns(row, columns) for row in rows}
    return [shortened.get(line.number, line) for line in lines], warnings


def _labelled_as_notes(header: list[str]) -> set[int]:
    """These may hold anything. Words in another radix repeat the taps, unless nothing else can be the taps."""
    notes = {index for index, label in enumerate(header) if index and _NOTE_LABEL.fullmatch(label)}
    words = {index for index, label in enumerate(header) if index and NAMES_RADIX.search(label)}
    others = [label for index, label in enumerate(header) if index not in notes | words]
    if words and all(map(INDEX_LABEL.fullmatch, others)):
        raise InputError("the taps are not decimal; keep only their column, and pass --layout hexN or --layout binN")
    return notes | words


def _is_numeric(field: str) -> bool:
    return is_number(field.replace(",", "."))


def _is_row(fields: list[str]) -> bool:
    """As against a title that holds a number."""
    if not fields or not any(map(_is_numeric, fields[:_MAX_COLUMNS])):
        return False
    return _is_numeric(fields[0]) or not fields[0] or names_filter_part(fields[0])


def _note_columns(table: list[list[str]]) -> set[int]:
    with_numbers = set()
    with_words = set()
    for fields in table:
        if len(fields) > _MAX_COLUMNS:
            return set()
        for index, field in enumerate(fields):
            if _is_numeric(field) or _SPOILED_NUMBER.fullmatch(field):
                with_numbers.add(index)
            elif field:
                with_words.add(index)
    return {index for index in with_words - with_numbers if index > min(with_numbers)}


def _are_sure_without_header(table: list[list[str]], columns: set[int]) -> bool:
    """A first line such as `48000, samples a second` is a title, and a short word may be a unit, such as dB."""
    noted = [fields for fields in table if any(index in columns for index in range(len(fields)))]
    only_first_is_noted = len(noted) == 1 and noted[0] is table[0] and noted[0][0].lstrip("-+").isdigit()
    have_long_words = all(WORD.search(" ".join(fields[min(columns) :])) for fields in noted)
    are_last = all(index in columns for fields in noted for index in range(min(columns), len(fields)))
    return have_long_words and are_last and len(table) > 1 and not only_first_is_noted


def _without_columns(line: Line, columns: set[int]) -> Line:
    kept = [field for index, field in enumerate(split_fields(line.text)) if index not in columns]
    return replace(line, text=(delimiter_of(line.text) or " ").join(kept))
