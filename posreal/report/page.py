"""The report's text and tables. Everything that a user wrote passes through `escape`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import groupby
from pathlib import Path
from string import Template

from posreal.datapath.design import Design
from posreal.datapath.graph import Op
from posreal.datapath.ports import Port
from posreal.datapath.specification import ROUNDING
from posreal.files.build_folder import Folder, Result

from . import summary
from .diagram import MAX_CELLS, network_html
from .routes import Routes

MAIN_CHECKS = {
    "verify": ("Simulation", "posreal verify DIR"),
    "prove": ("Formal proof", "posreal prove DIR"),
    "synth": ("Synthesis", "posreal synth DIR --board NAME"),
}
CAPTIONS = {
    "poles": (
        "Poles",
        "A complex pair inside a regular polygon can be held by a ring with as many cells as it has sides.",
    ),
    "impulse": ("Impulse response", "To a full-scale impulse on input 0. The dots are the core's own output codes."),
    "frequency": (
        "Frequency response",
        "From input 0. The core's is that of its coefficients as built, without truncation.",
    ),
    "error": ("Error against the bound", "The core's output minus the exact one, on worst-case inputs and noise."),
}
OPEN_ROWS = 16


def report_html(folder: Folder, results: Mapping[str, Result], drawn: Mapping[str, str] | None = None) -> str:
    """`drawn` are the charts, if they are at hand already."""
    design = folder.design
    if drawn is None:
        from .plots import charts

        drawn = charts(design)
    figures = (
        f"<figure><h3>{title}</h3>{drawn[name]}<figcaption>{caption}</figcaption></figure>"
        for name, (title, caption) in CAPTIONS.items()
        if name in drawn
    )
    return Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        title=escape(design.system.name or folder.top),
        top=folder.top,
        filter=escape(_sentence(summary.filter_in_words(design.system))),
        promise=escape(summary.promise_in_words(design) + _silence(design)),
        tiles=_tiles(design),
        notes="".join(f"<li>{escape(note)}</li>" for note in design.notes),
        checks=_checks(folder, results),
        figures="".join(figures),
        core=escape(_sentence(summary.core_in_words(design))),
        shown=f" The first {MAX_CELLS} cells are drawn." * (design.order > MAX_CELLS),
        network=network_html(Routes.of(design)),
        cost=escape(_sentence(summary.cost_in_words(design))),
        budget=_budget(design),
        words=_words(design),
        ports=_table(("Port", "Direction", "Bits", "Meaning"), _ports(design)),
        instance=escape(_instance(folder)),
    )


def with_results(page: str, folder: Folder, results: Mapping[str, Result]) -> str | None:
    """`page` with these results, or None if it is not this build's report."""
    pattern = rf"<!-- checks of {folder.fingerprint} -->.*?<!-- end of checks -->"
    updated, count = re.subn(pattern, lambda _: _checks(folder, results), page, flags=re.DOTALL)
    return updated if count == 1 else None


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _sentence(text: str) -> str:
    return text + "." if text.startswith(("b and a", "num and den")) else text[0].upper() + text[1:] + "."


def _silence(design: Design) -> str:
    return " A silent input ends in an output of exactly 0." if design.error_bound < 1 and not design.horizon else ""


def _tiles(design: Design) -> str:
    tiles = {
        "error bound": f"{design.error_bound:g} LSB",
        f"one code out is {design.output.lsb:.6g}": f"{design.input} &rarr; {design.output}",
        "state" if design.order == 1 else "states": f"{design.order:,}",
        "a sample": summary.count(design.cycles_per_sample, "clock"),
        "of latency": summary.count(design.latency, "clock"),
        "estimated cells": f"{design.cost.cells:,}",
    }
    return "".join(f"<div><strong>{value}</strong>{label}</div>" for label, value in tiles.items())


