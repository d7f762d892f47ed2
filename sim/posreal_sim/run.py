"""Pass a file of samples through a build folder's core."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from posreal.files.build_folder import Folder
from posreal.files.samples import RunnableCore, Summary, run_file
from posreal.files.samples.runnable_core import BlockFilter

from .compiled import compiled
from .tools import Progress


def run(
    folder: Path, source: Path, target: Path, progress: Progress, advance: Callable[[int, int | None], None]
) -> Summary:
    build = Folder.open(folder)
    design = build.design
    with ExitStack() as stack:

        @cache
        def starter() -> Callable[[], BlockFilter]:
            """Compile only once the files are known to be usable."""
            return stack.enter_context(compiled(build, progress))

        ports = {"input": design.input, "output": design.output}
        core = RunnableCore(**ports, fs=design.system.fs, horizon=design.horizon, start=lambda: starter()())
        return run_file(source, target, core, advance)
