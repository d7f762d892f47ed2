"""Limits on filter files, far above real use. Those on taps and degree belong to `System`."""

from ..errors import InputError

MAX_FILE_BYTES = 64 << 20
MAX_UNPACKED_BYTES = 256 << 20
MAX_NESTING = 32
MAX_VARIABLES = 10_000
MAX_NUMBERS = 500_000  # in one table or variable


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
        raise InputError(f"{holder} goes beyond the limit of {MAX_NUMBERS} numbers; is it a signal, not a filter?")
