"""Coefficients labelled one by one: b0, b1, b2, a1, a2."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..errors import InputError
from .coefficients import cascade, polynomials, reals, warn_of_lost_gain
from .names import Variables, parse
from .reading import Found, Options
from .text import some

Columns = Mapping[str, Sequence[Any]]

_LABEL = re.compile(r"(-?)([ab])[_\[(]?(\d{1,6})[\])]?", re.I | re.A)


def is_label(text: str) -> bool:
    return bool(_LABEL.fullmatch(text))


def describes(labels: Sequence[str]) -> bool:
    """Without a b0 the numbers may count from 1, or number whole filters."""
    return any(match[2] in "bB" and not int(match[3]) for match in map(_LABEL.fullmatch, labels) if match)


def scalars_in(variables: Variables) -> Columns | None:
    """The coefficients, if each is a variable of its own."""
    found = {name: value for name, value in variables.items() if is_label(name) or parse(name).role == "gain"}
    if describes(list(found)) and all(value.size == 1 for value in found.values()):
        return {name: [value.item()] for name, value in found.items()}
    return None


def from_columns(columns: Columns, options: Options) -> Found:
    """Each column holds one coefficient, or the gain, of every stage."""
    options.allow_only("taps", "ba", "sos", "sos5", "sos5-negated")
    if len(set(map(len, columns.values()))) > 1:
        raise InputError(f"the columns {some(list(columns))} differ in length; fill in every cell")
    b, a = _side(columns, "b", negated=False), _side(columns, "a", negated=options.layout == "sos5-negated")
    gains = [value for label, cells in columns.items() if not is_label(label) for value in reals(cells, label)]
    stages = [(list(top), list(bottom)) for top, bottom in zip(zip(*b, strict=True), zip(*a, strict=True), strict=True)]
    stages += [([gain], [Fraction(1)]) for gain in gains if gain != 1]
    keys = polynomials(*stages[0], "z") if len(stages) == 1 else cascade(stages)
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
        if (match := _LABEL.fullmatch(label)) and match[2].lower() == letter:
            power = int(match[3])
            if power in by_power:
                raise InputError(f"{letter}{power} is given twice; keep one")
            sign = -1 if match[1] or (negated and power) else 1
            by_power[power] = [sign * value for value in reals(cells, label)]
    by_power.setdefault(0, [Fraction(1)] * len(next(iter(columns.values()))))
    if missing := [power for power in range(len(by_power)) if power not in by_power]:
        raise InputError(f"{letter}{missing[0]} is missing; give it, as 0 if that is meant")
    return [by_power[power] for power in range(len(by_power))]
