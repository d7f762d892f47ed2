"""Telling formats apart: by content first, and by extension second."""

import re
from pathlib import Path

from posreal.base.errors import InputError

from ..opening import open_file
from ..text import decode, plain
from . import coe, documents, fcf, gnuradio, mat, minidsp, npz, octave
from .choice import from_workspace
from .limits import MAX_FILE_BYTES, check_table
from .reading import Found, Options, Reading, layouts_of
from .table import read_table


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
    options = Options(domain and domain.lower(), layout and layout.lower(), variable, column)
    with open_file(path, pipes=True) as file:
        data = file.read(MAX_FILE_BYTES + 1)
    try:
        return _read_bytes(data, path.suffix.lower(), options)
    except InputError as fault:
        raise InputError(f"{path}: {fault}") from None


def _read_bytes(data: bytes, suffix: str, options: Options) -> Reading:
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is beyond the limit of {MAX_FILE_BYTES >> 20} MiB; save the filter alone")
    if npz.is_numpy(data):
        return npz.read_numpy(data, options).reading(options)
    if mat.is_mat(data):
        return from_workspace(mat.read_mat(data), options).within("MATLAB .mat").reading(options)
    original = decode(data)
    text = plain(original)
    if not text.strip():
        raise InputError('the file is empty; write a filter in it, such as {"b": [0.1], "a": [1, -0.9]}')
    if re.match(r"\s*\{", text):
        return documents.read_document(documents.parse_json(original), "JSON", options)
    if octave.is_octave(text):
        return from_workspace(octave.read_octave(text), options).within("Octave text").reading(options)
    check_table(text)
    if suffix == ".toml":
        return documents.read_document(documents.parse_toml(original), "TOML", options)
    if found := _from_design_tool(text, suffix, options):
        return found.reading(options)
    if content := documents.toml_filter(original):
        return documents.read_document(content, "TOML", options)
    if suffix == ".json":
        return documents.read_document(documents.parse_json(original), "JSON", options)
    return read_table(text, suffix, options).reading(options)


def _from_design_tool(text: str, suffix: str, options: Options) -> Found | None:
    if coe.is_coe(text):
        return coe.read_coe(text, options)
    if minidsp.is_minidsp(text):
        return minidsp.read_minidsp(text, options)
    if fcf.is_fcf(text, suffix):
        found = fcf.read_fcf(text)
    elif gnuradio.is_gnuradio(text):
        found = gnuradio.read_gnuradio(text)
    else:
        return None
    options.allow_only(*layouts_of(found.keys))
    return found
