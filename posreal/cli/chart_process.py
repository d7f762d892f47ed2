"""Draws the report's charts in a second process, since loading and running matplotlib is a third of a build."""

from __future__ import annotations

import gc
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from posreal.datapath.design import Design

Charts = dict[str, str]


@contextmanager
def painter() -> Iterator[Callable[[Design], Future[Charts | None]]]:
    """Starts loading at once. If the process fails, the result is None, and the report draws its own charts."""
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    with (
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as process,
        ThreadPoolExecutor(1) as thread,
    ):

        def paint(design: str) -> Charts | None:
            said, _ = process.communicate(design.encode())
            return None if process.returncode else dict(json.loads(said))

        try:
            yield lambda design: thread.submit(paint, json.dumps(design.to_dict()))
        finally:
            process.kill()


def _serve() -> None:
    gc.disable()  # this process is short-lived, and the build waits for its exit
    from posreal.datapath.design import Design
    from posreal.report.plots import charts

    json.dump(charts(Design.from_dict(json.load(sys.stdin))), sys.stdout)
    gc.freeze()


if __name__ == "__main__":
    _serve()
