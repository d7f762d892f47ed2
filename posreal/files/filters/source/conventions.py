"""What the arrays of C and of hardware languages mean by custom, and what they leave open."""

import re
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from posreal.base.errors import InputError

from ..coefficients import SECTION_WIDTH, SHORT_SECTION_WIDTH
from ..doubts import is_linear_phase, may_be_short_sections, taps_of
from ..found_filter import FoundFilter
from ..layouts import SIGN_CHOICE
from ..options import Options
from .definitions import Definition
from .tokens import Language

# As in "Numerator : s16,15 -> [-1 1)". The word is in the user's language, and this format is always the first.
_STATED_FORMAT = re.compile(
    r"^[ \t*/]*+(?:Numerator|[^\0-\x7f]++)[ \t]*+:[ \t]*+[su](?P<width>[1-9]\d?),(?P<fraction_bits>-?\d{1,2})\b",
    re.M,
)
_MATLAB_HEADER = re.compile(r"Filter Coefficients \(C Source\)|Discrete-Time [FI]IR")
_SPEAKS_OF_SECTIONS = re.compile(r"biquad|(?<![a-z])(?:iir|sos)|num_?stages|second.order.section", re.I)
_MAY_BE_REVERSED = re.compile(r"arm_fir|reversed", re.I)
# Beyond it, a denominator is surely not scaled to a0 = 1.
_LARGEST_A2 = 2


def with_conventions(
    found: FoundFilter, used: Mapping[str, Definition], text: str, language: Language, options: Options
) -> FoundFilter:
    """`used` are the definitions that the filter was made from."""
    taps = taps_of(found)
    if taps is not None:
        if options.layout is None:
            _ask_if_sections(list(taps), text, used)
        found = _with_binary_point(found, used, text)
        if not is_linear_phase(taps) and (language is not Language.C or _MAY_BE_REVERSED.search(text)):
            found = found.with_warnings("the first tap as written is taken as the first in time; check the order")
    elif "sos" in found.keys:
        _check_sections_are_scaled(found)
    elif "a" in found.keys and options.layout is None and len(used) == 2:
        _check_denominator(found)
        if found.keys["a"][0] != 1 and _STATED_FORMAT.search(text):
            found = found.with_warnings("numerator and denominator are taken to share one scale; check the gain")
    return found


def _ask_if_sections(taps: list[Fraction], text: str, used: Mapping[str, Definition]) -> None:
    if is_linear_phase(taps):
        return
    fits_sections = len(taps) % SHORT_SECTION_WIDTH == 0 or len(taps) % SECTION_WIDTH == 0
    is_named_so = any(map(_SPEAKS_OF_SECTIONS.search, used))
    if is_named_so or may_be_short_sections(taps) or (fits_sections and _SPEAKS_OF_SECTIONS.search(text)):
        raise InputError(
            f"{', '.join(used):.60} may be the sections of an IIR filter; pass {SIGN_CHOICE}; "
            "or --layout sos for b0 b1 b2 a0 a1 a2; or --layout taps for FIR taps"
        )


def _with_binary_point(found: FoundFilter, used: Mapping[str, Definition], text: str) -> FoundFilter:
    taps = found.keys["b"]
    if not used or any(tap.denominator != 1 for tap in taps):
        return found
    definition = next(iter(used.values()))
    if definition.number_type.is_float:
        return found
    fraction_bits = _stated_fraction_bits(text, definition, taps)
    if fraction_bits is None:
        fraction_bits = definition.number_type.fraction_bits or None
    if fraction_bits is None:
        return found.with_warnings("no binary point is stated, so the taps are read as whole numbers; mind the gain")
    scaled = [tap / Fraction(2) ** fraction_bits for tap in taps]
    return replace(found, keys=found.keys | {"b": scaled}, format=f"{found.format}, {fraction_bits} fraction bits")


def _stated_fraction_bits(text: str, definition: Definition, taps: list[Fraction]) -> int | None:
    """From the last of MATLAB's comments above the array. It does not hold for taps exported at another width."""
    above = "\n".join(text.split("\n")[: definition.line])
    stated = _STATED_FORMAT.search(_MATLAB_HEADER.split(above)[-1])
    if not stated:
        return None
    width = int(stated["width"])
    is_narrower = (definition.number_type.width or width) < width
    is_wider = max(map(abs, taps)) > 2**width
    return None if is_narrower or is_wider else int(stated["fraction_bits"])


def _check_sections_are_scaled(found: FoundFilter) -> None:
    for *_, a0, _, a2 in found.keys["sos"]:
        if a0 and a2.denominator == 1 and abs(a2 / a0) > _LARGEST_A2:
            raise InputError("the sections are fixed-point words with no a0 to scale them; give them as real numbers")


def _check_denominator(found: FoundFilter) -> None:
    """Code often leaves out a0 = 1, and some calls the numerator a."""
    b, a = found.keys["b"], found.keys["a"]
    a0 = a[0] if a else Fraction(0)
    is_power_of_two = a0.denominator == 1 and a0 > 0 and a0.numerator.bit_count() == 1
    is_fixed_point = is_power_of_two and all(value.denominator == 1 for value in (*b, *a))
    if a0 == 1 or (is_fixed_point and len(a) >= len(b)):
        return
    raise InputError(
        f"the denominator of {found.format} starts with {float(a0):g} and not with 1; write its leading 1 if that "
        "was left out, name the numerator first in --variable, or pass --layout ba to take it as it stands"
    )
