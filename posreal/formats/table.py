"""Plain tables: numbers in rows, perhaps with a title, a header, or a label before each row or block."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError
from . import indexed
from .cells import Line, may_be_decimal_commas, read_lines, split
from .choice import from_workspace
from .layouts import column, from_rows, is_index
from .limits import check_numbers
from .names import parse
from .reading import Found, Options
from .text import INDEX_LABEL, is_number, some
from .workspace import Workspace

_USUAL_LAYOUTS = {".sos": "sos", ".cmsis": "sos5-negated"}
_FILTER_ROLES = ("b", "a", "sos", "ba", "taps", "zeros", "poles")


@dataclass
class _Table:
    rows: list[list[str]] = field(default_factory=list)  # those without a label
    header: list[str] = field(default_factory=list)
    blocks: dict[str, list[list[str]]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def read_table(text: str, suffix: str, options: Options) -> Found:
    decimal_comma = options.layout == "decimal-comma"
    options = replace(options, layout=None) if decimal_comma else options
    lines = read_lines(text, decimal_comma=decimal_comma)
    table = _gather(lines)
    try:
        if not table.rows:
            found = _from_labelled({label: _grid(label, rows) for label, rows in table.blocks.items()}, options)
        else:
            found = _with_preamble(_from_body(table, suffix, options), table)
    except InputError as fault:
        if may_be_decimal_commas(lines) and not decimal_comma:
            raise InputError(f"{fault}; or --layout decimal-comma if each line is one number") from None
        raise
    return found.within("table").warned(*table.warnings)


def _gather(lines: list[Line]) -> _Table:
    table = _Table()
    if not any(line.values for line in lines):
        raise _no_numbers(lines)
    current: list[list[str]] | None = table.rows
    for k, line in enumerate(lines):
        if line.values and line.label:
            if table.rows:
                raise InputError(f"line {line.number} has a label, unlike those above it; label all rows or none")
            _new_block(table, line.label).append(line.values)
            current = None if indexed.is_label(line.label) or parse(line.label).role in _FILTER_ROLES else table.rows
        elif line.values:
            if current is None:
                raise InputError(f"line {line.number} has no label, unlike the one above it; label all rows or none")
            if current is table.rows and not current:
                if k and _is_spoiled_row(lines[k - 1], len(line.values)):
                    raise _bad_line(lines[k - 1])
                table.header = _header(lines[k - 1] if k else None, line)
            current.append(line.values)
        elif (label := _block_label(line.text)) and not table.rows:
            current = _new_block(table, label)
        elif table.rows or any(parse(label).role in _FILTER_ROLES for label in table.blocks) or not _is_words(line):
            raise _bad_line(line)
    table.blocks = {label: rows for label, rows in table.blocks.items() if rows}
    return table


def _new_block(table: _Table, label: str) -> list[list[str]]:
    if label in table.blocks:
        raise InputError(f"the label {label!r} is given twice; keep one, or number them")
    return table.blocks.setdefault(label, [])


def _block_label(text: str) -> str | None:
    """A line that only names the numbers below it."""
    match = re.fullmatch(r"([^\W\d][\w ()]{0,60}?)\s*(?:([=:])(?:\s*(?:np\.)?array\()?)?[,;\s]*", text)
    if match and (match[2] == "=" or parse(match[1]).role in (*_FILTER_ROLES, "gain")):
        return (
            match[1] if match[2] or " " not in match[1] or match[1].lower() in ("sos matrix", "scale values") else None
        )
    return None


def _is_words(line: Line) -> bool:
    """A title or a header, as against a row with a slip in it."""
    cells = [cell for cell in re.split(r"[,;\s]+", line.text) if cell]
    numbers = sum(map(is_number, cells))
    if re.fullmatch(r"[-=_*+|\s]{3,}", line.text):
        return True
    if re.match(r"\s*(#|[-+]?[.,]\d|[-+]?\d+[.,]\d|0x|[^\W\d]\.\d)", line.text) or 2 * numbers > len(cells):
        return False
    if line.text.lower() in ("na", "n/a", "null", "none"):
        return False
    return bool(re.search(r"[^\W\d]{3}", line.text) or (not numbers and re.match(r"\W*[^\W\d]", line.text)))


def _is_spoiled_row(above: Line, width: int) -> bool:
    """Whether the line above the first row is a row itself, with a word in place of a number."""
    cells = split(above.text)
    if width == 1 or len(cells) != width or (above.label or "").lower() == "fs":
        return False
    numbers = sum(map(is_number, cells))
    return numbers == width - 1 and not (width == 2 and re.fullmatch(r"[A-Za-z ]{4,}\W+\d+", above.text))


def _header(above: Line | None, first: Line) -> list[str]:
    width = len(first.values or ())
    if above and not above.values:
        labels = split(above.text)
        # Words parted by spaces are a title, unless they name coefficients.
        if len(labels) >= width and (re.search(r"[,;\t]", above.text) or _are_known(labels)):
            return labels if len(labels) == width or _are_known(labels) else []
    labels = split(first.comment_above)
    return labels if len(labels) == width and _are_known(labels) else []


def _are_known(labels: list[str]) -> bool:
    named = [label for label in labels if not INDEX_LABEL.fullmatch(label)]
    return bool(named) and all(indexed.is_label(label) or parse(label).role for label in named)


def _from_body(table: _Table, suffix: str, options: Options) -> Found:
    rows, header = table.rows, table.header
    by_number = options.column is not None and re.fullmatch(r"[\d, ]+|row\d.*", options.column, re.I)
    if len(header) < 2 or by_number or (options.layout not in (None, "taps") and not _are_known(header)):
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
    if indexed.describes(header) and options.column is None:
        if strange := [label for label in columns if not indexed.is_label(label) and parse(label).role != "gain"]:
            raise InputError(f"the column {strange[0]!r} is no coefficient and no gain; remove it")
        return indexed.from_columns(columns, options)
    if not any(parse(label).role for label in columns) and len(columns) > 2 and options.column is None:
        return _unnamed_columns(rows, columns, suffix, options)
    return _from_labelled({label: [cells] for label, cells in columns.items()}, options)


def _unnamed_columns(rows: list[list[str]], columns: dict[str, list[str]], suffix: str, options: Options) -> Found:
    try:
        return from_rows(rows, options, _USUAL_LAYOUTS.get(suffix))
    except InputError as fault:
        raise InputError(f"{fault}. --column also takes the labels {some(list(columns))}") from None


def _from_labelled(blocks: dict[str, list[list[str]]], options: Options) -> Found:
    coefficients = {label: rows for label, rows in blocks.items() if indexed.is_label(label) or parse(label).role}
    lengths = {sum(map(len, rows)) for rows in coefficients.values()}
    is_biquads = {label.lower().lstrip("-") for label in coefficients} - {"a0"} == {"b0", "b1", "b2", "a1", "a2"}
    if indexed.describes(list(blocks)) and (lengths == {1} or is_biquads) and options.column is None:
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


def _with_preamble(found: Found, table: _Table) -> Found:
    """Lines such as `fs, 48000` above a table."""
    for label, rows in table.blocks.items():
        if len(rows) > 1 or parse(label).role in (*_FILTER_ROLES, "gain"):
            raise InputError(
                f"{label} has a label and the other numbers have none; label all of them, or remove {label}"
            )
        if label.lower() == "fs" and len(rows[0]) == 1:
            found = replace(found, keys=found.keys | {"fs": rows[0][0]})
        else:
            found = found.warned(f"the line {' '.join([label, *rows[0]])!r:.60} is taken as a title")
    return found


def _bad_line(line: Line) -> InputError:
    cells = split(line.text)
    cell = next((cell for cell in cells[1:] + cells[:1] if cell and not is_number(cell)), line.text)
    return InputError(f"line {line.number}: {cell!r:.40} is not a number; correct it, or start a comment with #")


def _no_numbers(lines: list[Line]) -> InputError:
    if slips := [line for line in lines if not _is_words(line)]:
        return _bad_line(slips[0])
    return InputError("the file holds no coefficients in any format that posreal reads; save them as a table or JSON")
