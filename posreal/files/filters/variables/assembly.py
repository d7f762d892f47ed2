"""Assembling a filter from the variables that were selected."""

from dataclasses import replace
from typing import Any

from posreal.base.errors import InputError

from ...text import short_list
from ..coefficients import (
    SECTION_WIDTH,
    SHORT_SECTION_WIDTH,
    SIDE_LENGTH,
    Rows,
    Stage,
    cascade,
    flattened,
    polynomials,
    reals,
    sections,
)
from ..found_filter import FoundFilter, Keys
from ..layouts import from_rows
from ..limits import check_numbers
from ..options import Options, refuse_if_given
from .roles import GAIN_ROLES, Candidate, Meaning, parse_name, role_of
from .workspace import Variables

# How many variables a layout takes, where that is more than one.
_VARIABLE_COUNTS = {
    "ba": (2,),
    "tf": (2,),
    "sos": (2,),
    "sos5": (2,),
    "sos5-negated": (2,),
    "zpk": (3,),
    "ss": (3, 4, 5),
}


def assemble(candidate: Candidate, variables: Variables, options: Options) -> FoundFilter:
    """The filter that the candidate's variables make."""
    return replace(_assemble(candidate, variables, options), names=candidate.names)


def _assemble(candidate: Candidate, variables: Variables, options: Options) -> FoundFilter:
    names = candidate.names
    if len(names) == 1:
        return _from_one_variable(names[0], candidate.layout, variables, options)

    listed = short_list(names)
    layout = options.layout or candidate.layout or _layout_by_shape(names, variables)
    if len(names) not in _VARIABLE_COUNTS.get(layout, ()):
        raise InputError(f"--layout {layout} does not fit the {len(names)} variables {listed}; change one")
    if layout in ("ba", "tf"):
        return _from_ratio(names, variables, options)

    refuse_if_given("--column", options.column)
    if layout == "ss":
        keys = _state_space(names, variables)
    elif layout == "zpk":
        keys = _roots_and_gain(names, variables)
    else:
        keys = _scaled_sections(names, variables, options)
    if layout in ("ss", "zpk") and options.domain is None:
        raise InputError(f"{listed} do not say whether time is discrete or continuous; pass --domain z or --domain s")
    return FoundFilter(keys, listed)


def assemble_cascade(names: tuple[str, ...], variables: Variables) -> FoundFilter:
    """Filters in series: b and a of each in turn, a stage in each row of a matrix, and perhaps a gain at the end."""
    stages: list[Stage] = []
    for b_name, a_name in zip(names[0::2], names[1::2], strict=False):
        b_rows = _stage_rows(b_name, variables)
        a_rows = _stage_rows(a_name, variables)
        if len(a_rows) != len(b_rows):
            raise InputError(
                f"{b_name} has {len(b_rows)} rows and {a_name} has {len(a_rows)}; give both a row for each stage"
            )
        stages += zip(b_rows, a_rows, strict=True)

    ends_with_gain = len(names) % 2 == 1
    gains = _vector(names[-1], variables) if ends_with_gain else []
    if len(gains) > 1 and role_of(names[-1]) not in GAIN_ROLES:
        raise InputError(f"{names[-1]} has no partner; list b and a of each stage, and then perhaps a gain")
    if not stages:
        raise InputError(f"{short_list(names)} hold no stages; name b and a of each")
    return FoundFilter(cascade(stages, gains), f"{short_list(names)} in series")


def _from_one_variable(name: str, usual_layout: str | None, variables: Variables, options: Options) -> FoundFilter:
    value = variables[name]
    if not value.size:
        raise InputError(f"{name} is empty; save the filter's coefficients in it")
    if usual_layout == "ba":
        # pyfda exports `ba` as text: one column of taps, or a column each for b and a.
        is_text = value.dtype.kind == "U"
        width = value.shape[1]
        if is_text and width == 1:
            usual_layout = "taps"
        elif is_text and width == 2:
            usual_layout = "ba-columns"
        elif _is_vector(name, variables):
            usual_layout = None
    found = from_rows(_rows(name, variables), options, usual_layout)
    return replace(found, format=f"{name} as {found.format}")


def _layout_by_shape(names: tuple[str, ...], variables: Variables) -> str:
    if len(names) == 2:
        return _layout_of_two(names[0], names[1], variables)
    if len(names) == 3:
        sizes = [variables[name].size for name in names]
        if sizes == [1, 1, 1]:
            raise InputError("pass --layout zpk if these are a zero, a pole and a gain, or --layout ss if A, B and C")
        if sizes[-1] == 1:
            return "zpk"
    return "ss"


def _layout_of_two(first: str, second: str, variables: Variables) -> str:
    height, width = variables[first].shape
    holds_sections = height > 1 and width in (SHORT_SECTION_WIDTH, SECTION_WIDTH)
    if holds_sections and _is_vector(second, variables):
        return "sos"
    if role_of(first) is Meaning.SOS:
        return "sos"

    may_be_section = (height, width) == (1, SECTION_WIDTH) and role_of(first) is not Meaning.B
    may_be_scale_values = variables[second].size <= 2
    if may_be_section and may_be_scale_values:
        raise InputError("pass --layout sos if these are a section and its gain, or --layout ba if b and a")
    return "ba"


