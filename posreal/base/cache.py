"""Where posreal and its tools keep what they would otherwise compile again. Deleting it loses only time."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from .errors import ToolError

OWNER_ONLY = 0o700


def user_cache() -> Path:
    """The usual folder or, if that cannot be written, one of the user's own among the temporary files."""
    with suppress(OSError, RuntimeError):  # the second if the user has no home
        usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        usual.mkdir(parents=True, exist_ok=True)
        if os.access(usual, os.W_OK):
            return usual
    with suppress(OSError):
        spare = Path(tempfile.gettempdir(), f"posreal-cache-{os.getuid()}")
        spare.mkdir(OWNER_ONLY, exist_ok=True)
        # Programs are run from it, so nobody else may have put them there.
        status = spare.lstat()
        if status.st_uid == os.getuid() and status.st_mode % 0o1000 == OWNER_ONLY:
            return spare
    raise ToolError("the tools need a cache, and none can be written; set XDG_CACHE_HOME to a folder of your own")


def cache_folder() -> Path:
    """posreal's own folder in the user's cache. It may not exist yet."""
    return user_cache() / "posreal"


def cache_variables() -> dict[str, str]:
    """For the environment of a tool, which fails without a cache."""
    return {"XDG_CACHE_HOME": str(user_cache())}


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
