"""Where posreal keeps what it would otherwise compile again. Deleting it loses only time."""

import os
from contextlib import suppress
from pathlib import Path


def cache_folder() -> Path:
    """posreal's own folder in the user's cache. It may not exist yet."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(user_cache, "posreal")


def first_run_warning(tool: str) -> str:
    """Words to add to a progress message the first time that a tool built as WebAssembly runs, and otherwise none."""
    name = Path(tool).name
    marker = cache_folder() / f"{name}.has-run"
    if marker.exists():
        return ""
    with suppress(OSError):  # a read-only cache only repeats the warning
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()
    return f" (the first run compiles {name}, which takes up to a minute)..."
