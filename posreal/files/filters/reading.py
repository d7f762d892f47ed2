"""What goes into every reader, and what comes out."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

from posreal.base.errors import InputError
from posreal.realizations.realization import Realization
from posreal.systems.system import System

LAYOUTS = (
    *("taps", "wrapped", "decimal-comma", "ba", "ba-rows", "ba-columns", "tf"),
    *("sos", "sos5", "sos5-negated", "cascade", "zpk", "ss"),
)
WORD_LAYOUT = re.compile(r"([su])([1-9]\d{0,2})", re.ASCII)


@dataclass(frozen=True)
class Reading:
    """A filter, and how its file was understood."""

    system: System
    format: str
    warnings: tuple[str, ...] = ()
    realization: Realization | None = None  # if the file is a saved realization


@dataclass(frozen=True)
class Options:
    """The command-line options that settle what a file leaves open."""

    domain: str | None = None
    layout: str | None = None
    variable: str | None = None
    column: str | None = None

    def __post_init__(self) -> None:
        if self.domain not in (None, "z", "s"):
            raise InputError(f"--domain is z for discrete time or s for continuous time, not {self.domain!r:.40}")
        if self.layout not in (None, *LAYOUTS) and not WORD_LAYOUT.fullmatch(self.layout or ""):
            raise InputError(f"there is no --layout {self.layout:.40}; choose from {', '.join(LAYOUTS)}, sN and uN")

    def allow_only(self, *layouts: str) -> None:
        """For a file that leaves nothing open: an option that would change nothing is a misunderstanding."""
        layout = None if self.layout in layouts else self.layout
        for option, value in (("layout", layout), ("variable", self.variable), ("column", self.column)):
            if value is not None:
                raise InputError(f"--{option} {value:.40} does not apply to this file; leave it out")

    def agreed_domain(self, stated: object) -> object:
        if stated in ("z", "s") and self.domain not in (None, stated):
            kind = "discrete" if stated == "z" else "continuous"
            raise InputError(f"--domain {self.domain} contradicts the file, whose filter is {kind}; leave it out")
        return self.domain if stated is None else stated


@dataclass(frozen=True)
class Found:
    """The keys of a `System`, as a reader found them."""

    keys: dict[str, Any]
    format: str
    warnings: tuple[str, ...] = ()

    def within(self, container: str) -> Found:
        return replace(self, format=f"{container} ({self.format})")

    def warned(self, *warnings: str) -> Found:
        return replace(self, warnings=self.warnings + warnings)

    def reading(self, options: Options) -> Reading:
        domain = options.agreed_domain(self.keys.get("domain"))
        return Reading(System.from_dict(self.keys | {"domain": domain}), self.format, self.warnings)


def layouts_of(keys: dict[str, Any]) -> tuple[str, ...]:
    """The values of --layout that agree with a filter in this form."""
    agreeing = {"b": "ba", "sos": "sos", "num": "tf", "poles": "zpk", "A": "ss"}
    taps = ["taps"] if "b" in keys and "a" not in keys else []
    return (*taps, *(layout for key, layout in agreeing.items() if key in keys))
