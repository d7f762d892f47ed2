"""Pass a file of samples through a build folder's core."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from posreal.base.progress import Progress
from posreal.files.build_folder import Folder
from posreal.files.samples import RunnableCore, Summary, run_file
from posreal.files.samples.run import SampleProgress
from posreal.files.samples.runnable_core import BlockFilter

from .compiled import CompiledCore, compiled


def run(
    folder: Path,
    source: Path,
    target: Path,
    progress: Progress,
    advance: SampleProgress,
    words: Sequence[int] = (),
    layout: str | None = None,
) -> Summary:
    """Filter the file `source` into `target`. `advance` is given the work done so far, and its total if known.

    A tunable core is first sent any `words`. `layout` says how a text file writes its numbers.
    """
    build = Folder.open(folder)
    design = build.design
    with ExitStack() as stack:

        @cache
        def compile_once() -> Callable[[], CompiledCore]:
            """Compile only once the files are known to be usable."""
            return stack.enter_context(compiled(build, progress, tells_clips=True))

        def start() -> BlockFilter:
            start_compiled = compile_once()
            running = start_compiled()
            if words:
                running.tune(words)
            return running

        core = RunnableCore(
            input=design.input,
            output=design.output,
            fs=design.system.fs,
            horizon=design.horizon,
            decimate=design.decimate,
            channels=design.channels,
            samples_per_clock=design.samples_per_clock,
            start=start,
        )
        return run_file(source, target, core, advance, layout)
