"""A filter saved by pyfda, which holds one design in several forms. It comes inside JSON or a NumPy archive."""

from collections.abc import Mapping
from typing import Any

from posreal.base.errors import InputError
from posreal.base.exact import number

from ..coefficients import padded, polynomials, reals, sections
from ..found_filter import FoundFilter, Keys

PYFDA_KEYS = ("ba", "sos", "zpk", "creator", "f_S", "freq_specs_unit")
_HERTZ_BY_UNIT = {"mHz": "1e-3", "Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9"}


def is_pyfda(content: Mapping[str, Any]) -> bool:
    has_pyfda_key = "creator" in content or "f_S" in content
    return "ba" in content and has_pyfda_key


def from_pyfda(content: Mapping[str, Any]) -> FoundFilter:
    found = _in_designed_form(content)
    # Without a unit, frequencies are normalized and f_S is no sample rate.
    unit = str(content.get("freq_specs_unit"))
    if unit in _HERTZ_BY_UNIT and "f_S" in content:
        return found.with_sample_rate(number(content["f_S"], "f_S") * number(_HERTZ_BY_UNIT[unit], unit))
    return found


def _in_designed_form(content: Mapping[str, Any]) -> FoundFilter:
    """The other forms are derived from that one, or left from an earlier design."""
    creator = content.get("creator")
    form = creator[0] if isinstance(creator, list) and creator else "ba"
    if form == "sos" and _is_rows(content.get("sos")):
        return FoundFilter(sections(content["sos"]), "pyfda filter, sos")
    if form == "zpk" and _is_roots_and_gain(content.get("zpk")):
        return FoundFilter(_roots_and_gain(*content["zpk"]), "pyfda filter, zpk")
    if _is_rows(content.get("ba")) and len(content["ba"]) == 2:
        b, a = content["ba"]
        return FoundFilter(polynomials(b, a, "z"), "pyfda filter, ba")
    raise InputError("the pyfda filter has no readable ba of two rows; export its coefficients as CSV")


def _is_rows(value: object) -> bool:
    if not isinstance(value, list) or not value:
        return False
    return all(isinstance(row, list) for row in value)


def _is_roots_and_gain(value: object) -> bool:
    match value:
        case [list(), list(), _]:
            return True
    return False


def _roots_and_gain(zeros: list[Any], poles: list[Any], gain: Any) -> Keys:
    """pyfda means factors 1 - root z^-1, so roots at 0 make up any difference in their number."""
    if isinstance(gain, list) and gain:  # padded to the length of the roots
        gain = gain[0]
    count = max(len(zeros), len(poles))
    return {
        "zeros": padded(zeros, count),
        "poles": padded(poles, count),
        "gain": reals([gain], "gain")[0],
        "domain": "z",
    }
