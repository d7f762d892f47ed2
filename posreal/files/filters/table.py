"""Plain tables: numbers in rows, perhaps with a title, a header, or a label before each row or block."""

import re
from dataclasses import replace

import numpy as np

from posreal.base.errors import InputError

from ..text import INDEX_LABEL, some
from . import indexed
from .choice import from_workspace
from .delimiters import may_be_decimal_commas, read_lines
from .layouts import column, from_rows, is_index
from .limits import check_numbers
from .names import parse
from .reading import Found, Options
from .table_parts import FILTER_ROLES, Table, are_known, gather
from .workspace import Workspace

_USUAL_LAYOUTS = {".sos": "sos", ".cmsis": "sos5-negated"}


def read_table(text: str, suffix: str, options: Options) -> Found:
    decimal_comma = options.layout == "decimal-comma"
    options = replace(options, layout=None) if decimal_comma else options
    lines = read_lines(text, decimal_comma=decimal_comma)
    table = gather(lines)
    try:
        if not table.rows:
            found = _from_labelled({label: _grid(label, rows) for label, rows in table.blocks.items()}, options)
        else:
            found = _with_preamble(_from_body(table, suffix, options), table)
    except InputError as fault:
        if may_be_decimal_commas(lines) and not decimal_comma:
            raise InputError(f"{fault}; or --layout decimal-comma if each line is one number") from None
        raise
    return found.within("table")


def _from_body(table: Table, suffix: str, options: Options) -> Found:
    rows, header = table.rows, table.header
    by_number = options.column is not None and re.fullmatch(r"[\d, ]+|row\d.*", options.column, re.I)
    if len(header) < 2 or by_number or (options.layout not in (None, "taps") and not are_known(header)):
        replace(options, layout=None, column=None).allow_only()
        return from_rows(rows, options, _USUAL_LAYOUTS.get(suffix))
    if max(map(len, rows)) > len(header):
        raise InputError(f"a row is longer than the header {some(header)}; give each column a label")
    check_numbers(len(rows) * len(header), "the table")
    if len(set(header)) < len(header):
        raise InputError(f"the header {some(header)} repeats a label; choose by number, as in --column {len(header)}")
    columns = {label or f"column{k + 1}": column(rows, k) for k, label in enumerate(header)}
    for label, name in zip(header, list(columns), strict=False):
        if INDEX_LABEL.fullmatch(label) and len(columns) > 1 and (len(rows) == 1 or is_index(columns[name])):
            del columns[name]
    if indexed.describes(header, stages=len(rows)) and options.column is None:
        if strange := [label for label in columns if not indexed.is_label(label) and parse(label).role != "gain"]:
            raise InputError(f"the column {strange[0]!r} is no coefficient and no gain; remove it")
        return indexed.from_columns(columns, options)
    is_unnamed = not any(parse(label).role for label in columns) and len(columns) == len(header)
    if is_unnamed and options.column is None and options.variable is None:
        return _unnamed_columns(rows, columns, suffix, options)
    return _from_labelled({label: [cells] for label, cells in columns.items()}, options)


def _unnamed_columns(rows: list[list[str]], columns: dict[str, list[str]], suffix: str, options: Options) -> Found:
    try:
        return from_rows(rows, options, _USUAL_LAYOUTS.get(suffix))
    except InputError as fault:
        raise InputError(f"{fault}. --column also takes the labels {some(list(columns))}") from None


def _from_labelled(blocks: dict[str, list[list[str]]], options: Options) -> Found:
    coefficients = {label: rows for label, rows in blocks.items() if indexed.is_label(label) or parse(label).role}
    stages = max((sum(map(len, rows)) for rows in coefficients.values()), default=0)
    if indexed.describes(list(blocks), stages=stages) and options.column is None:
        wanted = [label for label in coefficients if indexed.is_label(label) or parse(label).role == "gain"]
        return indexed.from_columns(
            {label: [cell for row in blocks[label] for cell in row] for label in wanted}, options
        )
    workspace = Workspace("--column")
    for label, rows in blocks.items():
        workspace.add(label, np.array(rows, object))
    if options.variable is None and not (len(blocks) == 1 and options.column not in (None, *blocks)):
        options = replace(options, variable=options.column, column=None)
    return from_workspace(workspace, options)


def _grid(label: str, rows: list[list[str]]) -> list[list[str]]:
    if len(set(map(len, rows))) > 1:
        raise InputError(f"the rows of {label} differ in length; put it on one line, or make them equal")
    return rows


def _with_preamble(found: Found, table: Table) -> Found:
    """Lines such as `fs, 48000` above a table."""
    for label, rows in table.blocks.items():
        if len(rows) > 1 or parse(label).role in (*FILTER_ROLES, "gain"):
            raise InputError(
                f"{label} has a label and the other numbers have none; label all of them, or remove {label}"
            )
        if label.lower() == "fs" and len(rows[0]) == 1:
            found = replace(found, keys=found.keys | {"fs": rows[0][0]})
        else:
            found = found.warned(f"the line {' '.join([label, *rows[0]])!r:.60} is taken as a title")
    return found
