"""A filter saved by pyfda, which holds one design in several forms."""

from collections.abc import Mapping
from typing import Any

from posreal.base.errors import InputError
from posreal.base.exact import number

from .coefficients import Keys, polynomials, reals, sections
from .reading import Found

MEMBERS = ("ba", "sos", "zpk", "creator", "f_S", "freq_specs_unit")
_HERTZ = {"mHz": "1e-3", "Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9"}


def is_pyfda(names: Mapping[str, Any]) -> bool:
    return "ba" in names and ("creator" in names or "f_S" in names)


def read_pyfda(content: Mapping[str, Any]) -> Found:
    """Takes the form that the filter was designed in: the others are derived from it, or left from an earlier one."""
    creator = content.get("creator")
    form = creator[0] if isinstance(creator, list) and creator else "ba"
    if form == "sos" and _is_rows(content.get("sos")):
        keys = sections(content["sos"])
    elif form == "zpk" and isinstance(zpk := content.get("zpk"), list) and len(zpk) == 3 and _is_rows(zpk[:2]):
        keys = _roots(*zpk)
    elif _is_rows(content.get("ba")) and len(content["ba"]) == 2:
        form, keys = "ba", polynomials(content["ba"][0], content["ba"][1], "z")
    else:
        raise InputError("the pyfda filter has no readable ba of two rows; export its coefficients as CSV")
    # Without a unit, frequencies are normalized and f_S is no sample rate.
    if (unit := str(content.get("freq_specs_unit"))) in _HERTZ and "f_S" in content:
        keys["fs"] = number(content["f_S"], "f_S") * number(_HERTZ[unit], unit)
    return Found(keys, f"pyfda filter, {form}")


def _is_rows(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, list) for row in value)


def _roots(zeros: list[Any], poles: list[Any], gain: Any) -> Keys:
    """pyfda means factors 1 - root z^-1, so roots at 0 make up any difference in their number."""
    count = max(len(zeros), len(poles))
    return {
        "zeros": zeros + [0] * (count - len(zeros)),
        "poles": poles + [0] * (count - len(poles)),
        "gain": reals([gain[0] if isinstance(gain, list) and gain else gain], "gain")[0],
        "domain": "z",
    }
