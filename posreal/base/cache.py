"""Where posreal keeps what it would otherwise compile again. Deleting it loses only time."""

import os
from contextlib import suppress
from pathlib import Path


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "posreal")


def first_run_warning(tool: str) -> str:
    """Words to add to a progress message the first time that a tool built as WebAssembly runs, and otherwise none."""
    marker = cache_folder() / f"{Path(tool).name}.has-run"
    if marker.exists():
        return ""
    with suppress(OSError):
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()
    return f" (the first run compiles {Path(tool).name}, which takes up to a minute)..."
