"""Lines of text as cells, whichever delimiter and decimal mark they use."""

import re
from dataclasses import dataclass

from posreal.base.errors import InputError

from ..text import COMMENT, is_number
from .limits import check_numbers

_COMMA_NUMBER = re.compile(r"[-+]?\d+(?:,\d+)?(?:e[-+]?\d+)?", re.I)
# No program writes a pair of whole numbers like these.
_NO_PAIR = re.compile(r"-0,.*|.*,0\d.*|.*,.*e.*", re.I)
_LABELLED = re.compile(r"(-?[^\W\d][^=:,;\t]{0,60}?)\s*[=:,;\t ]\s*(?=[-+(,;]*\.?\d|[-+]?(?:nan|inf)\b)", re.I)


@dataclass(frozen=True)
class Line:
    number: int
    text: str  # without its comment
    label: str | None  # what stands before its numbers
    values: list[str] | None  # None unless all the rest is numbers; an empty cell is ""
    comment_above: str


def read_lines(text: str, *, decimal_comma: bool = False) -> list[Line]:
    """The lines that hold anything. `decimal_comma` settles a lone column such as 1,5 and 2,25."""
    pieces = _pieces(text)
    parts = [_label_and_rest(piece) for _, piece, _ in pieces]
    decimal_comma = decimal_comma or ("," in text and _has_decimal_commas([rest for _, rest in parts]))
    lines = []
    for (number, piece, comment), (label, rest) in zip(pieces, parts, strict=True):
        cells = split(rest.replace(",", ".") if decimal_comma else rest)
        numeric = cells and all(is_number(cell) for cell in cells if cell)
        lines.append(Line(number, piece, label if numeric else None, cells if numeric else None, comment))
    return lines


def split(text: str) -> list[str]:
    """At one kind of delimiter only, so that 1.234,5 beside a semicolon is an error and not two numbers."""
    text = text.rstrip(",; \t")
    check_numbers(sum(map(text.count, ",;\t")), "a line")
    delimiter = next((mark for mark in ";\t," if mark in text), None)
    if delimiter == "\t" and re.search(r",\s", text):
        delimiter = ","
    elif delimiter == "\t" and re.search(r"\S +\S", text) and all(map(is_number, text.split())):
        delimiter = None
    return [cell.strip() for cell in text.split(delimiter)]


def looks_like_decimal_comma(token: str) -> bool:
    return bool(_COMMA_NUMBER.fullmatch(token) and _NO_PAIR.fullmatch(token))


def may_be_decimal_commas(lines: list[Line]) -> bool:
    rows = [line.text for line in lines if line.values and not line.label]
    return any("," in row for row in rows) and all(_COMMA_NUMBER.fullmatch(row) for row in rows)


def _pieces(text: str) -> list[tuple[int, str, str]]:
    """Line number, text and the comment above. In MATLAB's and Python's brackets, a row may end within a line."""
    bare = COMMENT.sub("", text)
    bracketed = re.search(r"(?<![\w\]])\[\s*[-+]?\.?\d", bare)
    if bracketed and bare.count("[") != bare.count("]"):
        raise InputError("the brackets do not pair up; is the file cut short?")
    if gap := re.search(r'^"?[-+]?[.,\d]++(?:[eE][-+]?\d+)?"?\n""\n(?="?[-+]?\.?\d)', text, re.M):
        line_number = text.count("\n", 0, gap.end())
        raise InputError(f"line {line_number} is an empty cell; write 0 there if that is meant, or remove the line")
    pieces, comment = [], ""
    for number, line in enumerate(text.split("\n"), 1):
        if not line or line.isspace():
            continue
        content = _unquoted(COMMENT.sub("", line), number)
        for piece in _between_brackets(content, number) if bracketed else [content]:
            if piece.strip(",; \t"):
                pieces.append((number, piece.strip(" ").rstrip(), comment))
        comment = "" if content.strip(",; \t") else line.lstrip("#%/ \t") or comment
    # Spreadsheets save the empty columns to the left of a table too.
    margin = min((len(piece) - len(piece.lstrip(",;\t")) for _, piece, _ in pieces), default=0)
    return [(number, piece[margin:].lstrip(" "), comment) for number, piece, comment in pieces]


def _between_brackets(line: str, number: int) -> list[str]:
    line = re.sub(r"(?:(?:np|numpy)\.)?array\((?=\[)|(?<=\])\)|\.\.\.\s*$", "", line, flags=re.I)
    if re.search(r"[^\s=:,;\[]\s*\[\s*[-+]?\.?\d", re.sub(r"^\s*\w+(?=\s*\[)|\](?=\s*\[)", "", line)):
        raise InputError(f"line {number} holds an expression, and posreal evaluates none; write out the numbers")
    return re.split(r"[\[\];]", line)


def _unquoted(line: str, number: int) -> str:
    def cell(match: re.Match[str]) -> str:
        text = match[1].strip()
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
            raise InputError(
                f'line {number}: the comma in "{text}" may mark thousands or decimals; use a point or none'
            )
        return text.replace(",", "." if _COMMA_NUMBER.fullmatch(text) else "\u201a")

    return re.sub(r'"([^"]*)"', cell, line) if '"' in line else line


def _label_and_rest(text: str) -> tuple[str | None, str]:
    match = _LABELLED.match(text)
    return (match[1].strip(), text[match.end() :]) if match and not is_number(match[1]) else (None, text)


def _has_decimal_commas(texts: list[str]) -> bool:
    rows = [re.split(r"[;\s]+", text.strip("; \t")) for text in texts if re.fullmatch(r"[-+\d.,;\se]+", text, re.I)]
    tokens = [token for row in rows for token in row]
    with_comma = [token for token in tokens if "," in token]
    if not with_comma or not all(map(_COMMA_NUMBER.fullmatch, tokens)):
        return False
    return (
        any(len(row) > 1 for row in rows)
        or any(map(looks_like_decimal_comma, with_comma))
        or (len(rows) > 1 and all(token.startswith("0,") for token in with_comma))
    )
