"""What a reader finds in a file: first the unchecked keys of a `System`, then the finished `Reading`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from posreal.realizations.realization import Realization
from posreal.systems.system import System

from .options import Options

Keys = dict[str, Any]  # as `System.from_dict` takes them

_LAYOUT_BY_KEY = {"b": "ba", "sos": "sos", "num": "tf", "poles": "zpk", "A": "ss"}


@dataclass(frozen=True)
class Reading:
    """A filter, and how its file was understood."""

    system: System
    format: str
    warnings: tuple[str, ...] = ()
    realization: Realization | None = None  # if the file is a saved realization


@dataclass(frozen=True)
class FoundFilter:
    """The keys of a `System`, as a reader found them."""

    keys: Keys
    format: str  # in words, for the user
    warnings: tuple[str, ...] = ()
    names: tuple[str, ...] = ()  # of the variables that it was made from, if any

    def within(self, container: str) -> FoundFilter:
        return replace(self, format=f"{container} ({self.format})")

    def with_warnings(self, *warnings: str) -> FoundFilter:
        return replace(self, warnings=self.warnings + warnings)

    def with_sample_rate(self, fs: object) -> FoundFilter:
        return replace(self, keys=self.keys | {"fs": fs})

    def agreeing_layouts(self) -> list[str]:
        """The values of --layout that only repeat the form that this filter is in."""
        layouts = [layout for key, layout in _LAYOUT_BY_KEY.items() if key in self.keys]
        if "b" in self.keys and "a" not in self.keys:
            layouts.append("taps")
        return layouts

    def to_reading(self, options: Options) -> Reading:
        """Check the keys, and make the `System`."""
        domain = options.agreed_domain(self.keys.get("domain"))
        system = System.from_dict(self.keys | {"domain": domain})
        return Reading(system, self.format, self.warnings)
