"""Rows of numbers without names: the filter that their shape, --layout or --column makes of them."""

from collections.abc import Sequence
from typing import Any

from posreal.base.errors import InputError
from posreal.base.exact import number

from .coefficients import (
    SECTION_WIDTH,
    SHORT_SECTION_WIDTH,
    SIDE_LENGTH,
    Rows,
    flattened,
    polynomials,
    reals,
    sections,
    warn_of_lost_gain,
    with_a0,
)
from .doubts import with_doubts_of_taps
from .found_filter import FoundFilter
from .options import Options

SIGN_CHOICE = (
    "--layout sos5 for sections b0 b1 b2 a1 a2, or --layout sos5-negated for b0 b1 b2 -a1 -a2 (CMSIS, miniDSP)"
)
_SECTION_WIDTHS = {"sos": SECTION_WIDTH, "sos5": SHORT_SECTION_WIDTH, "sos5-negated": SHORT_SECTION_WIDTH}


def from_rows(rows: Rows, options: Options, usual_layout: str | None = None) -> FoundFilter:
    """`usual_layout` is the one that the name of the file or variable implies."""
    if options.column is not None:
        return _from_chosen_vectors(rows, options.column, options)

    layout = options.layout or usual_layout or _evident_layout(rows)
    found = _in_layout(rows, layout, options)
    if found is not None:
        return found if options.layout else with_doubts_of_taps(found)

    misfit = f"--layout {options.layout} does not settle" if options.layout else "the file does not say what to make of"
    choices = "; or ".join(_fitting_options(rows))
    raise InputError(f"{misfit} {_shape_in_words(rows)}; pass {choices}")


def column(rows: Rows, index: int) -> list[Any]:
    """One column, without the empty fields below its end."""
    fields = [row[index] if index < len(row) else "" for row in rows]
    while fields and fields[-1] == "":
        fields.pop()
    return fields


