"""`posreal info` and `posreal realize`."""

from __future__ import annotations

import math
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options
from .console import say, show_facts, show_json, showing_progress

if TYPE_CHECKING:
    from posreal.files.filters import Reading
    from posreal.realizations.analysis.verdict import Verdict
    from posreal.realizations.realization import Realization
    from posreal.systems.system import System

IMPULSE_SAMPLES = 64
# How much is shown without --json.
SHOWN_IMPULSE_SAMPLES = 8
SHOWN_POLES = 12
SHOWN_ORDER = 10


@click.command(short_help="How a filter was read, and whether it has a positive realization.")
@options.filter_source
@options.tolerance
@options.as_json
def info(as_json: bool, tolerance: float, **source: Any) -> None:
    """Show how a filter was read, its poles and stability, and whether a positive realization exists."""
    from posreal.realizations.driver import judge

    reading = options.read_filter(source)
    for note in reading.system.notes:
        say(note)
    verdict = judge(reading.system, tolerance)
    if as_json:
        show_json(_filter_json(reading, verdict))
    else:
        show_facts(_filter_facts(reading.system, verdict))


def _filter_json(reading: Reading, verdict: Verdict) -> dict[str, Any]:
    from posreal.report import summary

    system = reading.system
    outputs, inputs = system.shape
    # JSON has no infinity, which an unstable filter's response can reach.
    impulse = [sample if math.isfinite(sample) else None for sample in _impulse(system)]
    return {
        "name": system.name,
        "file_format": reading.format,
        "form": system.form,
        "domain": system.domain,
        "fs": system.fs,
        "inputs": inputs,
        "outputs": outputs,
        "order": summary.order(system),
        "dc_gain": summary.dc_gain(system),
        "delay": system.advance,
        "stable": system.stable,
        "poles": [[pole.real, pole.imag] for pole in system.poles.tolist()],
        "positive_realization": verdict.answer,
        "reason": verdict.reason,
        "warnings": list(reading.warnings),
        "notes": list(system.notes),
        "impulse": impulse or None,
    }


def _filter_facts(system: System, verdict: Verdict) -> list[tuple[str, str]]:
    from posreal.report import summary

    facts = []
    if system.name:
        facts.append(("Name", system.name))
    facts.append(("Order", str(summary.order(system))))
    facts.append(("Poles", _poles_in_words(system.poles.tolist())))
    if system.fs:
        facts.append(("Sample rate", f"{system.fs:g} Hz"))
    facts.append(("Stable", "yes" if system.stable else "no"))
    impulse = _impulse(system)[:SHOWN_IMPULSE_SAMPLES]
    if impulse:
        facts.append(("Impulse", " ".join(f"{sample:.5g}" for sample in impulse) + " ..."))
    facts.append(("Positive realization", f"{verdict.answer}: {verdict.reason}"))
    return facts


def _impulse(system: System) -> list[float]:
    """The start of the impulse response. Empty unless the filter is discrete, with one input and one output."""
    if system.domain != "z" or system.shape != (1, 1):
        return []
    return list(system.impulse(IMPULSE_SAMPLES).ravel().tolist())


def _poles_in_words(poles: list[complex]) -> str:
    """The largest first, with each conjugate pair and each repeated pole named once."""
    from posreal.report import summary

    if not poles:
        return "none"
    upper = Counter(pole for pole in poles if pole.imag >= 0)
    repeats: Counter[str] = Counter()
    for pole in sorted(upper, key=abs, reverse=True):
        repeats[summary.pole_in_words(pole)] += upper[pole]
    names = [name if times == 1 else f"{name} ({times} times)" for name, times in repeats.items()]
    text = ", ".join(names[:SHOWN_POLES])
    if len(names) > SHOWN_POLES:
        text += f" and {len(names) - SHOWN_POLES} more"
    return text


@click.command(short_help="Find a nonnegative realization of small order.")
@options.filter_source
@options.search
@click.option("--diagonal", metavar="LIST", help="With --method metzler: the free rates p1,p2,... of the diagonal.")
@click.option("--charge-routing", is_flag=True, help="Scale the states so that none passes on more than it holds.")
@click.option("-o", "--output", type=click.Path(path_type=Path), metavar="FILE", help="Save it, for `posreal build`.")
@options.as_json
def realize(as_json: bool, output: Path | None, diagonal: str | None, charge_routing: bool, **choices: Any) -> None:
    """Find a realization (A, B, C, D) with no negative entry and as few states as possible."""
    from posreal.base.errors import NotFoundError
    from posreal.base.writing import json_text, write_files
    from posreal.realizations import driver
    from posreal.realizations.metzler_forms import metzler_realization

    system = options.read_filter(choices).system
    if diagonal is None:
        with showing_progress() as progress:
            realization = driver.realize(system, progress=progress, **choices)
    elif choices["method"] in (None, "metzler"):
        rates = diagonal.replace(",", " ").split()
        realization = metzler_realization(system, rates, tolerance=choices["tolerance"])
        limit = choices["max_order"]
        if limit is not None and realization.order > limit:
            raise NotFoundError(
                f"this form has {realization.order} states, above the limit of {limit}; raise --max-order"
            )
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
        show_facts(_realization_facts(realization))


def _realization_facts(realization: Realization) -> list[tuple[str, str]]:
    bound = "minimal" if realization.minimal else f"none has fewer than {realization.lower_bound}"
    facts = [
        ("Order", f"{realization.order} ({bound})"),
        ("Method", realization.method),
        ("Input", realization.input),
        ("Output", realization.output),
    ]
    if realization.order > SHOWN_ORDER:
        facts.append(("Matrices", f"{realization.network.nonzeros} nonzero entries; see --json or -o"))
        return facts
    for name in "EABCD":
        matrix = getattr(realization, name)
        if matrix is None or not matrix.size:
            continue
        for number, row in enumerate(matrix):
            label = name if number == 0 else ""
            entries = " ".join(f"{entry:<11.6g}" for entry in row)
            facts.append((label, entries.rstrip()))
    if realization.network.leaks is not None:
        facts.append(("1 - diag A", " ".join(f"{leak:<11.6g}" for leak in realization.network.leaks).rstrip()))
    return facts
