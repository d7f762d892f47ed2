"""Plain tables: numbers in rows, perhaps with a title, a header, or a label before each row or block."""

import re
from dataclasses import replace

import numpy as np

from posreal.base.errors import InputError

from ...text import INDEX_LABEL, short_list
from ..coefficients import flattened, reals
from ..filter_file import FilterFile
from ..found_filter import FoundFilter, Reading
from ..layouts import column, from_rows, is_index
from ..limits import check_numbers
from ..options import Options, refuse_if_given
from ..tables.lines import bare_lines_of, may_be_decimal_commas, parsed
from ..tables.notes import without_notes
from ..tables.outline import BLOCK_ROLES, Table, TextRows, are_known_labels, outline
from ..variables.roles import role_of
from ..variables.selection import from_workspace
from ..variables.single_coefficients import (
    are_single_coefficients,
    from_single_coefficients,
    names_coefficient_or_gain,
    names_filter_part,
)
from ..variables.workspace import Workspace

_LAYOUT_BY_SUFFIX = {".sos": "sos", ".cmsis": "sos5-negated"}
_MAX_TITLES_SHOWN = 3
_LEAST_COUNTED_TAPS = 3
_PADDED_WORD = re.compile(r"0\d[\de]+", re.I)
_CHOICE_BY_NUMBER = re.compile(r"[\d, ]+|row\d.*", re.I)


def read_table(file: FilterFile, options: Options) -> Reading:
    decimal_comma = options.layout == "decimal-comma"
    if decimal_comma:
        options = replace(options, layout=None)
    bare_lines, warnings = without_notes(bare_lines_of(file.text))
    lines = parsed(bare_lines, decimal_comma=decimal_comma)
    table = outline(lines)
    try:
        found = _from_table(table, _LAYOUT_BY_SUFFIX.get(file.suffix), options)
    except InputError as fault:
        if not decimal_comma and may_be_decimal_commas(lines):
            raise InputError(f"{fault}; or --layout decimal-comma if each line is one number") from None
        raise
    warnings += _doubts_of_radix(table.rows)
    warnings += [f"the line {title!r:.60} is taken as a title" for title in table.doubtful_titles[:_MAX_TITLES_SHOWN]]
    return found.with_warnings(*warnings).within("table").to_reading(options)


def _from_table(table: Table, usual_layout: str | None, options: Options) -> FoundFilter:
    if not table.rows:
        _check_rectangular(table.blocks)
        return _from_blocks(table.blocks, options)
    if _header_applies(table.header, options):
        found = _from_headed_columns(table, usual_layout, options)
    else:
        refuse_if_given("--variable", options.variable)
        _ask_if_counted(table.rows, options)
        found = from_rows(table.rows, options, usual_layout)
    return _with_preamble(found, table.blocks)


def _doubts_of_radix(rows: TextRows) -> list[str]:
    """Beside another column, words are not recognized as a list."""
    padded = next((field for row in rows for field in row[1:] if _PADDED_WORD.fullmatch(field)), None)
    return [f"{padded:.40} is taken as decimal, despite its leading 0"] if padded else []


def _ask_if_counted(rows: TextRows, options: Options) -> None:
    """Some programs write the number of taps before them."""
    if options.layout or options.column or not (len(rows) == 1 or all(len(row) == 1 for row in rows)):
        return
    first, *others = flattened(rows)
    is_count = first == str(len(others)) and len(others) >= _LEAST_COUNTED_TAPS
    if is_count and all(abs(tap) < 1 for tap in reals(others, "b")):
        raise InputError(
            f"the first number, {first}, counts the others; remove it, or pass --layout taps if it is a tap"
        )


def _header_applies(header: list[str], options: Options) -> bool:
    """Whether the labels say what the columns are, or the options overrule them."""
    if len(header) < 2:
        return False
    if options.column is not None and _CHOICE_BY_NUMBER.fullmatch(options.column):
        return False
    return options.layout in (None, "taps") or are_known_labels(header)


def _from_headed_columns(table: Table, usual_layout: str | None, options: Options) -> FoundFilter:
    columns = _columns_without_index(table.rows, table.header)
    if options.column is None and are_single_coefficients(table.header, stages=len(table.rows)):
        for label in columns:
            if not names_coefficient_or_gain(label):
                raise InputError(f"the column {label!r} is no coefficient and no gain; remove it")
        return from_single_coefficients(columns, options)

    had_index = len(columns) < len(table.header)
    labels_say_nothing = not had_index and not any(map(role_of, columns))
    nothing_is_chosen = options.column is None and options.variable is None
    if labels_say_nothing and nothing_is_chosen:
        try:
            return from_rows(table.rows, options, usual_layout)
        except InputError as fault:
            raise InputError(f"{fault}. --column also takes the labels {short_list(columns)}") from None
    return _from_blocks({label: [fields] for label, fields in columns.items()}, options)


def _columns_without_index(rows: TextRows, header: list[str]) -> dict[str, list[str]]:
    if max(map(len, rows)) > len(header):
        raise InputError(f"a row is longer than the header {short_list(header)}; give each column a label")
    check_numbers(len(rows) * len(header), "the table")
    if len(set(header)) < len(header):
        raise InputError(
            f"the header {short_list(header)} repeats a label; choose by number, as in --column {len(header)}"
        )

    columns = {}
    for index, label in enumerate(header):
        name = label or f"column{index + 1}"
        columns[name] = column(rows, index)
    for label, name in zip(header, list(columns), strict=False):
        may_be_index = len(columns) > 1 and INDEX_LABEL.fullmatch(label)
        if not may_be_index:
            continue
        if len(rows) == 1 or is_index(columns[name]):
            del columns[name]
    return columns


def _check_rectangular(blocks: dict[str, TextRows]) -> None:
    for label, rows in blocks.items():
        widths = {len(row) for row in rows}
        if len(widths) > 1:
            raise InputError(f"the rows of {label} differ in length; put it on one line, or make them equal")


def _from_blocks(blocks: dict[str, TextRows], options: Options) -> FoundFilter:
    parts = {label: flattened(rows) for label, rows in blocks.items() if names_filter_part(label)}
    stages = max(map(len, parts.values()), default=0)
    if options.column is None and are_single_coefficients(blocks, stages=stages):
        columns = {label: fields for label, fields in parts.items() if names_coefficient_or_gain(label)}
        return from_single_coefficients(columns, options, beside=blocks)

    workspace = Workspace(is_table=True)
    for label, rows in blocks.items():
        workspace.add(label, np.array(rows, object))
    # --column names a block, unless it chooses within the only one.
    chooses_within_block = len(blocks) == 1 and options.column not in (None, *blocks)
    if options.variable is None and not chooses_within_block:
        options = replace(options, variable=options.column, column=None)
    return from_workspace(workspace, options)


def _with_preamble(found: FoundFilter, preamble: dict[str, TextRows]) -> FoundFilter:
    """Take in the labelled lines above plain rows, such as `fs, 48000`."""
    for label, rows in preamble.items():
        if len(rows) > 1 or role_of(label) in BLOCK_ROLES:
            raise InputError(
                f"{label} has a label and the other numbers have none; label all of them, or remove {label}"
            )
        values = rows[0]
        if label.lower() == "fs" and len(values) == 1:
            found = found.with_sample_rate(values[0])
        else:
            line = " ".join([label, *values])
            found = found.with_warnings(f"the line {line!r:.60} is taken as a title")
    return found
