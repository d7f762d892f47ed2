"""Biquad lists for miniDSP, as Room EQ Wizard writes them. Their a1 and a2 are negated."""

import re

from posreal.base.errors import InputError
from posreal.base.exact import number

from ...text import COMMENT, is_number
from ..coefficients import sections, with_a0
from ..filter_file import FilterFile
from ..found_filter import FoundFilter, Reading
from ..layouts import SIGN_CHOICE
from ..options import Options

_COEFFICIENTS = ("b0", "b1", "b2", "a1", "a2")
# Either a heading such as `biquad2`, or an assignment such as `b0=0.5`.
_ITEM = re.compile(r"biquad[ \t]*(\d+):?|([ab]\d+)[ \t]*=[ \t]*([-+]?\d+,\d[^\s,;]*|[^\s,;]+)", re.I)
_UNNUMBERED = ""  # the label of coefficients that stand under no heading


def is_minidsp(file: FilterFile) -> bool:
    """Also a list that lacks its `biquad1` lines, as it is pasted into a single filter."""
    text = COMMENT.sub("", file.text).lower()
    assigned = set(re.findall(r"\b([ab]\d+)[ \t]*=", text))
    if assigned and re.search(r"\bbiquad[ \t]*\d", text):
        return True
    # In source code, more than these stands on their lines.
    lines = [line for line in text.replace('"', "").split("\n") if _ITEM.search(line)]
    return assigned == set(_COEFFICIENTS) and all(map(_holds_only_coefficients, lines))


def _holds_only_coefficients(line: str) -> bool:
    values = [value.replace(",", ".") for _, _, value in _ITEM.findall(line)]
    return all(map(is_number, values)) and not _ITEM.sub("", line).strip(",; \t")


def read_minidsp(file: FilterFile, options: Options) -> Reading:
    biquads = _biquads(COMMENT.sub("", file.text).replace('"', ""))
    if _UNNUMBERED not in biquads:
        options.allow_only("sos5-negated", "sos")
    elif options.layout in ("sos5", "sos5-negated"):
        options.allow_only("sos5", "sos5-negated")
    else:
        raise InputError(f"without a `biquad1` line the sign of a1 and a2 is unknown; pass {SIGN_CHOICE}")

    rows = [_row(label, values) for label, values in biquads.items()]
    negated = options.layout != "sos5"
    keys = sections(with_a0(rows, negated=negated))
    description = "miniDSP biquads, a1 and a2 negated" if negated else "biquad b0 b1 b2 a1 a2"
    return FoundFilter(keys, description).to_reading(options)


def _biquads(text: str) -> dict[str, dict[str, str]]:
    """The coefficients by name, of each biquad by the number in its heading."""
    biquads: dict[str, dict[str, str]] = {}
    label = _UNNUMBERED
    for line_number, line in enumerate(text.split("\n"), 1):
        stray = _ITEM.sub("", line).strip(",; \t")
        if stray:
            is_title = not biquads and not re.search(r"[ab]\d+\s*=", line, re.I)
            if is_title:
                continue
            raise InputError(
                f"line {line_number}: {stray!r:.40} is no part of a biquad; remove it, or start a comment with #"
            )
        for heading, name, value in _ITEM.findall(line):
            if heading:
                label = heading
                if label in biquads:
                    raise InputError(f"line {line_number}: a second biquad{label}; keep one channel in a file")
                biquads[label] = {}
                continue
            values = biquads.setdefault(label, {})
            if name.lower() in values:
                raise InputError(
                    f"line {line_number}: a second {name}; start each section with a line such as biquad2,"
                )
            values[name.lower()] = value.replace(",", ".")
    return biquads


def _row(label: str, values: dict[str, str]) -> list[str]:
    for name in _COEFFICIENTS:
        if name not in values:
            raise InputError(f"biquad{label} lacks {name}; give b0, b1, b2, a1 and a2")
    a0 = number(values.get("a0", 1), "a0")
    others = values.keys() - {*_COEFFICIENTS, "a0"}
    if a0 != 1 or others:
        raise InputError(f"biquad{label} is no miniDSP biquad; give only b0, b1, b2, a1 and a2, with a0 = 1")
    return [values[name] for name in _COEFFICIENTS]
