"""NumPy's .npz and .npy. A pickled member is never loaded."""

import io
import math
import zipfile
import zlib

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from ..npy_header import MAGIC, read_header
from .choice import from_workspace
from .limits import check_numbers, check_unpacked, check_variables
from .pyfda import MEMBERS, is_pyfda, read_pyfda
from .reading import Found, Options, layouts_of
from .workspace import Workspace

_PICKLED = "pickled, and posreal unpickles nothing; save it as a plain array of numbers"


def is_numpy(data: bytes) -> bool:
    return data.startswith((MAGIC, b"PK\3\4", b"PK\5\6"))


def read_numpy(data: bytes, options: Options) -> Found:
    is_archive = not data.startswith(MAGIC)
    arrays = _members(data) if is_archive else {"array": _array(data)}
    if is_pyfda(arrays) and options.variable is None:
        needed = {name: value for name in MEMBERS if (value := arrays.get(name)) is not None}
        check_numbers(sum(math.prod(side or 1 for side in value.shape) for value in needed.values()), "the filter")
        found = read_pyfda({name: value.tolist() for name, value in needed.items()})
        options.allow_only(*layouts_of(found.keys))
        return found
    workspace = Workspace()
    for name, value in arrays.items():
        if value is None:
            workspace.unreadable[name] = _PICKLED
        else:
            workspace.add(name, value)
    return from_workspace(workspace, options).within("NumPy .npz" if is_archive else "NumPy .npy")


def _members(data: bytes) -> dict[str, Array | None]:
    arrays = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            if not members:
                raise InputError("this archive holds no NumPy arrays; if it is a spreadsheet, save it as CSV")
            check_variables(len(members))
            check_unpacked(sum(member.file_size for member in members))
            for member in members:
                # Only these two methods unpack no more than they are asked for.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise NotImplementedError
                with archive.open(member) as file:
                    arrays[member.filename.removesuffix(".npy")] = _array(file.read(member.file_size))
    except InputError:
        raise
    except (EOFError, OverflowError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError("the archive is damaged, cut short or encrypted; save it again with numpy.savez") from None
    return arrays


def _array(data: bytes) -> Array | None:
    """None if it is pickled."""
    file = io.BytesIO(data)
    header = read_header(file)
    if header.dtype.hasobject:
        return None
    try:
        values = np.frombuffer(data, header.dtype, offset=file.tell()) if header.dtype.itemsize else np.zeros(0)
        if header.dtype.kind in "SU":  # as ASCII, since a damaged file can hold codes that are no characters
            letters = values.view(header.dtype.byteorder + "u4" if header.dtype.kind == "U" else "u1")
            values = np.minimum(letters, 127).astype("u4").view(f"U{letters.size // (values.size or 1) or 1}")
        return values.reshape(header.shape, order="F" if header.by_column else "C")
    except (OverflowError, ValueError):
        raise InputError("an array is damaged or cut short; save it again") from None
