"""Signs that a filter, though rightly read, is not the one that was meant."""

from collections.abc import Sequence
from fractions import Fraction

from .coefficients import SHORT_SECTION_WIDTH
from .found_filter import FoundFilter


def taps_of(found: FoundFilter) -> Sequence[Fraction] | None:
    """None unless the filter was read as FIR taps."""
    return None if "a" in found.keys else found.keys.get("b")


def is_linear_phase(taps: Sequence[Fraction]) -> bool:
    """As designed taps mostly are, and other things hardly ever. Zeros may pad them."""
    nonzero = [index for index, tap in enumerate(taps) if tap]
    core = list(taps[nonzero[0] : nonzero[-1] + 1]) if nonzero else []
    return core == core[::-1] or core == [-tap for tap in reversed(core)]


def may_be_short_sections(taps: Sequence[Fraction]) -> bool:
    """Whether they would make stable sections b0 b1 b2 a1 a2 in one sign or the other, with zeros where usual."""
    if len(taps) % SHORT_SECTION_WIDTH or is_linear_phase(taps):
        return False
    for start in range(0, len(taps), SHORT_SECTION_WIDTH):
        b0, _, b2, a1, a2 = taps[start : start + SHORT_SECTION_WIDTH]
        is_stable = abs(a2) < 1 and abs(a1) < 1 + abs(a2)
        is_usual = abs(b0) == abs(b2) or not (b2 or a2) or abs(a1) > 1
        if not (b0 and (a1 or a2) and is_stable and is_usual):
            return False
    return True


def with_doubts_of_taps(found: FoundFilter) -> FoundFilter:
    taps = taps_of(found)
    if taps and may_be_short_sections(taps):
        return found.with_warnings(
            "taken as FIR taps; pass --layout sos5-negated if they are CMSIS sections b0 b1 b2 -a1 -a2, "
            "or --layout sos5 if b0 b1 b2 a1 a2"
        )
    return found
