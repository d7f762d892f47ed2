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
# A filter of a higher order takes longer to hand over than to draw.
MAX_ORDER = 2**16


@contextmanager
def draw_charts_in_background() -> Iterator[Callable[[Design], Future[Charts | None]]]:
    """Start the process, which loads matplotlib at once. Gives a function that hands it one design to draw.

    If the process fails or the filter is very long, the result is None, and the report draws its own charts.
    """
    command = [sys.executable, "-P", "-m", __name__]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process,
        ThreadPoolExecutor(1) as thread,
    ):

        def exchange(design_json: str) -> Charts | None:
            charts_json, _ = process.communicate(design_json.encode())
            if process.returncode:
                return None
            return dict(json.loads(charts_json))

        def start_drawing(design: Design) -> Future[Charts | None]:
            if len(design.system.poles) > MAX_ORDER:
                return thread.submit(lambda: None)
            return thread.submit(exchange, json.dumps(design.to_dict()))

        try:
            yield start_drawing
        finally:
            process.kill()


def _draw_one_design() -> None:
    """The second process: a design as JSON on standard input, and its charts as JSON on standard output."""
    gc.disable()  # this process is short-lived, and the build waits for its exit
    from posreal.datapath.design import Design
    from posreal.report.plots import draw_charts

    design = Design.from_dict(json.load(sys.stdin))
    json.dump(draw_charts(design), sys.stdout)
    gc.freeze()


if __name__ == "__main__":
    _draw_one_design()