def is_index(fields: Sequence[Any]) -> bool:
    """Whether they count up from 0 or 1, or from -n to n."""
    if len(fields) < 2:
        return False
    firsts = (0, 1, -(len(fields) // 2))
    return any(_counts_from(first, fields) for first in firsts)


def _counts_from(first: int, fields: Sequence[Any]) -> bool:
    return all(_equals(field, count) for count, field in enumerate(fields, first))


def _equals(field: Any, value: int) -> bool:
    try:
        return number(field, "") == value
    except InputError:
        return False


def _width(rows: Rows) -> int:
    return max(map(len, rows))


def _all_of_width(rows: Rows, width: int) -> bool:
    return all(len(row) == width for row in rows)


def _evident_layout(rows: Rows) -> str | None:
    if _all_of_width(rows, SECTION_WIDTH):
        every_a0_is_one = all(_equals(row[SIDE_LENGTH], 1) for row in rows)
        if every_a0_is_one:
            # One such row might as well be six taps.
            return "sos" if len(rows) > 1 else None
    if len(rows) == 1 or _all_of_width(rows, 1):
        return "taps"
    return None


def _pair_layout(rows: Rows) -> str | None:
    """The layout of b and a, if they can only be the rows, or only the columns."""
    may_be_rows = len(rows) == 2
    may_be_columns = _width(rows) == len(rows[0]) == 2
    if may_be_rows == may_be_columns:
        return None
    return "ba-rows" if may_be_rows else "ba-columns"


def _in_layout(rows: Rows, layout: str | None, options: Options) -> FoundFilter | None:
    """None if the rows do not fit the layout."""
    if layout in _SECTION_WIDTHS:
        rows = _section_rows(rows, _SECTION_WIDTHS[layout], is_stated=options.layout is not None)
    elif layout in ("ba", "tf") and len(rows) > 2 and _width(rows) == 3 and is_index(column(rows, 0)):
        rows = [row[1:] for row in rows]
    height = len(rows)
    width = _width(rows)
    if layout in ("ba", "tf"):
        layout = _pair_layout(rows)
    match layout:
        case "taps" if height == 1 or width == 1:
            return _from_taps(flattened(rows), "taps")
        case "taps" if width == 2 and is_index(column(rows, 0)):
            return _from_taps(column(rows, 1), "taps beside an index")
        case "wrapped":
            return _from_taps(flattened(rows), "taps, row after row")
        case "ba-rows" if height == 2:
            return _from_pair(rows[0], rows[1], options, "rows b and a")
        case "ba-columns" if width == 2:
            return _from_pair(column(rows, 0), column(rows, 1), options, "columns b and a")
        case "sos" if _all_of_width(rows, SECTION_WIDTH):
            return _from_sections(rows, "columns b0 b1 b2 a0 a1 a2")
        case "sos5" if _all_of_width(rows, SHORT_SECTION_WIDTH):
            return _from_sections(with_a0(rows, negated=False), "columns b0 b1 b2 a1 a2")
        case "sos5-negated" if _all_of_width(rows, SHORT_SECTION_WIDTH):
            return _from_sections(with_a0(rows, negated=True), "columns b0 b1 b2 -a1 -a2")
    return None


def _section_rows(rows: Rows, width: int, *, is_stated: bool) -> Rows:
    """A row for each section, from one long vector or from rows with an index. Other rows stay as they are."""
    if _all_of_width(rows, width + 1) and is_stated and is_index(column(rows, 0)):
        return [row[1:] for row in rows]
    values = flattened(rows)
    is_vector = len(rows) == 1 or _all_of_width(rows, 1)
    if not is_vector or len(values) % width:
        return rows
    pieces = [values[start : start + width] for start in range(0, len(values), width)]
    every_a0_is_one = width == SECTION_WIDTH and all(_equals(row[SIDE_LENGTH], 1) for row in pieces)
    return pieces if is_stated or every_a0_is_one else rows


def _from_taps(taps: Sequence[Any], description: str) -> FoundFilter:
    return FoundFilter(polynomials(taps, None, "z"), description)


def _from_pair(b: Sequence[Any], a: Sequence[Any], options: Options, description: str) -> FoundFilter:
    if options.layout == "tf":
        return FoundFilter({"num": reals(b, "num"), "den": reals(a, "den")}, description)
    return FoundFilter(polynomials(b, a, options.domain), description)


def _from_sections(rows: Rows, description: str) -> FoundFilter:
    return warn_of_lost_gain(FoundFilter(sections(rows), description))


def _from_chosen_vectors(rows: Rows, chosen: str, options: Options) -> FoundFilter:
    """`chosen` is the value of --column: one or two of 1, 2, ... for columns and row1, row2, ... for rows."""
    choices = [choice.strip().lower() for choice in chosen.split(",")]
    rows_by_choice = {f"row{index + 1}": row for index, row in enumerate(rows)}
    column_indices = {str(index + 1): index for index in range(_width(rows))}
    all_exist = all(choice in rows_by_choice or choice in column_indices for choice in choices)
    if len(choices) > 2 or not all_exist:
        raise InputError(
            f"--column {chosen:.40} is not in {_shape_in_words(rows)}; "
            "give a number from 1 for taps, two such as 2,3 for b and a, or row2 for a row"
        )
    fitting_layouts = ("taps",) if len(choices) == 1 else ("ba", "tf")
    if options.layout is not None and options.layout not in fitting_layouts:
        raise InputError(f"--layout {options.layout} does not go with --column {chosen}; leave one out")

    vectors = []
    names = []
    for choice in choices:
        if choice in rows_by_choice:
            vectors.append(rows_by_choice[choice])
            names.append(choice)
        else:
            vectors.append(column(rows, column_indices[choice]))
            names.append(f"column {choice}")
    description = " and ".join(names)
    if len(vectors) == 1:
        return _from_taps(vectors[0], description)
    return _from_pair(vectors[0], vectors[1], options, description)


def _shape_in_words(rows: Rows) -> str:
    widths = sorted(set(map(len, rows)))
    if len(widths) == 1:
        return f"a table of {len(rows)} x {widths[0]} numbers"
    return f"a table of {len(rows)} rows with {widths[0]} to {widths[-1]} numbers"


def _fitting_options(rows: Rows) -> list[str]:
    """The options that would make a filter of these rows, in words."""
    height = len(rows)
    width = _width(rows)
    is_matrix = height > 1 and width > 1
    has_index = is_matrix and is_index(column(rows, 0))

    choices = []
    if not is_matrix:
        choices.append("--layout taps for FIR taps")
    if has_index and width == 2:
        choices.append("--layout taps for an index and a tap in each row")
    if is_matrix and (_pair_layout(rows) or (has_index and width == 3)):
        choices.append("--layout ba for b and a")
    elif height == width == 2:
        choices.append("--layout ba-rows or --layout ba-columns for b and a")
    if _all_of_width(_section_rows(rows, SECTION_WIDTH, is_stated=True), SECTION_WIDTH):
        choices.append("--layout sos for sections b0 b1 b2 a0 a1 a2")
    if _all_of_width(_section_rows(rows, SHORT_SECTION_WIDTH, is_stated=True), SHORT_SECTION_WIDTH):
        choices.append(SIGN_CHOICE)
    if is_matrix:
        first_taps = 2 if has_index else 1
        choices.append(f"--column {first_taps} for the taps in one column (up to {width})")
    if is_matrix and height < width:
        choices.append("--column row1 for those in one row")
    if is_matrix and not has_index:
        choices.append("--layout wrapped for taps that run on from row to row")
    return choices
