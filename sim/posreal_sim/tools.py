"""Finding and running external tools."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from posreal.base.cache import first_run_warning
from posreal.base.errors import ToolError

Progress = Callable[[str], None]
INSTALL_FPGA = "in posreal's source folder, run: pip install '.[fpga]' (the extra posreal[fpga])"


def quiet(message: str) -> None:
    """The `Progress` that shows nothing."""


def search_path() -> str:
    """This Python's own scripts come first, whether or not its environment is activated."""
    return os.pathsep.join(
        [sysconfig.get_path("scripts"), str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    )


def package_folder(name: str) -> Path | None:
    spec = find_spec(name)
    return Path(spec.origin).parent if spec and spec.origin else None


def fpga_tool(name: str) -> str:
    """A program of the `fpga` extra."""
    if found := shutil.which(name, path=search_path()):
        return found
    raise ToolError(f"{name} is not installed; {INSTALL_FPGA}")


def announce(step: str, tool: str, progress: Progress) -> None:
    progress(step + (first_run_warning(tool) or "..."))


def run(command: Sequence[str], folder: Path, log: Path, *, timeout: float | None = None) -> int:
    """The exit status of a command run in `folder`, with all its output in `log`. Raises TimeoutExpired."""
    with log.open("wb") as output:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=os.environ | {"PATH": search_path()},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as fault:
            raise ToolError(f"{command[0]} cannot be run: {fault.strerror}") from None
        try:
            return process.wait(timeout)
        finally:
            if process.poll() is None:  # with its children, such as a solver
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()


def run_or_fail(command: Sequence[str], folder: Path, log: Path) -> None:
    if run(command, folder, log):
        raise failure(Path(command[0]).name, log)


def failure(tool: str, log: Path) -> ToolError:
    lines = log.read_text(errors="replace").splitlines() if log.exists() else []
    cause = next((line for line in lines if "error" in line.lower()), lines[-1] if lines else "no output")
    return ToolError(f"{tool} failed: {cause.strip()[:300]} (the whole log is {log})")


@contextmanager
def environment(changes: Mapping[str, str | None]) -> Iterator[None]:
    """For libraries that pass the process's own environment on to tools. None unsets a variable."""
    before = dict(os.environ)
    try:
        for name, value in changes.items():
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
