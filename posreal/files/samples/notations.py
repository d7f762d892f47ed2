"""Samples in text that are not plain decimal numbers: how to notice them, and how --layout rewrites them."""

import re
from collections.abc import Callable

from posreal.base.errors import InputError

from ..text import COMMENT
from ..words import (
    WordLayout,
    layouts_in_words,
    looks_like_words,
    may_be_decimal,
    title_length,
    without_block_comments,
)

# Is given whole lines and the row of the first. Gives as many lines back.
Rewriter = Callable[[str, int], str]

_LAYOUTS = ("columns", "thousands", "decimal-comma")
_THOUSANDS_MARKS = ",.' "
_MARK_OF_THOUSANDS = r"(?<=\d)[{marks}](?=\d{{3}}(?!\d))"
_GROUPED_NUMBER = r"[-+]?(?:0|[1-9]\d{{0,2}}(?:{mark}\d{{3}})*)"
_HEXADECIMAL_WORD = re.compile(r"(?:0x)?[\da-f]+|@.*", re.I)


def checked_layout(layout: str | None) -> str | None:
    layout = layout and layout.lower()
    if layout is not None and layout not in _LAYOUTS and not WordLayout.parse(layout):
        raise InputError(
            f"there is no --layout {layout:.40} for samples; choose from hexN, binN, {', '.join(_LAYOUTS)}"
        )
    return layout


def ask_if_words(lines: list[str], suffix: str) -> None:
    if looks_like_words(lines, suffix):
        decimal = ", or --layout columns for decimal numbers" if may_be_decimal(lines) else ""
        raise InputError(f"this looks like a list for $readmemh or $readmemb; pass {layouts_in_words(lines)}{decimal}")


def doubts_of_marks(lines: list[str]) -> list[str]:
    """Raise a question if a mark in these rows likely parts no channels. Return a warning if it might not."""
    if len(lines) > 1 and all(re.fullmatch(r"[-+]?\d+,0", line) for line in lines):
        return ["the comma is taken to part two channels; pass --layout decimal-comma if it is a decimal comma"]
    for mark in ", .":
        grouped = re.compile(_GROUPED_NUMBER.format(mark=re.escape(mark)))
        marked = [line for line in lines if mark in line]
        if not marked or not all(map(grouped.fullmatch, lines)):
            continue
        are_alike = len({line.count(mark) for line in lines}) == 1
        if mark == "." and are_alike:  # as 1.000 is printed with three decimals
            return []
        # No program pads one channel of several with zeros.
        padded = [line for line in marked if f"{mark}0" in line]
        if padded or not are_alike:
            raise _thousands_error((padded or marked)[0], mark)
        return [f"{marked[0]!r:.40} is taken as several channels; pass --layout thousands if it is one number"]
    return []


def _thousands_error(line: str, mark: str) -> InputError:
    choices = "--layout thousands if it is one number"
    if mark == ",":
        choices += ", --layout decimal-comma if that is a decimal comma"
    meaning = "that is a decimal point" if mark == "." else "it is several channels"
    return InputError(f"a row holds {line!r:.40}; pass {choices}, or --layout columns if {meaning}")


def hint_for(bad_line: str) -> str:
    """The end of a message about a row that was not understood."""
    if re.search(_MARK_OF_THOUSANDS.format(marks=_THOUSANDS_MARKS), bad_line):
        return ", or pass --layout thousands"
    if _HEXADECIMAL_WORD.fullmatch(bad_line.strip()):
        return ", or pass --layout hexN for hexadecimal words of N bits"
    return ""


def rewriter(layout: str | None, first_lines: list[str], *, signed: bool) -> Rewriter:
    """What turns text in this layout into plain decimal numbers."""
    if words := WordLayout.parse(layout):
        return _WordRewriter(words, signed=signed).rewrite
    if layout == "decimal-comma":
        return lambda text, _: text.replace(",", ".")
    if layout == "thousands":
        # Only one kind of mark, so that another can part the channels.
        patterns = [re.compile(_MARK_OF_THOUSANDS.format(marks=mark)) for mark in _THOUSANDS_MARKS]
        rows = first_lines[title_length(first_lines) :]
        pattern = next((pattern for pattern in patterns if any(map(pattern.search, rows))), patterns[0])
        return lambda text, _: pattern.sub("", text)
    return lambda text, _: text


class _WordRewriter:
    def __init__(self, layout: WordLayout, *, signed: bool) -> None:
        self._layout = layout
        self._signed = signed
        self._count = 0  # of the words so far

    def rewrite(self, text: str, first_row: int) -> str:
        lines = COMMENT.sub("", without_block_comments(text)).replace('"', "").split("\n")
        return "\n".join(self._rewrite_line(line, row) for row, line in enumerate(lines, first_row))

    def _rewrite_line(self, line: str, row: int) -> str:
        if not self._count and title_length([line]):
            return line
        try:
            values = self._layout.values(line, self._count, signed=self._signed)
        except InputError as fault:
            raise InputError(f"row {row}: {fault}") from None
        self._count += len(values)
        return ";".join(map(str, values))
