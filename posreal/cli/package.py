"""`posreal package`."""

from __future__ import annotations

import shlex
from pathlib import Path

import click

from . import options
from .console import say, show_facts, show_json, showing_progress


@click.command(short_help="Write the core with a bench and a FuseSoC file, for use without posreal.")
@options.folder
@click.option("-o", "--output", required=True, metavar="OUT", type=click.Path(path_type=Path), help="Where to write.")
@options.as_json
def package(folder: Path, output: Path, as_json: bool) -> None:
    """Write the core in DIR to OUT, with a self-checking Verilog-2005 bench, a FuseSoC file and the report."""
    import posreal_sim

    with showing_progress() as progress:
        written = posreal_sim.package(folder, output, progress=progress)
    for warning in written.warnings:
        say(f"warning: {warning}")
    if as_json:
        show_json(written.figures)
        return
    top = written.figures["top"]
    show_facts(
        [
            ("Files", ", ".join(written.figures["files"])),
            ("Bench", written.summary),
            ("Run", f"cd {shlex.quote(str(output))} && iverilog {top}_tb.v {top}.v && vvp a.out"),
        ]
    )
