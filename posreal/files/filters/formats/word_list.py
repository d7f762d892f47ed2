"""Taps as words for `$readmemh` and `$readmemb`. The file states neither their radix nor their width."""

from posreal.base.errors import InputError

from ...text import COMMENT
from ...words import (
    WordLayout,
    layouts_in_words,
    looks_like_words,
    may_be_decimal,
    title_length,
    without_block_comments,
)
from ..coefficients import flattened, polynomials
from ..filter_file import FilterFile
from ..found_filter import FoundFilter, Reading
from ..layouts import column, is_index
from ..options import Options


def read_if_words(file: FilterFile, options: Options) -> Reading | None:
    """None if the numbers are decimal."""
    text = COMMENT.sub("", without_block_comments(file.text)).replace('"', "")
    lines_by_number = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip(",; \t")}
    layout = WordLayout.parse(options.layout)
    if layout is None:
        _ask_if_words(list(lines_by_number.values()), file.suffix, options)
        return None

    options.allow_only(str(options.layout))
    found = FoundFilter(polynomials(_taps(lines_by_number, layout), None, "z"), f"words, {options.layout}")
    warning = "the words have no binary point, so the taps are read as whole numbers; mind the gain"
    return found.with_warnings(warning).to_reading(options)


def _ask_if_words(lines: list[str], suffix: str, options: Options) -> None:
    if not looks_like_words(lines, suffix):
        return
    choices = layouts_in_words(lines)
    if may_be_decimal(lines):
        is_said_to_be_table = options.layout is not None or options.column is not None
        if is_said_to_be_table:
            return
        choices += ", or --layout taps for decimal numbers"
    raise InputError(f"this looks like a list for $readmemh or $readmemb; pass {choices}")


def _taps(lines_by_number: dict[int, str], layout: WordLayout) -> list[int]:
    titles = title_length(list(lines_by_number.values()))
    rows = []
    count = 0
    for number, line in list(lines_by_number.items())[titles:]:
        try:
            rows.append(layout.values(line, count, signed=True))
        except InputError as fault:
            raise InputError(f"line {number}: {fault}") from None
        count += len(rows[-1])
    if not count:
        raise InputError("the file holds no words; give one on each line")
    has_addresses = all(len(row) == 2 for row in rows) and is_index(column(rows, 0))
    if has_addresses:
        raise InputError("the first column counts up; write @ before it if it is an address, or one word on each line")
    return flattened(rows)
