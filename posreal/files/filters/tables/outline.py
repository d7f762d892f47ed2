"""The outline of a table: which of its lines are a title, a header, labelled blocks and plain rows."""

import re
from dataclasses import dataclass, field

from posreal.base.errors import InputError

from ...text import INDEX_LABEL, STARTS_WITH_LETTER, WORD, is_number
from ..variables.numbered import stem_of
from ..variables.roles import Meaning, role_of
from ..variables.single_coefficients import names_coefficient, names_filter_part
from .lines import Line, split_fields

TextRows = list[list[str]]

_COEFFICIENT_ROLES = (Meaning.B, Meaning.A, Meaning.SOS, Meaning.BA, Meaning.TAPS, Meaning.ZEROS, Meaning.POLES)
BLOCK_ROLES = (*_COEFFICIENT_ROLES, Meaning.GAIN)

_LONE_LABEL = re.compile(r"(?P<label>[^\W\d][\w ()]{0,60}?)\s*(?P<mark>[=:])?[,;\s]*")
_LABELS_OF_TWO_WORDS = ("sos matrix", "scale values")
_RULE = re.compile(r"[-=_*+|\s]{3,}")
# The start of a spoiled number: #N/A, 0.1x, 0x1f, or O.5 with a letter O.
_STARTS_LIKE_NUMBER = re.compile(r"\s*(#|[-+]?\d*'s?[bdh]|[-+]?[.,]\d|[-+]?\d+[.,]\d|0x|[^\W\d]\.\d)")
_MISSING_VALUE = re.compile(r"n/?a|null|none", re.I)
_DOMAIN_STATEMENT = re.compile(r"domain\s*[=:,;\t].*", re.I)
_NUMBERED_TITLE = re.compile(r"[A-Za-z ]{4,}\W+\d+")
# A title that may be a number with a note, state a factor, or hold an array.
_DOUBTFUL_TITLE = re.compile(r"^\W*+\d++\b|(?:gain|scale|divide|multipl)[^\d\n]{0,40}\d|\bQ\d|[\[{] ?-?\d", re.I)


@dataclass
class Table:
    rows: TextRows = field(default_factory=list)  # those without a label
    header: list[str] = field(default_factory=list)  # the labels of their columns
    blocks: dict[str, TextRows] = field(default_factory=dict)  # the other rows, by label
    doubtful_titles: list[str] = field(default_factory=list)  # lines that were skipped, and might be data

    @property
    def has_coefficients(self) -> bool:
        if self.rows:
            return True
        return any(rows and role_of(label) in _COEFFICIENT_ROLES for label, rows in self.blocks.items())


def outline(lines: list[Line]) -> Table:
    """Sort the lines into a `Table`, and refuse any that has no place in it."""
    if not any(line.values for line in lines):
        raise _no_numbers_error(lines)
    if len(lines) > 1 and _is_pandas_header(lines[0]):
        lines = lines[1:]

    builder = _TableBuilder()
    above = None
    for line in lines:
        if line.values and line.label:
            builder.add_labelled_row(line.label, line.values, line)
        elif line.values:
            builder.add_row(line.values, line, above)
        else:
            builder.add_words(line)
        above = line
    return _without_titles(builder.table)


def are_known_labels(labels: list[str]) -> bool:
    """Whether all name parts of a filter, apart from an index."""
    named = [label for label in labels if not INDEX_LABEL.fullmatch(label)]
    return bool(named) and all(map(names_filter_part, named))


class _TableBuilder:
    def __init__(self) -> None:
        self.table = Table()
        # Where the next row without a label goes. None if there must be no such row.
        self._open_rows: TextRows | None = self.table.rows

    def add_labelled_row(self, label: str, values: list[str], line: Line) -> None:
        if self.table.rows:
            raise InputError(f"line {line.number} has a label, unlike those above it; label all rows or none")
        self._new_block(label).append(values)
        if names_coefficient(label) or role_of(label) in _COEFFICIENT_ROLES:
            self._open_rows = None
        else:  # a setting such as fs, which may stand above plain rows
            self._open_rows = self.table.rows

    def add_row(self, values: list[str], line: Line, above: Line | None) -> None:
        if self._open_rows is None:
            raise InputError(f"line {line.number} has no label, unlike the one above it; label all rows or none")
        is_first_plain_row = self._open_rows is self.table.rows and not self.table.rows
        if is_first_plain_row:
            if above and _is_spoiled_row(above, len(values)):
                raise _bad_line_error(above)
            self.table.header = _header(above, line.comment_above, len(values))
        self._open_rows.append(values)

    def add_words(self, line: Line) -> None:
        label = _block_label(line.text)
        if label and not self.table.rows:
            self._open_rows = self._new_block(label)
        elif self.table.has_coefficients or not _is_title_or_header(line.text):
            raise _bad_line_error(line)
        else:  # so a label just above was a title
            self._open_rows = self.table.rows
            if _DOUBTFUL_TITLE.search(line.text):
                self.table.doubtful_titles.append(line.text)

    def _new_block(self, label: str) -> TextRows:
        if label in self.table.blocks:
            raise InputError(f"the label {label!r} is given twice; keep one, or number them")
        return self.table.blocks.setdefault(label, [])


