"""NumPy's .npz and .npy. A pickled member is never loaded."""

import io
import zipfile
import zlib

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from ...npy_header import MAGIC, read_header
from ...text import LAST_ASCII_CODE
from ..filter_file import FilterFile
from ..found_filter import FoundFilter, Reading
from ..limits import check_numbers, check_unpacked, check_variables, padded_size
from ..options import Options
from ..variables.selection import from_workspace
from ..variables.workspace import Workspace
from .pyfda import PYFDA_KEYS, from_pyfda, is_pyfda

_Arrays = dict[str, Array | None]  # None stands for a pickled one

_ZIP_MAGICS = (b"PK\3\4", b"PK\5\6")
# Only these two methods unpack no more than they are asked for.
_SAFE_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_PICKLED = "pickled, and posreal unpickles nothing; save it as a plain array of numbers"


def is_numpy(file: FilterFile) -> bool:
    return file.data.startswith((MAGIC, *_ZIP_MAGICS))


def read_numpy(file: FilterFile, options: Options) -> Reading:
    if file.data.startswith(MAGIC):
        container = "NumPy .npy"
        arrays = {"array": _read_array(file.data)}
    else:
        container = "NumPy .npz"
        arrays = _read_archive(file.data)

    if is_pyfda(arrays) and options.variable is None:
        found = _from_pyfda_arrays(arrays)
        options.allow_only(*found.agreeing_layouts())
    else:
        found = from_workspace(_workspace(arrays), options).within(container)
    return found.to_reading(options)


def _from_pyfda_arrays(arrays: _Arrays) -> FoundFilter:
    needed = {name: value for name, value in arrays.items() if name in PYFDA_KEYS and value is not None}
    check_numbers(sum(padded_size(value.shape) for value in needed.values()), "the filter")
    return from_pyfda({name: value.tolist() for name, value in needed.items()})


def _workspace(arrays: _Arrays) -> Workspace:
    workspace = Workspace()
    for name, value in arrays.items():
        if value is None:
            workspace.unreadable[name] = _PICKLED
        else:
            workspace.add(name, value)
    return workspace


def _read_archive(data: bytes) -> _Arrays:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _read_members(archive)
    except InputError:
        raise
    except (EOFError, OverflowError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError("the archive is damaged, cut short or encrypted; save it again with numpy.savez") from None


def _read_members(archive: zipfile.ZipFile) -> _Arrays:
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        raise InputError("this archive holds no NumPy arrays; if it is a spreadsheet, save it as CSV")
    check_variables(len(members))
    check_unpacked(sum(member.file_size for member in members))

    arrays = {}
    for member in members:
        if member.compress_type not in _SAFE_COMPRESSIONS:
            raise zipfile.BadZipFile("NumPy does not compress in this way")
        with archive.open(member) as file:
            data = file.read(member.file_size)
        arrays[member.filename.removesuffix(".npy")] = _read_array(data)
    return arrays


def _read_array(data: bytes) -> Array | None:
    """None if it is pickled."""
    file = io.BytesIO(data)
    header = read_header(file)
    if header.dtype.hasobject:
        return None
    try:
        values = np.frombuffer(data, header.dtype, offset=file.tell()) if header.dtype.itemsize else np.zeros(0)
        if header.dtype.kind in "SU":
            values = _as_ascii(values, header.dtype)
        return values.reshape(header.shape, order="F" if header.by_column else "C")
    except (OverflowError, ValueError):
        raise InputError("an array is damaged or cut short; save it again") from None


def _as_ascii(texts: Array, dtype: np.dtype[np.generic]) -> Array:
    """A damaged file can hold codes that are no characters, and numbers need only ASCII."""
    code_type = f"{dtype.byteorder}u4" if dtype.kind == "U" else "u1"
    codes: Array = np.minimum(texts.view(code_type), LAST_ASCII_CODE).astype("u4")
    length = codes.size // texts.size if texts.size else 1
    return codes.view(f"U{length}")
