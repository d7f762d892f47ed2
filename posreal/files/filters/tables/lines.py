"""Lines of text as fields, whichever delimiter and decimal mark they use."""

import re
from dataclasses import dataclass, replace

from posreal.base.errors import InputError

from ...text import COMMENT, is_number
from ..limits import check_numbers

_DELIMITERS = ";\t,"  # in the order in which they are tried
_FILLER = _DELIMITERS + " "

_COMMA_NUMBER = re.compile(r"[-+]?\d+(?:,\d+)?(?:e[-+]?\d+)?", re.I)
# No program writes a pair of whole numbers like these.
_NO_PAIR = re.compile(r"-0,.*|.*,0\d.*|.*,.*e.*", re.I)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_ONLY_NUMBER_CHARACTERS = re.compile(r"[-+\d.,;\se]+", re.I)
# Looks like a comma in a message, but parts no fields.
_INERT_COMMA = "\u201a"

_LABEL_BEFORE_NUMBER = re.compile(
    r"(-?[^\W\d][^=:,;\t]{0,60}?)\s*[=:,;\t ]\s*(?=[-+(,;]*\.?\d|[-+]?(?:nan|inf)\b)", re.I
)
# A line "" between two numbers, which is how pandas writes a missing value.
_GAP_IN_COLUMN = re.compile(r'^"?[-+]?[.,\d]++(?:[eE][-+]?\d+)?"?\n""\n(?="?[-+]?\.?\d)', re.M)

_FLOAT_OF_C = re.compile(r"(\.\d*+(?:e[-+]?\d++)?)f\b", re.I)
# An index before a colon, as in `3: 0.25`.
_INDEX_AND_COLON = re.compile(r"^( *+-?\d++) *+: *+(?=[-+]?\.?\d[^\s,;:]*+\s*+$)")


@dataclass(frozen=True)
class Line:
    """A line of a table."""

    number: int
    text: str  # without its comment
    comment_above: str
    label: str | None = None  # what stands before its numbers
    values: list[str] | None = None  # None unless all the rest is numbers; an empty field is ""


def read_lines(text: str) -> list[Line]:
    """The lines that hold anything."""
    return parsed(bare_lines_of(text), decimal_comma=False)


def bare_lines_of(text: str) -> list[Line]:
    """Without comments and quotes, and not yet split into fields."""
    return _without_margin(_bare_lines(text))


def parsed(bare_lines: list[Line], *, decimal_comma: bool) -> list[Line]:
    """With their labels and values. `decimal_comma` settles a lone column such as 1,5 and 2,25."""
    labels_and_rests = [_label_and_rest(line.text) for line in bare_lines]
    if not decimal_comma and any("," in rest for _, rest in labels_and_rests):
        decimal_comma = _has_decimal_commas([rest for _, rest in labels_and_rests])

    lines = []
    for line, (label, rest) in zip(bare_lines, labels_and_rests, strict=True):
        fields = split_fields(rest.replace(",", ".") if decimal_comma else rest)
        if fields and all(is_number(field) for field in fields if field):
            lines.append(Line(line.number, line.text, line.comment_above, label, fields))
        else:
            lines.append(line)
    return lines


def split_fields(text: str) -> list[str]:
    """At one kind of delimiter only, so that 1.234,5 beside a semicolon is an error and not two numbers."""
    text = text.rstrip(_FILLER)
    check_numbers(sum(map(text.count, _DELIMITERS)), "a line")
    return [field.strip() for field in text.split(delimiter_of(text))]


def looks_like_decimal_comma(token: str) -> bool:
    return bool(_COMMA_NUMBER.fullmatch(token) and _NO_PAIR.fullmatch(token))


def may_be_decimal_commas(lines: list[Line]) -> bool:
    """Whether each row of two fields could as well be one number."""
    rows = [line.text for line in lines if line.values and not line.label]
    return any("," in row for row in rows) and all(_COMMA_NUMBER.fullmatch(row) for row in rows)


def delimiter_of(text: str) -> str | None:
    """None stands for any white space."""
    delimiter = next((mark for mark in _DELIMITERS if mark in text), None)
    if delimiter != "\t":
        return delimiter
    # Tabs may only align fields that commas or spaces part.
    if re.search(r",\s", text):
        return ","
    if re.search(r"\S +\S", text) and all(map(is_number, text.split())):
        return None
    return delimiter


def _bare_lines(text: str) -> list[Line]:
    gap = _GAP_IN_COLUMN.search(text)
    if gap:
        number = text.count("\n", 0, gap.end())
        raise InputError(f"line {number} is an empty field; write 0 there if that is meant, or remove the line")

    lines = []
    comment = ""
    for number, raw_line in enumerate(text.split("\n"), 1):
        if not raw_line.strip():
            continue
        content = _FLOAT_OF_C.sub(r"\1", _unquoted(COMMENT.sub("", raw_line), number))
        if content.strip(_FILLER):
            lines.append(Line(number, _INDEX_AND_COLON.sub(r"\1 ", content).lstrip(" ").rstrip(), comment))
            comment = ""
        elif comment_text := raw_line.lstrip("#%/ \t"):
            comment = comment_text
    return lines


def _without_margin(lines: list[Line]) -> list[Line]:
    """Spreadsheets save the empty columns to the left of a table too."""
    indents = [len(line.text) - len(line.text.lstrip(_DELIMITERS)) for line in lines]
    margin = min(indents, default=0)
    if not margin:
        return lines
    return [replace(line, text=line.text[margin:].lstrip(" ")) for line in lines]


def _unquoted(line: str, number: int) -> str:
    if '"' not in line:
        return line
    return re.sub(r'"([^"]*)"', lambda quoted: _without_comma(quoted[1].strip(), number), line)


def _without_comma(field: str, line_number: int) -> str:
    """A comma within quotes parts no fields."""
    if _MAYBE_THOUSANDS.fullmatch(field):
        raise InputError(
            f'line {line_number}: the comma in "{field}" may mark thousands or decimals; use a point or none'
        )
    if _COMMA_NUMBER.fullmatch(field):
        return field.replace(",", ".")
    return field.replace(",", _INERT_COMMA)


def _label_and_rest(text: str) -> tuple[str | None, str]:
    match = _LABEL_BEFORE_NUMBER.match(text)
    if not match or is_number(match[1]):
        return None, text
    return match[1].strip(), text[match.end() :]


def _has_decimal_commas(texts: list[str]) -> bool:
    numeric_texts = [text for text in texts if _ONLY_NUMBER_CHARACTERS.fullmatch(text)]
    rows = [re.split(r"[;\s]+", text.strip("; \t")) for text in numeric_texts]
    tokens = [token for row in rows for token in row]
    with_comma = [token for token in tokens if "," in token]
    if not with_comma or not all(map(_COMMA_NUMBER.fullmatch, tokens)):
        return False

    has_other_delimiter = any(len(row) > 1 for row in rows)
    cannot_be_pairs = any(map(looks_like_decimal_comma, with_comma))
    is_column_below_one = len(rows) > 1 and all(token.startswith("0,") for token in with_comma)
    return has_other_delimiter or cannot_be_pairs or is_column_below_one
