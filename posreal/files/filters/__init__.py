"""Filter files, as design tools and people save them. To add a format, see `READERS` in `readers.py`."""

from pathlib import Path
from warnings import warn

from posreal.systems.system import System

from .command_line import typed
from .found_filter import Reading
from .readers import read, read_stream

__all__ = ["Reading", "load", "read", "read_stream", "typed"]


def load(
    path: str | Path,
    *,
    domain: str | None = None,
    layout: str | None = None,
    variable: str | None = None,
    column: str | None = None,
) -> System:
    r"""The filter in a file of any format that posreal reads.

    The options settle what the file leaves open:

    - `domain` is "z" for discrete time or "s" for continuous time.
    - `layout` says what the numbers are, such as "taps", "ba" or "sos".
    - `variable` names the variables that are the filter, as in "b,a".
    - `column` chooses from a table, by label or by number from 1.

    Raises `InputError` if the file is damaged or ambiguous, and issues a warning where a reading is only likely.

    >>> import pathlib, tempfile
    >>> import posreal
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "smoother.csv")
    ...     _ = path.write_text("0.5\n1, -0.5\n")
    ...     system = posreal.load(path, layout="ba")
    >>> system.impulse(3).ravel().tolist()
    [0.5, 0.25, 0.125]
    """
    reading = read(path, domain=domain, layout=layout, variable=variable, column=column)
    for warning in reading.warnings:
        warn(warning, stacklevel=2)
    return reading.system
