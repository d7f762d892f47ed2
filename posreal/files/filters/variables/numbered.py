"""Taps that are numbered one by one: tap0, tap1, ... or coeff[1], coeff[2], ..."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from posreal.base.errors import InputError

from ...text import short_list
from ..coefficients import polynomials
from ..found_filter import FoundFilter
from ..options import Options
from .roles import is_setting, role_of
from .workspace import Variables

_NUMBERED = re.compile(r"(?P<stem>\w{1,60}?)[_ \[(]{0,2}(?P<index>(?<![^\[( ])-\d{1,6}|\d{1,6})[\])]?")
_NAMES_TAPS = re.compile(r"[chw]|.*(?:tap|coef|weight|fir).*", re.I)
# Two such names are as likely two gains.
_LEAST_TAPS = 3


def stem_of(name: str) -> str | None:
    """`tap` for `tap3`. None unless the name is that of a numbered tap."""
    match = _NUMBERED.fullmatch(name)
    return match["stem"] if match and _NAMES_TAPS.fullmatch(match["stem"]) else None


def in_order(stem: str, by_index: Mapping[int, Any]) -> list[Any]:
    """The values, if no index is missing. They may count from 1, from 0 or from below it."""
    indices = range(min(1, *by_index), max(by_index) + 1)
    for index in indices:
        if index not in by_index:
            raise InputError(f"{stem:.60}[{index}] is missing; give it, as 0 if that is meant")
    return [by_index[index] for index in indices]


def from_numbered_taps(variables: Variables, options: Options) -> FoundFilter | None:
    """None unless they are the only thing like a filter among the variables."""
    families: dict[str, dict[int, Any]] = defaultdict(dict)
    others = []
    for name, value in variables.items():
        match = _NUMBERED.fullmatch(name)
        if value.size != 1:
            return None
        if match and stem_of(name) and int(match["index"]) not in families[match["stem"]]:
            families[match["stem"]][int(match["index"])] = value.item()
        elif role_of(name) or stem_of(name):
            return None
        elif not is_setting(name):
            others.append(name)
    if len(families) != 1:
        return None
    [(stem, by_index)] = families.items()
    if len(by_index) < _LEAST_TAPS:
        return None

    options.allow_only("taps")
    keys = polynomials(in_order(stem, by_index), None, "z")
    found = FoundFilter(keys, f"{stem} by number as taps", names=tuple(filter(stem_of, variables)))
    return found.with_warnings(f"not used: {short_list(others)}") if others else found
