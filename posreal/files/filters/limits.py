"""Limits on filter files, far above real use. Those on taps and degree belong to `System`."""

import re
from itertools import islice

from posreal.base.errors import InputError

MAX_FILE_BYTES = 64 << 20
MAX_TABLE_CHARACTERS = 8 << 20  # in any text but JSON and Octave's
MAX_TABLE_LINES = 70_000  # that are not blank
MAX_JSON_ITEMS = 2_000_000
MAX_UNPACKED_BYTES = 256 << 20
MAX_NESTING = 32
MAX_VARIABLES = 10_000
MAX_NUMBERS = 500_000  # in one table or variable

_SIGNAL = "is it a signal, not a filter?"


def check_table(text: str) -> None:
    """By counts that take no time, before anything is parsed."""
    if len(text) > MAX_TABLE_CHARACTERS:
        raise InputError(f"the text goes beyond the limit of {MAX_TABLE_CHARACTERS >> 20} MiB; {_SIGNAL}")
    if sum(1 for _ in islice(re.finditer(r"\S.*", text), MAX_TABLE_LINES + 1)) > MAX_TABLE_LINES:
        raise InputError(f"the file goes beyond the limit of {MAX_TABLE_LINES} lines; {_SIGNAL}")
    check_numbers(len(text.replace(",", " ").replace(";", " ").split(maxsplit=MAX_NUMBERS)), "the file")


def check_json(text: str) -> None:
    if sum(map(text.count, ',[]{}"')) > MAX_JSON_ITEMS:
        raise InputError(f"the file goes beyond the limit of {MAX_JSON_ITEMS} commas, quotes and brackets; {_SIGNAL}")


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"the file unpacks beyond the limit of {MAX_UNPACKED_BYTES >> 20} MiB; save the filter alone")


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"the file is nested beyond the limit of {MAX_NESTING} levels; save the filter alone")


def check_variables(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InputError(f"the file goes beyond the limit of {MAX_VARIABLES} variables; save the filter alone")


def check_numbers(count: int, holder: str) -> None:
    if count > MAX_NUMBERS:
        raise InputError(f"{holder} goes beyond the limit of {MAX_NUMBERS} numbers; {_SIGNAL}")
