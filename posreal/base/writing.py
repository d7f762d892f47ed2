"""Writing results so that a failure leaves the earlier ones whole."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .errors import InputError

# An indented list that holds no list, object or string.
_FLAT_LIST = re.compile(r"\[\n[^\[\]{}\"]*\]")


def json_text(content: Any) -> str:
    """Indented JSON with each list of plain numbers on one line."""
    text = json.dumps(content, indent=1, allow_nan=False)
    return _FLAT_LIST.sub(_on_one_line, text) + "\n"


def _on_one_line(flat_list: re.Match[str]) -> str:
    items = flat_list[0].strip("[]").split()
    return "[" + " ".join(items) + "]"


def write_files(files: Mapping[Path, str | bytes]) -> None:
    """Write every file beside its place, and move them in only when all are written."""
    drafts: dict[Path, Path] = {}
    path = Path()  # the file in hand, for the message if it fails
    try:
        for path, content in files.items():
            if path.is_dir():
                raise InputError(f"{path} is a folder; name a file")
            data = content.encode() if isinstance(content, str) else content
            if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
                path.write_bytes(data)
                continue
            path = path.resolve()
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.with_name(f".{path.name}.{os.getpid()}.draft")
            drafts[path].write_bytes(data)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as fault:
        raise InputError(f"cannot write {path}: {fault.strerror}; choose another place") from None
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()