def _without_titles(table: Table) -> Table:
    """A label with nothing below it is a title. So is a word like "Coefficients" above a whole matrix."""
    empty_labels = [label for label, rows in table.blocks.items() if not rows]
    for label in empty_labels:
        role = role_of(label)
        if role in (Meaning.A, Meaning.GAIN):
            raise InputError(f"no numbers follow {label}; is the file cut short?")
        if role is Meaning.ZEROS:  # a filter may have none
            table.blocks[label].append([])
        else:
            del table.blocks[label]

    if len(table.blocks) == 1 and not table.rows:
        [(label, rows)] = table.blocks.items()
        is_matrix = len(rows) > 1 and len(rows[0]) > 1
        if is_matrix and role_of(label) is Meaning.TAPS:
            return Table(rows, doubtful_titles=table.doubtful_titles)
    return table


def _is_pandas_header(line: Line) -> bool:
    """Columns without names are headed 0, 1, 2, and their index by nothing."""
    if not line.values or len(line.values) < 2:
        return False
    index_label, *labels = line.values
    return index_label == "" and labels == [str(count) for count in range(len(labels))]


def _block_label(text: str) -> str | None:
    """The label on a line that only names the numbers below it."""
    match = _LONE_LABEL.fullmatch(text)
    if not match:
        return None
    label = match["label"]
    if match["mark"] != "=" and role_of(label) not in BLOCK_ROLES:
        return None
    is_phrase = " " in label and label.lower() not in _LABELS_OF_TWO_WORDS
    if is_phrase and not match["mark"]:
        return None
    return label


def _is_title_or_header(text: str) -> bool:
    """As against a row with a slip in it."""
    if _RULE.fullmatch(text):
        return True
    fields = re.findall(r"[^,;\s]+", text)
    number_count = sum(map(is_number, fields))
    is_mostly_numbers = 2 * number_count > len(fields)
    if is_mostly_numbers or _STARTS_LIKE_NUMBER.match(text):
        return False
    if _MISSING_VALUE.fullmatch(text) or _DOMAIN_STATEMENT.fullmatch(text):
        return False
    if len(fields) > 1 and _labels_coefficients(fields[0]) and re.match(r"[-+]?\.?\d", fields[1]):
        return False
    assigned_name, equals_sign, _ = text.partition("=")
    if equals_sign and role_of(assigned_name):
        return False
    if WORD.search(text):
        return True
    return number_count == 0 and bool(STARTS_WITH_LETTER.match(text))


def _labels_coefficients(label: str) -> bool:
    """Not words such as "Taps" or "Gain", with which a title may start."""
    return names_coefficient(label) or stem_of(label) is not None or role_of(label) in (Meaning.A, Meaning.B)


def _is_spoiled_row(above: Line, width: int) -> bool:
    """Whether the line above the first row is a row itself, with a word in place of a number."""
    fields = split_fields(above.text)
    if width == 1 or len(fields) != width:
        return False
    if above.label and above.label.lower() == "fs":
        return False
    if width == 2 and _NUMBERED_TITLE.fullmatch(above.text):
        return False
    return sum(map(is_number, fields)) == width - 1


def _header(above: Line | None, comment_above: str, width: int) -> list[str]:
    """The labels of `width` columns, from the line or the comment above the first row. Empty if there are none."""
    if above and not above.values:
        labels = split_fields(above.text)
        if len(labels) >= width:
            if are_known_labels(labels):
                return labels
            # Other words that only spaces part are a title.
            if re.search(r"[,;\t]", above.text):
                return labels if len(labels) == width else []
    labels = split_fields(comment_above)
    if len(labels) == width and are_known_labels(labels):
        return labels
    return []


def _bad_line_error(line: Line) -> InputError:
    if line.text.lower().startswith("domain"):
        return InputError(f"line {line.number}: a table cannot state its domain; remove the line and pass --domain")
    fields = split_fields(line.text)
    # The first field may be a label, so it is the last to be blamed.
    suspects = fields[1:] + fields[:1]
    culprit = next((suspect for suspect in suspects if suspect and not is_number(suspect)), line.text)
    return InputError(f"line {line.number}: {culprit!r:.40} is not a number; correct it, or start a comment with #")


def _no_numbers_error(lines: list[Line]) -> InputError:
    for line in lines:
        if not _is_title_or_header(line.text):
            return _bad_line_error(line)
    return InputError("the file holds no coefficients in any format that posreal reads; save them as a table or JSON")
