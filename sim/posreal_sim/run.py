"""Pass a file of samples through a build folder's core."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from posreal.folder import Folder
from posreal.signals import Core, Summary, run_file

from .compiled import Filter, compiled
from .tools import Progress


def run(
    folder: Path, source: Path, target: Path, progress: Progress, advance: Callable[[int, int | None], None]
) -> Summary:
    build = Folder.open(folder)
    design = build.design
    with ExitStack() as stack:

        @cache
        def starter() -> Callable[[], Filter]:
            """Compile only once the files are known to be usable."""
            return stack.enter_context(compiled(build, progress))

        i, o = design.input, design.output
        core = Core(
            inputs=i.lanes,
            outputs=o.lanes,
            input_low=i.low,
            input_high=i.high,
            input_bits=i.bits,
            input_signed=i.signed,
            output_bits=o.bits,
            output_signed=o.signed,
            lsb=o.lsb,
            fs=design.system.fs,
            horizon=design.horizon,
            start=lambda: starter()(),
        )
        return run_file(source, target, core, advance)
