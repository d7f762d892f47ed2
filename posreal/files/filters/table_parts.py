"""Sorting the lines of a table into title, header, labelled blocks and rows."""

import re
from dataclasses import dataclass, field

from posreal.base.errors import InputError

from ..text import INDEX_LABEL, is_number
from . import indexed
from .delimiters import Line, split
from .names import parse

FILTER_ROLES = ("b", "a", "sos", "ba", "taps", "zeros", "poles")


@dataclass
class Table:
    rows: list[list[str]] = field(default_factory=list)  # those without a label
    header: list[str] = field(default_factory=list)
    blocks: dict[str, list[list[str]]] = field(default_factory=dict)

    @property
    def has_coefficients(self) -> bool:
        return bool(self.rows) or any(rows and parse(label).role in FILTER_ROLES for label, rows in self.blocks.items())


def gather(lines: list[Line]) -> Table:
    table = Table()
    if not any(line.values for line in lines):
        raise _no_numbers(lines)
    lines = lines[1:] if lines[1:] and _is_pandas_header(lines[0]) else lines
    current: list[list[str]] | None = table.rows
    for k, line in enumerate(lines):
        if line.values and line.label:
            if table.rows:
                raise InputError(f"line {line.number} has a label, unlike those above it; label all rows or none")
            _new_block(table, line.label).append(line.values)
            current = None if indexed.is_label(line.label) or parse(line.label).role in FILTER_ROLES else table.rows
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
        elif table.has_coefficients or not _is_words(line):
            raise _bad_line(line)
        else:  # so a label just above was a title
            current = table.rows
    return _without_titles(table)


def _without_titles(table: Table) -> Table:
    """A label with nothing below it is a title. So is a word like "Coefficients" above a whole matrix."""
    for label in [label for label, rows in table.blocks.items() if not rows]:
        if parse(label).role in ("a", "gain"):
            raise InputError(f"no numbers follow {label}; is the file cut short?")
        if parse(label).role == "zeros":
            table.blocks[label].append([])
        else:
            del table.blocks[label]
    if len(table.blocks) == 1 and not table.rows:
        [(label, rows)] = table.blocks.items()
        if parse(label).role == "taps" and len(rows) > 1 and len(rows[0]) > 1:
            return Table(rows)
    return table


def _is_pandas_header(line: Line) -> bool:
    """Columns without names are headed 0, 1, 2, and their index by nothing."""
    cells = line.values or []
    return len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]


def _new_block(table: Table, label: str) -> list[list[str]]:
    if label in table.blocks:
        raise InputError(f"the label {label!r} is given twice; keep one, or number them")
    return table.blocks.setdefault(label, [])


def _block_label(text: str) -> str | None:
    """A line that only names the numbers below it."""
    match = re.fullmatch(r"([^\W\d][\w ()]{0,60}?)\s*([=:])?[,;\s]*", text)
    if match and (match[2] == "=" or parse(match[1]).role in (*FILTER_ROLES, "gain")):
        is_title = not match[2] and " " in match[1] and match[1].lower() not in ("sos matrix", "scale values")
        return None if is_title else match[1]
    return None


def _is_words(line: Line) -> bool:
    """A title or a header, as against a row with a slip in it."""
    cells = [cell for cell in re.split(r"[,;\s]+", line.text) if cell]
    numbers = sum(map(is_number, cells))
    if re.fullmatch(r"[-=_*+|\s]{3,}", line.text):
        return True
    if re.match(r"\s*(#|[-+]?[.,]\d|[-+]?\d+[.,]\d|0x|[^\W\d]\.\d)", line.text) or 2 * numbers > len(cells):
        return False
    if re.fullmatch(r"n/?a|null|none|domain\s*[=:,;\t].*", line.text, re.I):
        return False
    if "=" in line.text and parse(line.text.partition("=")[0]).role:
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
        if len(labels) >= width and (re.search(r"[,;\t]", above.text) or are_known(labels)):
            return labels if len(labels) == width or are_known(labels) else []
    labels = split(first.comment_above)
    return labels if len(labels) == width and are_known(labels) else []


def are_known(labels: list[str]) -> bool:
    named = [label for label in labels if not INDEX_LABEL.fullmatch(label)]
    return bool(named) and all(indexed.is_label(label) or parse(label).role for label in named)


def _bad_line(line: Line) -> InputError:
    if line.text.lower().startswith("domain"):
        return InputError(f"line {line.number}: a table cannot state its domain; remove the line and pass --domain")
    cells = split(line.text)
    cell = next((cell for cell in cells[1:] + cells[:1] if cell and not is_number(cell)), line.text)
    return InputError(f"line {line.number}: {cell!r:.40} is not a number; correct it, or start a comment with #")


def _no_numbers(lines: list[Line]) -> InputError:
    if slips := [line for line in lines if not _is_words(line)]:
        return _bad_line(slips[0])
    return InputError("the file holds no coefficients in any format that posreal reads; save them as a table or JSON")
