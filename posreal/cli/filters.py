"""`posreal info` and `posreal realize`."""

from __future__ import annotations

import math
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options
from .console import say, show_facts, show_json, working

if TYPE_CHECKING:
    from posreal.realizations.realization import Realization

IMPULSE_SAMPLES = 64
SHOWN_POLES = 12
SHOWN_ORDER = 10


@click.command(short_help="How a filter was read, and whether it has a positive realization.")
@options.filter_source
@options.tolerance
@options.as_json
def info(as_json: bool, tolerance: float, **source: Any) -> None:
    """Show how a filter was read, its poles and stability, and whether a positive realization exists."""
    from posreal.realizations.driver import judge
    from posreal.report import summary

    reading = options.read_filter(source)
    system = reading.system
    verdict = judge(system, tolerance)
    impulse = (
        system.impulse(IMPULSE_SAMPLES).ravel().tolist() if (system.domain, system.shape) == ("z", (1, 1)) else None
    )
    if as_json:
        return show_json(
            {
                "name": system.name,
                "file_format": reading.format,
                "form": system.form,
                "domain": system.domain,
                "fs": system.fs,
                "inputs": system.shape[1],
                "outputs": system.shape[0],
                "order": summary.order(system),
                "dc_gain": summary.dc_gain(system),
                "delay": system.advance,
                "stable": system.stable,
                "poles": [[pole.real, pole.imag] for pole in system.poles.tolist()],
                "positive_realization": verdict.answer,
                "reason": verdict.reason,
                "warnings": list(reading.warnings),
                "impulse": impulse and [sample if math.isfinite(sample) else None for sample in impulse],
            }
        )
    facts = [("Name", system.name)] if system.name else []
    facts += [("Order", str(summary.order(system))), ("Poles", _poles_in_words(system.poles.tolist()))]
    facts += [("Sample rate", f"{system.fs:g} Hz")] if system.fs else []
    facts += [("Stable", "yes" if system.stable else "no")]
    facts += [("Impulse", " ".join(f"{sample:.5g}" for sample in impulse[:8]) + " ...")] if impulse else []
    return show_facts([*facts, ("Positive realization", f"{verdict.answer}: {verdict.reason}")])


def _poles_in_words(poles: list[complex]) -> str:
    upper = sorted((pole for pole in poles if pole.imag >= 0), key=lambda pole: -abs(pole))
    names = Counter(f"{pole.real:.6g}" + (f" +- {pole.imag:.6g}j" if pole.imag else "") for pole in upper)
    shown = [name + (f" ({times} times)" if times > 1 else "") for name, times in names.items()]
    more = f" and {len(shown) - SHOWN_POLES} more" if len(shown) > SHOWN_POLES else ""
    return ", ".join(shown[:SHOWN_POLES]) + more or "none"


@click.command(short_help="Find a nonnegative realization of small order.")
@options.filter_source
@options.search
@click.option("--diagonal", metavar="LIST", help="With --method metzler: the free rates p1,p2,... of the diagonal.")
@click.option("--charge-routing", is_flag=True, help="Scale the states so that no cell passes on more than it holds.")
@click.option("-o", "--output", type=click.Path(path_type=Path), metavar="FILE", help="Save it, for `posreal build`.")
@options.as_json
def realize(as_json: bool, output: Path | None, diagonal: str | None, charge_routing: bool, **rest: Any) -> None:
    """Find a realization (A, B, C, D) with no negative entry and as few states as possible."""
    from posreal.base.writing import json_text, write_files
    from posreal.realizations import driver as solve
    from posreal.realizations.metzler_forms import metzler_realization

    system = options.read_filter(rest).system
    if diagonal is None:
        with working() as progress:
            realization = solve.realize(system, progress=progress, **rest)
    elif rest["method"] in (None, "metzler"):
        realization = metzler_realization(system, diagonal.replace(",", " ").split(), tolerance=rest["tolerance"])
    else:
        raise click.UsageError("--diagonal goes with --method metzler only")
    if charge_routing:
        realization = realization.charge_routing()
    for note in realization.notes:
        say(note)
    if output:
        write_files({output: json_text(realization.to_dict())})
        say(f"Wrote {output}")
    if as_json:
        show_json(realization.to_dict())
    else:
        _show_realization(realization)


def _show_realization(realization: Realization) -> None:
    bound = "minimal" if realization.minimal else f"none has fewer than {realization.lower_bound}"
    facts = [("Order", f"{realization.order} ({bound})"), ("Method", realization.method)]
    facts += [("Input", realization.input), ("Output", realization.output)]
    if realization.order > SHOWN_ORDER:
        return show_facts([*facts, ("Matrices", f"{realization.network.nonzeros} nonzero entries; see --json or -o")])
    for name in "EABCD":
        matrix = getattr(realization, name)
        for k, row in enumerate([] if matrix is None or not matrix.size else matrix):
            facts.append(("" if k else name, " ".join(f"{value:<11.6g}" for value in row).rstrip()))
    return show_facts(facts)