def _from_ratio(names: tuple[str, ...], variables: Variables, options: Options) -> FoundFilter:
    b_name, a_name = names
    is_left_open = options.column is None and options.layout in (None, "ba")
    if is_left_open and (keys := _gains_and_sections(_rows(b_name, variables), _rows(a_name, variables))):
        return FoundFilter(keys, f"{short_list(names)} as gains and sections in series")
    b, a = _numerator_and_denominator(b_name, a_name, variables, options)
    description = short_list(names)
    if options.column:
        description += f", {options.column}"
    if options.layout == "tf":
        return FoundFilter({"num": reals(b, b_name), "den": reals(a, a_name)}, description)

    found = FoundFilter(polynomials(b, a, options.domain), description)
    # Filter Designer exports Num and Den in powers of z^-1; control tools mean num and den in powers of z or s.
    may_be_from_control_tool = parse_name(b_name).word == "num" and len(a) != 1
    powers_are_given = options.layout is not None or options.domain == "s"
    if powers_are_given or not may_be_from_control_tool:
        return found
    if len(b) != len(a):
        raise InputError(
            f"{b_name} and {a_name} differ in length, so their powers matter; pass --layout ba for powers of z^-1 "
            "as in filter(), --layout tf --domain z for descending powers of z as in tf(), or --domain s"
        )
    if options.domain is None:
        return found.with_warnings("taken as discrete; pass --domain s if it is continuous")
    return found


def _gains_and_sections(b_rows: Rows, a_rows: Rows) -> Keys | None:
    """MATLAB's C header has a row for each section, and one for a gain before, between and after them."""
    has_shape = all(len(row) == SIDE_LENGTH for row in (*b_rows, *a_rows))
    if not has_shape or len(b_rows) != len(a_rows) or len(b_rows) % 2 == 0 or len(b_rows) == 1:
        return None
    gains = []
    for b_row, a_row in zip(b_rows[::2], a_rows[::2], strict=True):
        b0, *b_rest = reals(b_row, "gain")
        a0, *a_rest = reals(a_row, "gain")
        if any(b_rest) or any(a_rest) or not a0:
            return None
        gains.append(b0 / a0)
    return cascade(list(zip(b_rows[1::2], a_rows[1::2], strict=True)), gains)


def _numerator_and_denominator(
    b_name: str, a_name: str, variables: Variables, options: Options
) -> tuple[list[Any], list[Any]]:
    """Two vectors, or the row that --column names in each of two matrices."""
    row_count = _stage_count(b_name, variables)
    has_several_filters = row_count > 1 and row_count == _stage_count(a_name, variables)
    if not has_several_filters:
        refuse_if_given("--column", options.column)
        return _vector(b_name, variables), _vector(a_name, variables)

    row_indices = {f"row{index + 1}": index for index in range(row_count)}
    if options.column not in row_indices:
        raise InputError(
            f"{b_name} and {a_name} have {row_count} rows; pass --column row1 for the filter in one row, "
            "or --layout cascade for all in series. A state space needs its C as well"
        )
    index = row_indices[options.column]
    return _rows(b_name, variables)[index], _rows(a_name, variables)[index]


def _state_space(names: tuple[str, ...], variables: Variables) -> Keys:
    keys: Keys = {}
    for key, name in zip("ABCDE", names, strict=False):
        rows = _rows(name, variables)
        # A vector from NumPy has no direction, and `System` works out which is needed.
        keys[key] = rows[0] if len(rows) == 1 else rows
    return keys


def _roots_and_gain(names: tuple[str, ...], variables: Variables) -> Keys:
    zeros, poles, gain = (_vector(name, variables) for name in names)
    gain_name = names[-1]
    if len(gain) != 1:
        raise InputError(f"the gain {gain_name} holds {len(gain)} numbers; give one")
    return {"zeros": zeros, "poles": poles, "gain": reals(gain, gain_name)[0]}


def _scaled_sections(names: tuple[str, ...], variables: Variables, options: Options) -> Keys:
    sos_name, scales_name = names
    unscaled = from_rows(_rows(sos_name, variables), options, "sos")
    return sections(unscaled.keys["sos"], _vector(scales_name, variables))


def _is_vector(name: str, variables: Variables) -> bool:
    return 1 in variables[name].shape


def _stage_count(name: str, variables: Variables) -> int:
    return 1 if _is_vector(name, variables) else len(variables[name])


def _stage_rows(name: str, variables: Variables) -> list[list[Any]]:
    """A row for each stage. A column is one stage, as a row is."""
    if _is_vector(name, variables):
        return [_vector(name, variables)]
    return _rows(name, variables)


def _rows(name: str, variables: Variables) -> list[list[Any]]:
    value = variables[name]
    check_numbers(max(value.size, *value.shape), name)
    return list(value.tolist())


def _vector(name: str, variables: Variables) -> list[Any]:
    height, width = variables[name].shape
    if height > 1 and width > 1:
        raise InputError(f"{name} is a {height} x {width} matrix; save it as one row or one column")
    return flattened(_rows(name, variables))
