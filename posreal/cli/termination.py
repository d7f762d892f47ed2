"""Ending on a signal as on Ctrl-C, with no tool left running and no scratch folder left behind."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

SIGNALS = (signal.SIGTERM, signal.SIGHUP)


class Terminated(BaseException):
    def __init__(self, number: int) -> None:
        self.number = number


@contextmanager
def ending_tools_on_signals() -> Iterator[None]:
    """Raises `Terminated`. A signal that is ignored, as under nohup, stays so."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    handled = [number for number in SIGNALS if is_main_thread and signal.getsignal(number) is signal.SIG_DFL]
    for number in handled:
        signal.signal(number, _terminate)
    try:
        yield
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)


def _terminate(number: int, _: FrameType | None) -> None:
    import psutil

    # Make's compilers would outlive it, so every descendant is ended, the parents first.
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            process.kill()
    raise Terminated(number)
