"""`posreal run`."""

from __future__ import annotations

from pathlib import Path

import click

from . import options
from .console import say, showing_progress_bar
from .tuning import words_of


@click.command(short_help="Pass CSV, NPY or WAV samples through the core.")
@options.folder
@click.argument("source", metavar="INPUT", type=click.Path(path_type=Path))
@click.option(
    "-o", "--output", "target", required=True, type=click.Path(path_type=Path), help="A .csv, .npy or .wav file."
)
@click.option(
    "--setting",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="For a tunable core: a filter, or a file from `posreal tune`. Default: its first filter.",
)
@click.option("--layout", help="How text writes its samples, if it does not say: hex16, bin8, thousands, ...")
def run(folder: Path, source: Path, target: Path, setting: Path | None, layout: str | None) -> None:
    """Pass the samples in INPUT through the exact arithmetic of the core in DIR."""
    from posreal_sim.run import run

    words = words_of(folder, setting, target) if setting else ()
    with showing_progress_bar() as (progress, advance):
        summary = run(folder, source, target, progress, advance, words, layout)
    for warning in summary.warnings:
        say(f"warning: {warning}")
    if summary.clipped_by_core:
        say(f"The core clipped {summary.clipped_by_core:,} output samples to its --output-format")
    say(f"Wrote {summary.results:,} samples to {target}")
