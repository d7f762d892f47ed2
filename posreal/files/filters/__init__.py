"""Filter files, as design tools and people save them."""

from pathlib import Path
from warnings import warn

from posreal.systems.system import System

from .command_line import typed
from .detection import read
from .reading import Reading

__all__ = ["Reading", "load", "read", "typed"]


def load(
    path: str | Path,
    *,
    domain: str | None = None,
    layout: str | None = None,
    variable: str | None = None,
    column: str | None = None,
) -> System:
    """The filter in a file of any format that posreal reads. The options settle what the file leaves open."""
    reading = read(path, domain=domain, layout=layout, variable=variable, column=column)
    for warning in reading.warnings:
        warn(warning, stacklevel=2)
    return reading.system
