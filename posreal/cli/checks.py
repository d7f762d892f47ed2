"""`posreal verify`, `posreal prove`, `posreal synth` and `posreal boards`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from posreal.base.errors import CheckError, NotFoundError
from posreal.base.progress import Progress

from . import options
from .console import say, show_facts, show_json, show_result, showing_progress


@click.command(short_help="Check the Verilog against the filter, with cocotb on Verilator.")
@options.folder
@click.option("--waves", is_flag=True, help="Keep the waveform as DIR/waves.vcd.")
@click.option("--netlist", type=click.Choice(["ice40", "ecp5"]), help="Check the core as synthesized for this family.")
@click.option("--port", metavar="DEVICE", help="Check a programmed board on this serial port.")
@click.option("--soak", type=click.IntRange(min=1), metavar="N", help="Then check N more samples, on a compiled model.")
@options.as_json
def verify(folder: Path, waves: bool, netlist: str | None, port: str | None, soak: int | None, as_json: bool) -> None:
    """Compare the core in DIR with the filter's exact response, and bit for bit with the model."""
    simulates = waves or netlist or soak
    if port is not None and simulates:
        raise click.UsageError("--port checks a board, and goes with none of --waves, --netlist and --soak")
    if netlist and soak:
        raise click.UsageError("--soak runs on the Verilog, not on a netlist; run the two checks apart")
    if port is None:
        _verify_in_simulation(folder, waves, netlist, soak, as_json)
    else:
        _verify_on_board(folder, port, as_json)


def _verify_in_simulation(
    folder: Path, waves: bool, netlist: str | None, soak_samples: int | None, as_json: bool
) -> None:
    from posreal_sim.soak import soak
    from posreal_sim.verification import WAVES_FILE, verify

    with _checking(as_json) as progress:
        result = verify(folder, netlist=netlist, waves=waves, progress=progress)
    if waves:
        say(f"The waveform is in {folder / WAVES_FILE}")
    if soak_samples:
        say(result.summary)
        with _checking(as_json) as progress:
            result = soak(folder, soak_samples, progress=progress)
    show_result(result, as_json)


def _verify_on_board(folder: Path, port: str, as_json: bool) -> None:
    from posreal_boards import verify_board

    with _checking(as_json) as progress:
        result = verify_board(folder, port, progress=progress)
    show_result(result, as_json)


@click.command(short_help="Prove that the Verilog computes the model, and that nothing overflows.")
@options.folder
@click.option(
    "--timeout",
    type=options.POSITIVE,
    default=600,
    show_default=True,
    metavar="SECONDS",
    help="Then the answer is unknown.",
)
@options.as_json
def prove(folder: Path, timeout: float, as_json: bool) -> None:
    """Prove by induction that the Verilog in DIR gives the model's outputs, for all inputs and all time."""
    import posreal_sim

    with _checking(as_json) as progress:
        result = posreal_sim.prove(folder, timeout=timeout, progress=progress)
    show_result(result, as_json)


@click.command(short_help="Make a bitstream for a board.")
@options.folder
@click.option("--board", required=True, metavar="NAME", help="One of those that `posreal boards` lists.")
@click.option("--program", is_flag=True, help="Load it with openFPGALoader; most boards lose it at power-off.")
@click.option("--flash", is_flag=True, help="Write it to the board's flash, from which it loads at power-up.")
@options.as_json
def synth(folder: Path, board: str, program: bool, flash: bool, as_json: bool) -> None:
    """Put the core in DIR behind a self-test and a serial link, make a bitstream, and report its size and speed."""
    from posreal_boards import synthesize

    with _checking(as_json) as progress:
        result = synthesize(folder, board, program=program, flash=flash, progress=progress)
    show_result(result, as_json)


@click.command(short_help="List the boards.")
@options.as_json
def boards(as_json: bool) -> None:
    """List the boards that `posreal synth` knows."""
    from posreal_boards.boards import BOARDS

    descriptions = {name: board.description for name, board in BOARDS.items()}
    if as_json:
        show_json(descriptions)
    else:
        show_facts(descriptions.items())


@contextmanager
def _checking(as_json: bool) -> Iterator[Progress]:
    """A check that ran and did not pass is a result too, for a script that reads --json."""
    try:
        with showing_progress() as progress:
            yield progress
    except (CheckError, NotFoundError) as fault:
        if as_json:
            status = "failed" if isinstance(fault, CheckError) else "unknown"
            show_json({"status": status, "summary": str(fault)})
        raise
