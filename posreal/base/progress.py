"""How a long call says what it is doing."""

from __future__ import annotations

from collections.abc import Callable

Progress = Callable[[str], None]


class LongStep(str):
    """A message that a long silence will follow. A display that thins out its messages still shows this one."""


def quiet(message: str) -> None:
    """The `Progress` that shows nothing."""
