"""Coefficients that are labelled one by one: b0, b1, b2, a1, a2."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from posreal.base.errors import InputError

from ...text import short_list
from ..coefficients import cascade, polynomials, reals, warn_of_lost_gain
from ..found_filter import FoundFilter
from ..options import Options
from .roles import Meaning, is_setting, role_of
from .workspace import Variables

Columns = Mapping[str, Sequence[Any]]  # by label: one coefficient, or the gain, of every stage

_LABEL = re.compile(r"(?P<minus>-?)(?P<letter>[abh])[_\[(]?(?P<power>\d{1,6})[\])]?", re.I | re.A)
# A label such as -a1 or a0 shows which sign the file gives the denominator.
_SHOWS_SIGN = re.compile(r"-.*|a\D?0\D?", re.I)
_BIQUAD = {("b", 0), ("b", 1), ("b", 2), ("a", 1), ("a", 2)}


@dataclass(frozen=True)
class _Label:
    side: str  # "b" or "a"; taps h are a numerator
    power: int  # of z^-1
    has_minus: bool


def _parse_label(text: str) -> _Label | None:
    match = _LABEL.fullmatch(text)
    if not match:
        return None
    side = "a" if match["letter"].lower() == "a" else "b"
    return _Label(side, int(match["power"]), has_minus=bool(match["minus"]))


def names_coefficient(label: str) -> bool:
    return _parse_label(label) is not None


def are_bare_biquad(names: Iterable[str]) -> bool:
    """Whether the coefficients among them are just b0, b1, b2, a1 and a2, which tools give in either sign."""
    return {(label.side, label.power) for label in map(_parse_label, names) if label} == _BIQUAD


def names_coefficient_or_gain(label: str) -> bool:
    return names_coefficient(label) or role_of(label) is Meaning.GAIN


def names_filter_part(label: str) -> bool:
    """Whether it names a single coefficient, or has any role."""
    return names_coefficient(label) or role_of(label) is not None


def are_single_coefficients(labels: Iterable[str], *, stages: int) -> bool:
    """Whether labels such as b0 and b1, over `stages` values each, are the coefficients of one filter."""
    terms = {(label.side, label.power) for label in map(_parse_label, labels) if label}
    if _has_a_on_top(terms):
        return stages == 1
    # Without a b0, the numbers may count from 1.
    if ("b", 0) not in terms or len(terms) == 1:
        return False
    # Over several values they may number filters, unless they are just those of a biquad.
    is_biquad = terms - {("a", 0)} == _BIQUAD
    return stages == 1 or is_biquad


def _has_a_on_top(terms: set[tuple[str, int]]) -> bool:
    """Some calculators call the numerator a. Then it is b0 that is understood to be 1."""
    return {("a", 0), ("b", 1)} <= terms and ("b", 0) not in terms


def single_coefficients_in(variables: Variables) -> Columns | None:
    """The coefficients, if each is a variable of its own."""
    if any(value.size > 1 and role_of(name) for name, value in variables.items()):
        return None
    coefficients = {name: value for name, value in variables.items() if names_coefficient_or_gain(name)}
    all_are_scalars = all(value.size == 1 for value in coefficients.values())
    if all_are_scalars and are_single_coefficients(coefficients, stages=1):
        return {name: [value.item()] for name, value in coefficients.items()}
    return None


def from_single_coefficients(columns: Columns, options: Options, beside: Iterable[str] = ()) -> FoundFilter:
    """The filter whose stages, in series, are the rows of these columns. `beside` are all names in the file."""
    found = replace(_from_columns(columns, options), names=tuple(columns))
    unused = [name for name in beside if name not in columns and not is_setting(name)]
    return found.with_warnings(f"not used: {short_list(unused)}") if unused else found


def _from_columns(columns: Columns, options: Options) -> FoundFilter:
    options.allow_only("taps", "ba", "sos", "sos5", "sos5-negated")
    lengths = {len(fields) for fields in columns.values()}
    if len(lengths) > 1 or 0 in lengths:
        raise InputError(f"the columns {short_list(columns)} have empty fields; fill in every one")

    negated = options.layout == "sos5-negated"
    terms = {(label.side, label.power) for label in map(_parse_label, columns) if label}
    top, bottom = "ab" if _has_a_on_top(terms) else "ba"
    numerators = _side_of_each_stage(columns, top, negated=False)
    denominators = _side_of_each_stage(columns, bottom, negated=negated)
    if top == "a" and numerators[0][0] == 1 and options.layout is None:
        raise InputError("b0 is missing and a0 is 1; give b0, or pass --layout sos5 if a is the numerator")
    stages = list(zip(numerators, denominators, strict=True))
    gains = []
    for label, fields in columns.items():
        if not names_coefficient(label):
            gains += reals(fields, label)

    is_cascade = bool(gains) or len(stages) > 1
    keys = cascade(stages, gains) if is_cascade else polynomials(numerators[0], denominators[0], "z")
    found = FoundFilter(keys, short_list(columns))
    if "sos" in keys and not gains:
        found = warn_of_lost_gain(found)
    if top == "a":
        found = found.with_warnings("there is no b0, so a is taken as the numerator and b as the denominator")
    if negated:
        return replace(found, format=f"{found.format}, with {bottom}1 and {bottom}2 negated")

    has_feedback = len(denominators[0]) > 1
    sign_is_known = options.layout is not None or (top == "b" and any(map(_SHOWS_SIGN.fullmatch, columns)))
    if has_feedback and not sign_is_known:
        return found.with_warnings(
            f"{bottom}1 is taken as in 1 + {bottom}1 z^-1; "
            f"pass --layout sos5-negated if the file holds -{bottom}1 and -{bottom}2"
        )
    return found


def _side_of_each_stage(columns: Columns, side: str, *, negated: bool) -> list[list[Fraction]]:
    """The numerators or denominators, as [stage][power]. `negated` changes the sign of all powers but 0."""
    by_power: dict[int, list[Fraction]] = {}
    for text, fields in columns.items():
        label = _parse_label(text)
        if label is None or label.side != side:
            continue
        if label.power in by_power:
            raise InputError(f"{side}{label.power} is given twice; keep one")
        negated_by_layout = negated and label.power > 0
        sign = -1 if label.has_minus or negated_by_layout else 1
        by_power[label.power] = [sign * value for value in reals(fields, text)]

    stage_count = max(map(len, columns.values()))
    by_power.setdefault(0, [Fraction(1)] * stage_count)
    powers = range(len(by_power))
    for power in powers:
        if power not in by_power:
            raise InputError(f"{side}{power} is missing; give it, as 0 if that is meant")
    return [[by_power[power][stage] for power in powers] for stage in range(stage_count)]
