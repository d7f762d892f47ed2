"""The table of filter file formats, and reading a file by it.

To add a format, write a module in `formats/` with the two functions of a `Reader`, and give it a row in `READERS`.
`formats/gnuradio.py` is a short one to start from.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from posreal.base.errors import InputError

from ..opening import open_file
from .filter_file import FilterFile
from .formats import coe, fcf, gnuradio, json_toml, mat, minidsp, npz, octave, plain_table, source_text, word_list
from .found_filter import Reading
from .limits import MAX_FILE_BYTES, check_file_size
from .options import Options


@dataclass(frozen=True)
class Reader:
    """How to tell one format from the others, and how to read it."""

    recognizes: Callable[[FilterFile], bool]
    read: Callable[[FilterFile, Options], Reading]


# The first that recognizes a file reads it. See `_read_any_format` for a file that none recognizes.
READERS = (
    # Binary formats come first, since asking a binary file for its text refuses it.
    Reader(npz.is_numpy, npz.read_numpy),
    Reader(mat.is_mat, mat.read_mat),
    # Text that may be longer than a table: these use `long_text`.
    Reader(json_toml.starts_like_json, json_toml.read_json),
    Reader(octave.is_octave, octave.read_octave),
    # Other text, with a sure mark.
    Reader(json_toml.is_named_toml, json_toml.read_toml),
    Reader(coe.is_coe, coe.read_coe),
    Reader(minidsp.is_minidsp, minidsp.read_minidsp),
    Reader(fcf.is_fcf, fcf.read_fcf),
    Reader(gnuradio.is_gnuradio, gnuradio.read_gnuradio),
    # Guesses, which would also take some of the files above.
    Reader(json_toml.parses_as_toml_filter, json_toml.read_toml),
)


def read(
    path: str | Path,
    *,
    domain: str | None = None,
    layout: str | None = None,
    variable: str | None = None,
    column: str | None = None,
) -> Reading:
    """The filter in a file of any supported format. The options settle what the file leaves open."""
    path = Path(path)
    with open_file(path, pipes=True) as file:
        return read_stream(file, str(path), domain=domain, layout=layout, variable=variable, column=column)


def read_stream(
    stream: BinaryIO,
    name: str,
    *,
    domain: str | None = None,
    layout: str | None = None,
    variable: str | None = None,
    column: str | None = None,
) -> Reading:
    """The same for a file that is open. Messages call it `name`."""
    options = Options(domain and domain.lower(), layout and layout.lower(), variable, column)
    data = stream.read(MAX_FILE_BYTES + 1)
    try:
        check_file_size(len(data))
        return _read_any_format(FilterFile(data, Path(name).suffix.lower()), options)
    except InputError as fault:
        raise InputError(f"{name}: {fault}") from None


def _read_any_format(file: FilterFile, options: Options) -> Reading:
    for reader in READERS:
        if reader.recognizes(file):
            return reader.read(file, options)
    # These have no mark: only reading them shows what they are.
    reading = source_text.read_if_source(file, options) or word_list.read_if_words(file, options)
    if reading:
        return reading
    if json_toml.is_named_json(file):
        return json_toml.read_json(file, options)
    return plain_table.read_table(file, options)
