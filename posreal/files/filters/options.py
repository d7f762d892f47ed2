"""The options that settle what a filter file leaves open."""

import re
from dataclasses import dataclass

from posreal.base.errors import InputError

from ..words import WordLayout

LAYOUTS = (
    "taps",
    "wrapped",
    "decimal-comma",
    "ba",
    "ba-rows",
    "ba-columns",
    "tf",
    "sos",
    "sos5",
    "sos5-negated",
    "cascade",
    "zpk",
    "ss",
)
# The sign and width of fixed-point words, as in s16.
WORD_LAYOUT = re.compile(r"[su](?P<width>[1-9]\d{0,2})", re.ASCII)


@dataclass(frozen=True)
class Options:
    """The values of --domain, --layout, --variable and --column."""

    domain: str | None = None
    layout: str | None = None
    variable: str | None = None
    column: str | None = None

    def __post_init__(self) -> None:
        if self.domain not in (None, "z", "s"):
            raise InputError(f"--domain is z for discrete time or s for continuous time, not {self.domain!r:.40}")
        if self.layout is None or self.layout in LAYOUTS:
            return
        if not (WORD_LAYOUT.fullmatch(self.layout) or WordLayout.parse(self.layout)):
            choices = ", ".join(LAYOUTS)
            raise InputError(f"there is no --layout {self.layout:.40}; choose from {choices}, hexN, binN, sN and uN")

    def allow_only(self, *layouts: str) -> None:
        """Refuse --variable, --column and any other layout: an option that changes nothing is a misunderstanding."""
        if self.layout not in layouts:
            refuse_if_given("--layout", self.layout)
        refuse_if_given("--variable", self.variable)
        refuse_if_given("--column", self.column)

    def agreed_domain(self, stated: object) -> object:
        """The domain that the file states, or else that of --domain. They must not differ."""
        if stated is None:
            return self.domain
        if stated in ("z", "s") and self.domain not in (None, stated):
            kind = "discrete" if stated == "z" else "continuous"
            raise InputError(f"--domain {self.domain} contradicts the file, whose filter is {kind}; leave it out")
        return stated


def refuse_if_given(option: str, value: str | None) -> None:
    if value is not None:
        raise InputError(f"{option} {value:.40} does not apply to this file; leave it out")
