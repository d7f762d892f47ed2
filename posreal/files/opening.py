"""Opening a file that a user named."""

import stat
from pathlib import Path
from typing import BinaryIO

from posreal.base.errors import InputError


def open_file(path: Path, *, pipes: bool = False) -> BinaryIO:
    """Open for reading, or raise `InputError`. `pipes` admits a named pipe, in which one cannot seek."""
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise InputError(f"{path} is a folder; name a file in it")
        is_admitted_pipe = pipes and stat.S_ISFIFO(mode)
        if not (stat.S_ISREG(mode) or is_admitted_pipe):
            raise InputError(f"{path} is not an ordinary file; save its content to one")
        return path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the name and the folder") from None
    except OSError as fault:
        raise InputError(f"cannot read {path}: {fault.strerror}; check the name and its permissions") from None