def _checks(folder: Folder, results: Mapping[str, Result]) -> str:
    rows = []
    for kind, (title, command) in MAIN_CHECKS.items():
        own = {name: result for name, result in sorted(results.items()) if name.partition("-")[0] == kind}
        if kind not in own and not (own and kind == "synth"):
            advice = (
                "A core with a horizon is outside the proof."
                if kind == "prove" and folder.design.horizon
                else f"<code>{command}</code>"
            )
            rows.append((title, "not run", advice))
        for name, result in own.items():
            label, said = ", ".join(filter(None, (title, name.partition("-")[2]))), escape(str(result.summary))
            if result.build == folder.fingerprint:
                rows.append((label, str(result.status), said))
            else:
                rows.append((label, "older build", f"It has not run on this build. Run <code>{command}</code> again."))
    cells = "".join(
        f'<tr><th>{escape(label)}</th><td><span class="state {escape(state.replace(" ", "-"))}">'
        f"{escape(state)}</span></td><td>{text}</td></tr>"
        for label, state, text in rows
    )
    return f'<!-- checks of {folder.fingerprint} --><table class="checks">{cells}</table><!-- end of checks -->'


def _budget(design: Design) -> str:
    rounding = min(ROUNDING, design.error_bound)
    coefficients = min(design.coefficient_error, design.error_bound - rounding)
    parts = {
        "final rounding": rounding,
        "coefficients": coefficients,
        "truncation": design.error_bound - rounding - coefficients,
    }
    bar = "".join(
        f'<i class="part{k}" style="flex:{100 * share / design.error_bound:.1f}"></i>'
        for k, share in enumerate(parts.values())
    )
    legend = "".join(
        f'<span><i class="part{k}"></i>{name} {share:.3f}</span>' for k, (name, share) in enumerate(parts.items())
    )
    return f'<div class="budget">{bar}</div><p class="legend">The bound, in LSB: {legend}</p>'


def _words(design: Design) -> str:
    states = [design.graph.nodes[index] for index in design.graph.indices(Op.STATE)]
    widest, rows = max((state.bits for state in states), default=1), []
    for (bits, high, value), alike in groupby(states, lambda state: (state.bits, state.high, state.value)):
        names = [state.name for state in alike]
        name = names[0] if len(names) == 1 else f"{names[0]} &hellip; {names[-1]} ({len(names)})"
        bar = f'<span class="bar" style="width:{160 * bits / widest:.0f}px"></span>{bits}'
        rows.append((f"<code>{name}</code>", bar, f"0 to {high:,}", f"{value:,}"))
    table = (
        _table(("State", "Bits", "Proven range", "After a reset"), rows) if rows else "<p>This core has no state.</p>"
    )
    return (
        table
        if len(rows) <= OPEN_ROWS
        else f"<details><summary>{len(states):,} states, up to {widest} bits wide</summary>{table}</details>"
    )


def _ports(design: Design) -> list[tuple[str, ...]]:
    def lanes(side: Port) -> str:
        padding = f", {'sign-extended' if side.signed else 'padded'} to {side.lane_bits} bits" * (
            side.lane_bits > side.bits
        )
        return f"{summary.count(side.lanes, 'lane')} of {side}{padding}" + ", lane 0 lowest" * (side.lanes > 1)

    rows = [
        ("clk", "in", 1, "Everything happens on its rising edge"),
        ("rst", "in", 1, "Synchronous, active high; one clock clears all history"),
        ("s_axis_tdata", "in", design.input.bus_bits, lanes(design.input)),
        ("s_axis_tvalid", "in", 1, "A sample is offered"),
        ("s_axis_tready", "out", 1, _sentence(summary.timing_in_words(design))[:-1]),
        ("m_axis_tdata", "out", design.output.bus_bits, lanes(design.output)),
        ("m_axis_tvalid", "out", 1, "A result is offered"),
        ("m_axis_tready", "in", 1, "Tie it high if nothing stalls"),
    ]
    rows += [("expired", "out", 1, f"High once {design.horizon:,} results have been taken")] if design.horizon else []
    return [(f"<code>{name}</code>", direction, str(bits), meaning) for name, direction, bits, meaning in rows]


def _instance(folder: Folder) -> str:
    wires = {"clk": "clk", "rst": "rst"}
    wires |= {
        f"{bus}_axis_t{part}": f"{side}_{part}"
        for bus, side in (("s", "in"), ("m", "out"))
        for part in ("data", "valid", "ready")
    }
    wires |= {"expired": "expired"} if folder.design.horizon else {}
    connections = ",\n".join(f"    .{port:<14}({wire})" for port, wire in wires.items())
    return f"{folder.top} {folder.top}_0 (\n{connections}\n);"


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table><tr>{''.join(f'<th>{head}</th>' for head in heads)}</tr>{body}</table>"
