"""The filter that chosen variables make."""

from dataclasses import replace
from typing import Any

from posreal.base.errors import InputError

from ..text import some
from .coefficients import Keys, cascade, polynomials, reals, sections
from .layouts import from_rows
from .limits import check_numbers
from .names import Pick, Variables, parse
from .reading import Found, Options

_COUNTS = {"ba": (2,), "tf": (2,), "sos": (2,), "sos5": (2,), "sos5-negated": (2,), "zpk": (3,), "ss": (3, 4, 5)}


def from_pick(pick: Pick, variables: Variables, options: Options) -> Found:
    names = pick.names
    if len(names) == 1:
        found = _single(pick, variables, options)
        return replace(found, format=f"{names[0]} as {found.format}")
    layout = options.layout or pick.layout or _layout_by_shape(names, variables)
    if len(names) not in _COUNTS.get(layout, ()):
        raise InputError(f"--layout {layout} does not fit the {len(names)} variables {some(list(names))}; change one")
    if layout in ("ba", "tf"):
        return _ratio(names, variables, options)
    replace(options, variable=None).allow_only(layout)
    if layout == "ss":
        keys = {key: _matrix(name, variables) for key, name in zip("ABCDE", names, strict=False)}
    elif layout == "zpk":
        keys = _roots_and_gain(names, variables)
    else:
        rows = from_rows(_rows(names[0], variables), options, "sos").keys["sos"]
        keys = sections(rows, _vector(names[1], variables))
    if layout in ("ss", "zpk") and options.domain is None:
        raise InputError(
            f"{some(list(names))} do not say whether time is discrete or continuous; pass --domain z or --domain s"
        )
    return Found(keys, some(list(names)))


def from_stages(names: tuple[str, ...], variables: Variables) -> Found:
    """Filters in series: b and a of each in turn, a stage in each row of a matrix, and perhaps a gain at the end."""
    stages: list[tuple[list[Any], list[Any]]] = []
    for pair in zip(names[0::2], names[1::2], strict=False):
        b, a = ([_vector(n, variables)] if 1 in variables[n].shape else _rows(n, variables) for n in pair)
        if len(a) != len(b):
            raise InputError(f"{pair[0]} has {len(b)} rows and {pair[1]} has {len(a)}; give both a row for each stage")
        stages += zip(b, a, strict=True)
    gains = _vector(names[-1], variables) if len(names) % 2 else []
    if len(gains) > 1 and parse(names[-1]).role not in ("gain", "k"):
        raise InputError(f"{names[-1]} has no partner; list b and a of each stage, and then perhaps a gain")
    if not stages:
        raise InputError(f"{some(list(names))} hold no stages; name b and a of each")
    return Found(cascade(stages, gains), f"{some(list(names))} in series")


def _single(pick: Pick, variables: Variables, options: Options) -> Found:
    value, usual = variables[pick.names[0]], pick.layout
    if not value.size:
        raise InputError(f"{pick.names[0]} is empty; save the filter's coefficients in it")
    if usual == "ba" and value.dtype.kind == "U" and value.shape[1] <= 2:  # pyfda's export
        usual = ("taps", "ba-columns")[value.shape[1] - 1]
    elif usual == "ba" and 1 in value.shape:
        usual = None
    return from_rows(_rows(pick.names[0], variables), options, usual)


def _layout_by_shape(names: tuple[str, ...], variables: Variables) -> str:
    values = [variables[name] for name in names]
    if len(names) == 2:
        is_sos = values[0].shape[1] in (5, 6) and len(values[0]) > 1 and 1 in values[1].shape
        if is_sos or parse(names[0]).role == "sos":
            return "sos"
        if values[0].shape == (1, 6) and values[1].size <= 2 and parse(names[0]).role != "b":
            raise InputError("pass --layout sos if these are a section and its gain, or --layout ba if b and a")
        return "ba"
    if len(names) == 3 and all(value.size == 1 for value in values):
        raise InputError("pass --layout zpk if these are a zero, a pole and a gain, or --layout ss if A, B and C")
    return "zpk" if len(names) == 3 and values[2].size == 1 else "ss"


def _ratio(names: tuple[str, ...], variables: Variables, options: Options) -> Found:
    b, a = _numerator_and_denominator(names, variables, options)
    description = some(list(names)) + (f", {options.column}" if options.column else "")
    if options.layout == "tf":
        return Found({"num": reals(b, names[0]), "den": reals(a, names[1])}, description)
    found = Found(polynomials(b, a, options.domain), description)
    # Filter Designer exports Num and Den in powers of z^-1; control tools mean num and den in powers of z or s.
    if options.layout or options.domain == "s" or parse(names[0]).word != "num" or len(a) == 1:
        return found
    if len(b) != len(a):
        raise InputError(
            f"{names[0]} and {names[1]} differ in length, so their powers matter; pass --layout ba for powers of z^-1 "
            "as in filter(), --layout tf --domain z for descending powers of z as in tf(), or --domain s"
        )
    return found if options.domain else found.warned("taken as discrete; pass --domain s if it is continuous")


def _numerator_and_denominator(names: tuple[str, ...], variables: Variables, options: Options) -> list[list[Any]]:
    heights = {1 if 1 in variables[name].shape else len(variables[name]) for name in names}
    if max(heights) <= 1 or len(heights) > 1:
        Options(column=options.column).allow_only()
        return [_vector(name, variables) for name in names]
    rows = {f"row{k + 1}": k for k in range(max(heights))}
    if options.column not in rows:
        raise InputError(
            f"{names[0]} and {names[1]} have {len(rows)} rows; pass --column row1 for the filter in one row, "
            "or --layout cascade for all in series. A state space needs its C as well"
        )
    return [_rows(name, variables)[rows[options.column]] for name in names]


def _roots_and_gain(names: tuple[str, ...], variables: Variables) -> Keys:
    zeros, poles, gain = (_vector(name, variables) for name in names)
    if len(gain) != 1:
        raise InputError(f"the gain {names[2]} holds {len(gain)} numbers; give one")
    return {"zeros": zeros, "poles": poles, "gain": reals(gain, names[2])[0]}


def _matrix(name: str, variables: Variables) -> Any:
    rows = _rows(name, variables)
    # A vector from NumPy has no direction, and `System` works out which is needed.
    return rows[0] if len(rows) == 1 else rows


def _rows(name: str, variables: Variables) -> list[list[Any]]:
    value = variables[name]
    check_numbers(max(value.size, *value.shape), name)
    return list(value.tolist())


def _vector(name: str, variables: Variables) -> list[Any]:
    shape = variables[name].shape
    if min(shape) > 1:
        raise InputError(f"{name} is a {shape[0]} x {shape[1]} matrix; save it as one row or one column")
    return [cell for row in _rows(name, variables) for cell in row]
