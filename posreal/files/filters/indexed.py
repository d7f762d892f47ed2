"""Coefficients labelled one by one: b0, b1, b2, a1, a2."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from posreal.base.errors import InputError

from ..text import some
from .coefficients import cascade, polynomials, reals, warn_of_lost_gain
from .names import Variables, parse
from .reading import Found, Options

Columns = Mapping[str, Sequence[Any]]

_LABEL = re.compile(r"(-?)([abh])[_\[(]?(\d{1,6})[\])]?", re.I | re.A)
_BIQUAD = {("b", 0), ("b", 1), ("b", 2), ("a", 1), ("a", 2)}


def is_label(text: str) -> bool:
    return bool(_LABEL.fullmatch(text))


def describes(labels: Sequence[str], *, stages: int) -> bool:
    """Without a b0 the numbers may count from 1. Over several values, unless a biquad's, they may number filters."""
    found = {_coefficient(match) for match in map(_LABEL.fullmatch, labels) if match}
    return ("b", 0) in found and len(found) > 1 and (stages == 1 or found - {("a", 0)} == _BIQUAD)


def _coefficient(label: re.Match[str]) -> tuple[str, int]:
    """Taps h are a numerator."""
    return "a" if label[2] in "aA" else "b", int(label[3])


def scalars_in(variables: Variables) -> Columns | None:
    """The coefficients, if each is a variable of its own."""
    found = {name: value for name, value in variables.items() if is_label(name) or parse(name).role == "gain"}
    has_arrays = any(value.size > 1 and parse(name).role for name, value in variables.items())
    if describes(list(found), stages=1) and not has_arrays and all(value.size == 1 for value in found.values()):
        return {name: [value.item()] for name, value in found.items()}
    return None


def from_columns(columns: Columns, options: Options) -> Found:
    """Each column holds one coefficient, or the gain, of every stage."""
    options.allow_only("taps", "ba", "sos", "sos5", "sos5-negated")
    if len(set(map(len, columns.values()))) > 1 or not all(columns.values()):
        raise InputError(f"the columns {some(list(columns))} have empty cells; fill in every one")
    b, a = _side(columns, "b", negated=False), _side(columns, "a", negated=options.layout == "sos5-negated")
    gains = [value for label, cells in columns.items() if not is_label(label) for value in reals(cells, label)]
    stages = [(list(top), list(bottom)) for top, bottom in zip(zip(*b, strict=True), zip(*a, strict=True), strict=True)]
    keys = cascade(stages, gains) if gains or len(stages) > 1 else polynomials(*stages[0], "z")
    found = Found(keys, some(list(columns)))
    if "sos" in keys and not gains:
        found = warn_of_lost_gain(found)
    if options.layout == "sos5-negated":
        return replace(found, format=f"{found.format}, with a1 and a2 negated")
    if not options.layout and len(a) > 1 and not any(re.fullmatch(r"-.*|a\D?0\D?", label, re.I) for label in columns):
        return found.warned("a1 is taken as in 1 + a1 z^-1; pass --layout sos5-negated if the file holds -a1 and -a2")
    return found


def _side(columns: Columns, letter: str, *, negated: bool) -> list[list[Fraction]]:
    by_power: dict[int, list[Fraction]] = {}
    for label, cells in columns.items():
        if (match := _LABEL.fullmatch(label)) and _coefficient(match)[0] == letter:
            power = int(match[3])
            if power in by_power:
                raise InputError(f"{letter}{power} is given twice; keep one")
            sign = -1 if match[1] or (negated and power) else 1
            by_power[power] = [sign * value for value in reals(cells, label)]
    by_power.setdefault(0, [Fraction(1)] * len(next(iter(columns.values()))))
    if missing := [power for power in range(len(by_power)) if power not in by_power]:
        raise InputError(f"{letter}{missing[0]} is missing; give it, as 0 if that is meant")
    return [by_power[power] for power in range(len(by_power))]
