"""Filter files."""

from __future__ import annotations

import json
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from ..realization import FORMAT as REALIZATION_FORMAT
from ..realization import Realization
from ..system import System


@dataclass(frozen=True)
class Reading:
    """A filter, and how its file was understood."""

    system: System
    format: str
    warnings: tuple[str, ...] = ()
    realization: Realization | None = None  # if the file is a saved realization


def read(
    path: str | Path,
    *,
    domain: str | None = None,
    layout: str | None = None,
    variable: str | None = None,
    column: str | None = None,
) -> Reading:
    content = json.loads(Path(path).read_text(), parse_float=Decimal)
    if content.get("format") == REALIZATION_FORMAT:
        realization = Realization.from_dict(content)
        return Reading(realization.system, "saved realization", realization=realization)
    return Reading(System.from_dict({"domain": domain} | content), "JSON")


def typed(
    *,
    b: str | None = None,
    a: str | None = None,
    num: str | None = None,
    den: str | None = None,
    domain: str | None = None,
) -> Reading:
    given = {"b": b, "a": a, "num": num, "den": den}
    keys = {key: text.replace(",", " ").split() for key, text in given.items() if text is not None}
    return Reading(System.from_dict({"domain": domain, **keys}), "command line")
