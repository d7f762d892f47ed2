"""Results go to standard output; messages and progress go to standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from posreal.files.build_folder import Result

LOG_INTERVAL_SECONDS = 3


def say(message: str) -> None:
    click.echo(_printable(message), err=True)


def show_json(content: Any) -> None:
    from posreal.base.writing import json_text

    click.echo(json_text(content), nl=False)


def show_facts(facts: Iterable[tuple[str, str]]) -> None:
    """Labelled lines, never wrapped, so that they can be searched and pasted."""
    rows = list(facts)
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        click.echo(f"{click.style(label.ljust(width), bold=True)}  {_printable(text)}")


def show_result(result: Result, as_json: bool) -> None:
    if as_json:
        show_json({"check": result.check, "status": result.status, "summary": result.summary, **result.figures})
    else:
        click.echo(f"{click.style('ok', fg='green', bold=True)}  {_printable(result.summary)}")


@contextmanager
def working() -> Iterator[Callable[[str], None]]:
    """A function to report progress with: a spinner on a terminal, and otherwise a line every few seconds."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("") as status:
            yield lambda message: status.update(Text(_printable(message)))
        return
    last = time.monotonic()

    def log(message: str) -> None:
        nonlocal last
        # A message that ends in "..." announces a long silence, so it is never dropped.
        if message.endswith("...") or time.monotonic() - last > LOG_INTERVAL_SECONDS:
            last = time.monotonic()
            say(message)

    yield log


@contextmanager
def counting() -> Iterator[tuple[Callable[[str], None], Callable[[int, int | None], None]]]:
    """As `working`, and a second function that takes the work done and its total: a bar on a terminal."""
    if not sys.stderr.isatty():
        with working() as log:
            yield log, lambda done, total: log(f"{100 * done // total}% done" if total else f"{done:,} done")
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield (
            lambda message: bar.update(task, description=message),
            lambda done, total: bar.update(task, description="Filtering", completed=done, total=total),
        )


def _printable(text: str) -> str:
    """Names come from users' files, and must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
