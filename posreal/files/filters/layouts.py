"""Rows of numbers without names: the filter that their shape, --layout or --column makes of them."""

from collections.abc import Sequence
from typing import Any

from posreal.base.errors import InputError
from posreal.base.exact import number

from .coefficients import Rows, five_columns, polynomials, reals, sections, warn_of_lost_gain
from .reading import Found, Options

SIGN_CHOICE = (
    "--layout sos5 for sections b0 b1 b2 a1 a2, or --layout sos5-negated for b0 b1 b2 -a1 -a2 (CMSIS, miniDSP)"
)


def from_rows(rows: Rows, options: Options, usual: str | None = None) -> Found:
    """`usual` is the layout that the name of the file or variable implies."""
    if options.column is not None:
        return _chosen(rows, options)
    layout = options.layout or usual or _evident_layout(rows)
    width = max(map(len, rows))
    if layout == "taps" and 1 in (len(rows), width):
        return _vectors([[cell for row in rows for cell in row]], options, "taps")
    if layout == "taps" and width == 2 and is_index(column(rows, 0)):
        return _vectors([column(rows, 1)], options, "taps beside an index")
    if layout == "wrapped":
        return _vectors([[cell for row in rows for cell in row]], options, "taps, row after row")
    if layout in ("ba", "tf"):
        layout = _pair_direction(rows)
    if layout == "ba-rows" and len(rows) == 2:
        return _vectors(rows, options, "rows b and a")
    if layout == "ba-columns" and width == 2:
        return _vectors([column(rows, 0), column(rows, 1)], options, "columns b and a")
    if layout == "sos" and _all_of_width(rows, 6):
        return warn_of_lost_gain(Found(sections(rows), "columns b0 b1 b2 a0 a1 a2"))
    if layout in ("sos5", "sos5-negated") and _all_of_width(rows, 5):
        negated = layout == "sos5-negated"
        keys = sections(five_columns(rows, negated=negated))
        return warn_of_lost_gain(Found(keys, "columns b0 b1 b2 " + ("-a1 -a2" if negated else "a1 a2")))
    misfit = f"--layout {options.layout} does not settle" if options.layout else "the file does not say what to make of"
    raise InputError(f"{misfit} {_shape(rows)}; pass {'; or '.join(_choices(rows))}")


def column(rows: Rows, index: int) -> list[Any]:
    """Without the empty cells below its end."""
    cells = [row[index] if index < len(row) else "" for row in rows]
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def is_index(cells: Sequence[Any]) -> bool:
    """Whether they count up from 0 or 1."""
    return len(cells) > 1 and any(all(_equals(cell, k) for k, cell in enumerate(cells, first)) for first in (0, 1))


def _equals(cell: Any, value: int) -> bool:
    try:
        return number(cell, "") == value
    except InputError:
        return False


def _all_of_width(rows: Rows, width: int) -> bool:
    return all(len(row) == width for row in rows)


def _evident_layout(rows: Rows) -> str | None:
    if _all_of_width(rows, 6) and all(_equals(row[3], 1) for row in rows):
        return "sos" if len(rows) > 1 else None
    return "taps" if len(rows) == 1 or _all_of_width(rows, 1) else None


def _pair_direction(rows: Rows) -> str | None:
    """Whether b and a can only be the rows, or only the columns."""
    as_columns = max(map(len, rows)) == len(rows[0]) == 2
    return None if (len(rows) == 2) == as_columns else "ba-columns" if as_columns else "ba-rows"


def _vectors(vectors: Rows, options: Options, description: str) -> Found:
    if options.layout == "tf" and len(vectors) == 2:
        return Found({"num": reals(vectors[0], "num"), "den": reals(vectors[1], "den")}, description)
    return Found(polynomials(vectors[0], vectors[1] if len(vectors) == 2 else None, options.domain), description)


def _chosen(rows: Rows, options: Options) -> Found:
    choices = [choice.strip().lower() for choice in (options.column or "").split(",")]
    lines = {f"row{k + 1}": row for k, row in enumerate(rows)}
    numbers = {str(k + 1): k for k in range(max(map(len, rows)))}
    if len(choices) > 2 or not all(choice in lines or choice in numbers for choice in choices):
        raise InputError(
            f"--column {options.column:.40} is not in {_shape(rows)}; "
            "give a number from 1 for taps, two such as 2,3 for b and a, or row2 for a row"
        )
    if options.layout not in (None, *(["taps"] if len(choices) == 1 else ["ba", "tf"])):
        raise InputError(f"--layout {options.layout} does not go with --column {options.column}; leave one out")
    vectors = [lines[choice] if choice in lines else column(rows, numbers[choice]) for choice in choices]
    return _vectors(vectors, options, " and ".join(c if c in lines else f"column {c}" for c in choices))


def _shape(rows: Rows) -> str:
    widths = sorted(set(map(len, rows)))
    if len(widths) == 1:
        return f"a table of {len(rows)} x {widths[0]} numbers"
    return f"a table of {len(rows)} rows with {widths[0]} to {widths[-1]} numbers"


def _choices(rows: Rows) -> list[str]:
    height, width = len(rows), max(map(len, rows))
    several = height > 1 and width > 1
    indexed = several and is_index(column(rows, 0))
    choices = {
        "--layout taps for FIR taps": not several,
        "--layout taps for an index and a tap in each row": indexed and width == 2,
        "--layout ba for b and a": several and _pair_direction(rows),
        "--layout ba-rows or --layout ba-columns for b and a": height == width == 2 and not _pair_direction(rows),
        "--layout sos for sections b0 b1 b2 a0 a1 a2": _all_of_width(rows, 6),
        SIGN_CHOICE: _all_of_width(rows, 5),
        f"--column {1 + indexed} for the taps in one column (up to {width})": several,
        "--column row1 for those in one row": several and height < width,
        "--layout wrapped for taps that run on from row to row": several and not indexed,
    }
    return [choice for choice, fits in choices.items() if fits]
