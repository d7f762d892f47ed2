"""Options that several commands share."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from posreal.base.errors import InputError
from posreal.base.tolerances import DEFAULT_TOLERANCE

from .console import say

if TYPE_CHECKING:
    from posreal.files.filters import Reading

Command = Callable[..., Any]
POSITIVE = click.FloatRange(min=0, min_open=True)
COEFFICIENT_OPTIONS = ("b", "a", "num", "den")
FILE_OPTIONS = ("layout", "variable", "column")
MAX_TOLERANCE = 0.1
STANDARD_INPUT = Path("-")


def _all_of(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """One decorator that adds these options, in this order."""

    def apply(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
folder = click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
tolerance = click.option(
    "--tolerance",
    type=click.FloatRange(0, MAX_TOLERANCE),
    default=DEFAULT_TOLERANCE,
    show_default=True,
    help="How far merging poles may move the response, as a part of its peak.",
)

_filter_options = _all_of(
    click.option("--b", metavar="LIST", help="Numerator in powers of z^-1, in place of a file."),
    click.option("--a", metavar="LIST", help="Denominator in powers of z^-1, such as 1,-0.9."),
    click.option("--num", metavar="LIST", help="Numerator in descending powers, in place of a file."),
    click.option("--den", metavar="LIST", help="Denominator in descending powers."),
    click.option("--domain", type=click.Choice(["z", "s"]), help="Discrete or continuous, if the file does not say."),
    click.option("--layout", help="What the numbers mean, if the file does not say: ba, sos, taps, hex16, ..."),
    click.option("--variable", help="Which variable of the file holds the filter."),
    click.option("--column", help="Which column of a table holds the filter."),
)

filter_source = _all_of(
    click.argument("path", metavar="[FILTER]", required=False, type=click.Path(path_type=Path)), _filter_options
)
filter_sources = _all_of(
    click.argument("paths", metavar="[FILTER]...", nargs=-1, type=click.Path(path_type=Path)), _filter_options
)

search = _all_of(
    click.option("--method", help="One realization method, such as shift or rings. Default: all that apply."),
    click.option("--strict", is_flag=True, help="Refuse a filter that has no positive realization."),
    tolerance,
    click.option("--max-order", type=click.IntRange(min=1), help="Give up above this many states.  [default: 4096]"),
    click.option("--effort", type=click.FloatRange(min=0), default=1.0, show_default=True, help="Search budget."),
)


def read_filters(options: dict[str, Any]) -> list[Reading]:
    """The same as `read_filter`, for `filter_sources`. A tunable core may have a typed filter after its files."""
    from posreal.files.build_folder import FILTERS_FOLDER

    paths = options.pop("paths")
    sources = {key: options.pop(key) for key in ("domain", *COEFFICIENT_OPTIONS, *FILE_OPTIONS)}
    if paths.count(STANDARD_INPUT) > 1:
        raise click.UsageError("- was given twice, but standard input holds one filter; save the others as files")
    if len(paths) > 1 and not options["tunable"]:
        raise click.UsageError(f"{len(paths)} filters were given, and only a core with --tunable holds more than one")
    if not (paths and options["tunable"]):
        return [read_filter(sources | {"path": paths[0] if paths else None})]
    readings = []
    for path in paths:
        # A build folder's own copies leave nothing open, so the options are meant for the other files.
        unused = sources if path.parent.name == FILTERS_FOLDER else COEFFICIENT_OPTIONS
        readings.append(read_filter(sources | dict.fromkeys(unused) | {"path": path}))
    if any(sources[key] is not None for key in COEFFICIENT_OPTIONS):
        readings.append(read_filter(sources | dict.fromkeys(FILE_OPTIONS) | {"path": None}))
    return readings


def read_filter(options: dict[str, Any]) -> Reading:
    """Take the `filter_source` options out of `options`, read the filter and say how it was read."""
    from posreal.files import filters
    from posreal.report.summary import filter_in_words
    from posreal.systems.cancellation import as_meant

    path = options.pop("path")
    domain = options.pop("domain")
    coefficients = {key: options.pop(key) for key in COEFFICIENT_OPTIONS}
    file_options = {key: options.pop(key) for key in FILE_OPTIONS}
    has_file = path is not None
    has_coefficients = any(value is not None for value in coefficients.values())
    if has_file == has_coefficients:
        raise click.UsageError("give either a filter file, or coefficients such as --b 0.1 --a 1,-0.9")
    if path == STANDARD_INPUT:
        reading = filters.read_stream(_standard_input(), "standard input", domain=domain, **file_options)
        origin = f"standard input as {reading.format}"
    elif has_file:
        reading = filters.read(path, domain=domain, **file_options)
        origin = f"{path.name} as {reading.format}"
    else:
        if any(file_options.values()):
            raise click.UsageError("--layout, --variable and --column apply to files only")
        reading = filters.typed(domain=domain, **coefficients)
        origin = "as typed"
    reading = replace(reading, system=as_meant(reading.system))
    say(f"Read {origin}: {filter_in_words(reading.system)}")
    for warning in reading.warnings:
        say(f"warning: {warning}")
    return reading


def _standard_input() -> BinaryIO:
    from posreal.files.filters.limits import MAX_FILE_BYTES

    # One byte beyond the limit shows the reader that it was passed.
    data = sys.stdin.buffer.read(MAX_FILE_BYTES + 1) if sys.stdin else b""
    if not data.strip():
        raise InputError("standard input is empty; pipe a filter into -, or name a file")
    return io.BytesIO(data)
