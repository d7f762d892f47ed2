"""Results go to standard output; messages and progress go to standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from posreal.base.progress import LongStep, Progress

if TYPE_CHECKING:
    from posreal.files.build_folder import Result

# Is given the work done so far, and its total if that is known.
Advance = Callable[[int, int | None], None]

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
def showing_progress() -> Iterator[Progress]:
    """A function to report progress with: a spinner on a terminal, and otherwise a line every few seconds."""
    if not sys.stderr.isatty():
        yield _occasional_log()
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("") as spinner:
        yield lambda message: spinner.update(Text(_printable(message)))


@contextmanager
def showing_progress_bar() -> Iterator[tuple[Progress, Advance]]:
    """As `showing_progress`, and a second function for work that can be counted: a bar on a terminal."""
    if not sys.stderr.isatty():
        log = _occasional_log()
        yield log, lambda done, total: log(_work_in_words(done, total))
        return
    import rich.console
    import rich.progress

    with rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)

        def describe(message: str) -> None:
            bar.update(task, description=message)

        def advance(done: int, total: int | None) -> None:
            bar.update(task, description="Filtering", completed=done, total=total)

        yield describe, advance


def _occasional_log() -> Progress:
    """Drops a message that comes soon after the last, unless it is a `LongStep`."""
    last_said = time.monotonic()

    def log(message: str) -> None:
        nonlocal last_said
        now = time.monotonic()
        if isinstance(message, LongStep) or now - last_said > LOG_INTERVAL_SECONDS:
            last_said = now
            say(message)

    return log


def _work_in_words(done: int, total: int | None) -> str:
    if total:
        return f"{100 * done // total}% done"
    return f"{done:,} done"


def _printable(text: str) -> str:
    """Names come from users' files, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)
