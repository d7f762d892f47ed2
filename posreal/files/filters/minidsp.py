"""Biquad lists for miniDSP, as Room EQ Wizard writes them. Their a1 and a2 are negated."""

import re

from posreal.base.errors import InputError
from posreal.base.exact import number

from ..text import COMMENT
from .coefficients import five_columns, sections
from .layouts import SIGN_CHOICE
from .reading import Found, Options

_NAMES = ("b0", "b1", "b2", "a1", "a2")
_ITEM = re.compile(r"biquad[ \t]*(\d+):?|([ab]\d+)[ \t]*=[ \t]*([-+]?\d+,\d[^\s,;]*|[^\s,;]+)", re.I)


def is_minidsp(text: str) -> bool:
    """Also a list that lacks its `biquad1` lines, as it is pasted into a single filter."""
    text = COMMENT.sub("", text).lower()
    names = set(re.findall(r"\b([ab]\d+)[ \t]*=", text))
    return names == set(_NAMES) or bool(names and re.search(r"\bbiquad[ \t]*\d", text))


def read_minidsp(text: str, options: Options) -> Found:
    biquads = _biquads(COMMENT.sub("", text).replace('"', ""))
    marked = "" not in biquads
    if not marked and options.layout not in ("sos5", "sos5-negated"):
        raise InputError(f"without a `biquad1` line the sign of a1 and a2 is unknown; pass {SIGN_CHOICE}")
    options.allow_only("sos5-negated", "sos" if marked else "sos5")
    for label, values in biquads.items():
        if missing := [name for name in _NAMES if name not in values]:
            raise InputError(f"biquad{label} lacks {missing[0]}; give b0, b1, b2, a1 and a2")
        if number(values.pop("a0", 1), "a0") != 1 or len(values) > len(_NAMES):
            raise InputError(f"biquad{label} is no miniDSP biquad; give only b0, b1, b2, a1 and a2, with a0 = 1")
    negated = options.layout != "sos5"
    rows = five_columns([[values[name] for name in _NAMES] for values in biquads.values()], negated=negated)
    return Found(sections(rows), "miniDSP biquads, a1 and a2 negated" if negated else "biquad b0 b1 b2 a1 a2")


def _biquads(text: str) -> dict[str, dict[str, str]]:
    biquads: dict[str, dict[str, str]] = {}
    label = ""
    for row, line in enumerate(text.split("\n"), 1):
        if rest := _ITEM.sub("", line).strip(",; \t"):
            if biquads or re.search(r"[ab]\d+\s*=", line, re.I):
                raise InputError(
                    f"line {row}: {rest!r:.40} is no part of a biquad; remove it, or start a comment with #"
                )
            continue
        for new_label, name, value in _ITEM.findall(line):
            label = new_label or label
            if new_label in biquads and new_label:
                raise InputError(f"line {row}: a second biquad{label}; keep one channel in a file")
            values = biquads.setdefault(label, {})
            if name.lower() in values:
                raise InputError(f"line {row}: a second {name}; start each section with a line such as biquad2,")
            if name:
                values[name.lower()] = value.replace(",", ".")
    return biquads
