"""Limits on filter files, far above real use. Those on taps and degree belong to `System`."""

import math
import re
from itertools import islice

from posreal.base.errors import InputError

MIB = 1 << 20

MAX_FILE_BYTES = 64 * MIB
MAX_TABLE_CHARACTERS = 12 * MIB  # in any text but JSON and Octave's
MAX_TABLE_LINES = 400_000  # that are not blank
MAX_JSON_ITEMS = 2_000_000
MAX_UNPACKED_BYTES = 256 * MIB
MAX_NESTING = 32
MAX_VARIABLES = 10_000
MAX_NUMBERS = 500_000  # in one table or variable

SIGNAL_HINT = "is it a signal, not a filter?"


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"the file is beyond the limit of {MAX_FILE_BYTES // MIB} MiB; save the filter alone")


def check_table(text: str) -> None:
    """By counts that take no time, before anything is parsed."""
    if len(text) > MAX_TABLE_CHARACTERS:
        raise InputError(f"the text goes beyond the limit of {MAX_TABLE_CHARACTERS // MIB} MiB; {SIGNAL_HINT}")

    lines = re.finditer(r"\S.*", text)
    line_count = sum(1 for _ in islice(lines, MAX_TABLE_LINES + 1))
    if line_count > MAX_TABLE_LINES:
        raise InputError(f"the file goes beyond the limit of {MAX_TABLE_LINES} lines; {SIGNAL_HINT}")

    fields = text.replace(",", " ").replace(";", " ").split(maxsplit=MAX_NUMBERS)
    check_numbers(len(fields), "the file")


def check_json(text: str) -> None:
    mark_count = sum(text.count(mark) for mark in ',[]{}"')
    if mark_count > MAX_JSON_ITEMS:
        raise InputError(
            f"the file goes beyond the limit of {MAX_JSON_ITEMS} commas, quotes and brackets; {SIGNAL_HINT}"
        )


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"the file unpacks beyond the limit of {MAX_UNPACKED_BYTES // MIB} MiB; save the filter alone")


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"the file is nested beyond the limit of {MAX_NESTING} levels; save the filter alone")


def check_variables(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InputError(f"the file goes beyond the limit of {MAX_VARIABLES} variables; save the filter alone")


def check_numbers(count: int, holder: str) -> None:
    if count > MAX_NUMBERS:
        raise InputError(f"{holder} goes beyond the limit of {MAX_NUMBERS} numbers; {SIGNAL_HINT}")


def padded_size(shape: tuple[int, ...]) -> int:
    """The size of an array with each empty axis counted as 1: as lists, a million empty rows take memory too."""
    return math.prod(side or 1 for side in shape)
