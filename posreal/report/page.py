"""The report's text and tables. Everything that a user wrote passes through `escape`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from html import escape
from itertools import groupby
from pathlib import Path
from string import Template
from typing import NamedTuple

from posreal.datapath.design import Design
from posreal.datapath.graph import Node, Role
from posreal.datapath.operations import reset_value
from posreal.datapath.packet import WORD_BITS
from posreal.datapath.ports import Port
from posreal.datapath.ram import is_in_ram
from posreal.datapath.request import FINAL_ROUNDING
from posreal.files.build_folder import Folder, Result
from posreal.files.module_names import CONFIG_PORTS
from posreal.systems.system import System

from . import summary
from .diagram import MAX_STATES, network_html
from .parts import Kind
from .routes import Routes
from .tuning import limits_in_words, loader_verilog, packet_rows


class _Check(NamedTuple):
    """A kind of check. Its results are named `name`, or `name` and a variant, as in "synth-icebreaker"."""

    name: str
    title: str
    command: str


VERIFY = _Check("verify", "Simulation", "posreal verify DIR")
PROVE = _Check("prove", "Formal proof", "posreal prove DIR")
SYNTH = _Check("synth", "Synthesis", "posreal synth DIR --board NAME")

# The title and the caption of each chart.
CAPTIONS = {
    "range": (
        "The range of responses",
        "The filters that the core was built for, and some between them that it was found to hold. "
        "The other charts are of the filter at power-up.",
    ),
    "poles": (
        "Poles",
        "A complex pair inside a regular polygon can be held by a ring with as many states as it has sides.",
    ),
    "slow-poles": (
        "Poles, as seen from z = 1",
        "A pole at a distance of 1e-6 has a time constant of about a million samples, if it is real. A complex pair "
        "between the sides of a regular polygon can be held by a ring with as many states as it has sides.",
    ),
    "impulse": ("Impulse response", "To a full-scale impulse on input 0. The dots are the core's own output codes."),
    "step": ("Step response", "To a full-scale step on input 0. The dots are the core's own output codes."),
    "strided-step": (
        "Step response",
        "To a full-scale step on input 0, at evenly spaced samples. The dots are worked out from the core's "
        "coefficients as built, without truncation.",
    ),
    "frequency": (
        "Frequency response",
        "From input 0. The core's is that of its coefficients as built, without truncation.",
    ),
    "error": ("Error against the bound", "The core's output minus the exact one, on worst-case inputs and noise."),
    "strided-error": (
        "The coefficients' error against the bound",
        "The two step responses' difference. The core is not simulated here, so truncation and rounding come on top.",
    ),
}
# A signed core has no rings, so its charts of the poles have no polygons.
SIGNED_CAPTIONS = {
    "poles": "The filter's poles, and the unit circle.",
    "slow-poles": "A pole at a distance of 1e-6 has a time constant of about a million samples, if it is real.",
}
POSITIVE_STATES = "Each state holds an unsigned value and passes parts of it on."
SIGNED_STATES = "A state that can go below zero is in two's complement, and a sum keeps only the bits that are read."
SIMULATED_RESPONSES = ("impulse", "step")
BUILT_RESPONSES = ("strided-step", "frequency", "strided-error")
BOX_LEGENDS = {
    Kind.DELAY: "A delay gives back what entered it so many steps before.",
    Kind.WINDOW: "A window holds its last so many values, and gives their sum.",
    Kind.BLOCK_SUM: "A block sum adds up what enters it, and is emptied after so many samples. "
    "Only then does anything behind the block sums take a step.",
    Kind.CIC: "A CIC decimator gives windows of so many samples in series, from integrators that wrap and combs that "
    "undo it. All that is behind it takes one step for each of its results. The range given for it is its result's.",
}
# The title of each of these starts with a key of the filter file, which keeps its case even in a sentence.
FORMS_TITLED_BY_KEYS = ("ba", "tf")
# A longer table of states is folded away.
OPEN_ROWS = 16
WIDEST_BAR_PIXELS = 160
SHOWN_DIGITS = 16


def report_html(folder: Folder, results: Mapping[str, Result], charts: Mapping[str, str] | None = None) -> str:
    """The whole page. The `charts` are drawn here if none are given."""
    design = folder.design
    network = Routes.of(design)
    if charts is None:
        from .plots import draw_charts  # matplotlib is slow to load

        charts = draw_charts(design)
    return Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        title=escape(design.system.name or folder.top),
        top=folder.top,
        filter=escape(_filter_sentence(design.system)),
        promise=escape(_promise(design)),
        tiles=_tiles(design),
        notes="".join(f"<li>{escape(note)}</li>" for note in design.notes),
        checks=_checks_table(folder, results),
        figures=_figures(design, charts),
        core=escape(_sentence(summary.core_in_words(design))),
        holding=POSITIVE_STATES if design.positive else SIGNED_STATES,
        red="a red tap goes to the rail that the output subtracts" if design.positive else "a red one is subtracted",
        shown=_network_legend(network),
        network=network_html(network),
        cost=escape(_sentence(summary.cost_in_words(design))),
        budget=_error_budget(design),
        states=_states_table(design),
        ports=_ports_table(design),
        instance=escape(_instantiation(folder)),
        tuning=_tuning_section(design) if design.tunable else "",
    )


def with_results(page: str, folder: Folder, results: Mapping[str, Result]) -> str | None:
    """`page` with these results, or None if it is not this build's report."""
    pattern = rf"<!-- checks of {folder.fingerprint} -->.*?<!-- end of checks -->"
    updated, count = re.subn(pattern, lambda _: _checks_table(folder, results), page, flags=re.DOTALL)
    return updated if count == 1 else None


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _capitalized(text: str) -> str:
    return text[0].upper() + text[1:]


def _sentence(text: str) -> str:
    return _capitalized(text) + "."


def _filter_sentence(system: System) -> str:
    text = summary.filter_in_words(system)
    if system.form in FORMS_TITLED_BY_KEYS:
        return text + "."
    return _sentence(text)


def _promise(design: Design) -> str:
    promise = summary.promise_in_words(design)
    if design.error_bound < 1 and not design.horizon:
        promise += " A silent input ends in an output of exactly 0."
    if design.tunable:
        promise += f" The core is tunable: {summary.tuning_in_words(design)}"
    if design.clip:
        promise += f" The clip is at the port and leaves the states alone; {summary.clip_in_words(design)}."
    return promise


def _tuning_section(design: Design) -> str:
    return f"""
<section class="card">
<h2>Tuning</h2>
<p>The core holds {escape(limits_in_words(design))}. <code>posreal tune DIR FILTER</code> gives the words for a filter.
Send them as one packet, with <code>tlast</code> on the last. Samples keep flowing, and the setting applies to those
that are taken after that word. A packet of another length changes nothing. Words from anywhere else cannot overflow a
state or stop the stream, but they may wrap the output.
Tie <code>s_axis_config_tvalid</code> low if nothing is sent.</p>
<div class="side-by-side">
{_table(("Words", "Hold"), packet_rows(design))}
<pre>{escape(loader_verilog(design))}</pre>
</div>
</section>"""


def _network_legend(network: Routes) -> str:
    kinds = {part.kind for part in network.boxes.values()}
    legend = "".join(f" {text}" for kind, text in BOX_LEGENDS.items() if kind in kinds)
    if len(network.states) > MAX_STATES:
        legend += f" The first {MAX_STATES} states are drawn."
    return legend


def _tiles(design: Design) -> str:
    states_label = "state" if design.order == 1 else "states"
    tiles = [
        (f"{design.error_bound:g} LSB", "error bound"),
        (f"{design.input} &rarr; {design.output}", f"one code out is {design.output.lsb:.6g}"),
        (f"{design.order:,}", states_label),
        _rate_tile(design),
        (summary.count(design.latency, "clock"), "of latency"),
        (f"{design.cost.logic_cells:,}", "logic cells, estimated"),
    ]
    if design.cost.ram_blocks:
        tiles.append(
            (
                f"{design.cost.ram_blocks:,}",
                "blocks of RAM, estimated" if design.cost.ram_blocks > 1 else "block of RAM, estimated",
            )
        )
    if design.channels > 1:
        tiles.append((f"{design.channels:,}", "channels in turn"))
    if design.decimate > 1:
        tiles.append((f"{design.decimate:,}", "samples for each result"))
    return "".join(f"<div><strong>{value}</strong>{label}</div>" for value, label in tiles)


def _rate_tile(design: Design) -> tuple[str, str]:
    if design.samples_per_clock > 1:
        return f"{design.samples_per_clock} samples", "a clock"
    return summary.count(design.cycles_per_sample, "clock"), "a sample"


def _figures(design: Design, charts: Mapping[str, str]) -> str:
    figures = []
    for name, (title, caption) in CAPTIONS.items():
        if not design.positive:
            caption = SIGNED_CAPTIONS.get(name, caption)
        if name in SIMULATED_RESPONSES and design.decimate > 1:
            caption += " Since the core decimates, they come from inputs that start at different samples."
        if name in SIMULATED_RESPONSES and design.clip:
            caption += " Only they are clipped."
        if name in BUILT_RESPONSES and design.samples_per_clock > 1:
            caption += " It is that of the first result in each beat."
        if name in charts:
            figures.append(f"<figure><h3>{title}</h3>{charts[name]}<figcaption>{caption}</figcaption></figure>")
    return "".join(figures)


def _checks_table(folder: Folder, results: Mapping[str, Result]) -> str:
    """Between comments by which `with_results` finds it."""
    rows = "".join(_check_rows(check, folder, results) for check in (VERIFY, PROVE, SYNTH))
    return f'<!-- checks of {folder.fingerprint} --><table class="checks">{rows}</table><!-- end of checks -->'


def _check_rows(check: _Check, folder: Folder, results: Mapping[str, Result]) -> str:
    by_variant = {}
    for name, result in sorted(results.items()):
        kind, _, variant = name.partition("-")
        if kind == check.name:
            by_variant[variant] = result
    command = f"<code>{check.command}</code>"
    rows = []
    # A synthesis is always for some board. The variants of another check do not stand in for the plain one.
    has_run = bool(by_variant) if check is SYNTH else "" in by_variant
    if not has_run:
        if check is PROVE and folder.design.horizon:
            rows.append(_check_row(check.title, "not run", "A core with a horizon is outside the proof."))
        else:
            rows.append(_check_row(check.title, "not run", command))
    for variant, result in by_variant.items():
        label = f"{check.title}, {variant}" if variant else check.title
        if folder.was_checked_by(result):
            # A result comes from a file, so its fields may be of any type.
            details = escape(str(result.summary)) + _checked_files(folder, result)
            rows.append(_check_row(label, str(result.status), details))
        else:
            rows.append(_check_row(label, "older build", f"It has not run on this build. Run {command} again."))
    return "".join(rows)


def _checked_files(folder: Folder, result: Result) -> str:
    """A page cannot see a later edit, so it says which content each result is of."""
    hashes = result.files or {f"{folder.top}.v": result.build}
    files = (
        f"<code>{name}</code> with SHA-256 <code>{digest[:SHOWN_DIGITS]}</code>" for name, digest in hashes.items()
    )
    return f"<br><small>Only for {' and '.join(files)}; <code>sha256sum</code> shows if yours start so.</small>"


def _check_row(label: str, status: str, details_html: str) -> str:
    status_class = escape(status.replace(" ", "-"))
    # The class must be one that the style sheet of any stored report has, since `with_results` keeps that sheet.
    badge = f'<span class="state {status_class}">{escape(status)}</span>'
    return f"<tr><th>{escape(label)}</th><td>{badge}</td><td>{details_html}</td></tr>"


def _error_budget(design: Design) -> str:
    """A bar that divides the error bound among its causes."""
    rounding = min(FINAL_ROUNDING, design.error_bound)
    coefficients = min(design.coefficient_error, design.error_bound - rounding)
    truncation = design.error_bound - rounding - coefficients
    shares = {"final rounding": rounding, "coefficients": coefficients, "truncation": truncation}
    bar = ""
    legend = ""
    for number, (cause, share) in enumerate(shares.items()):
        percent = 100 * share / design.error_bound
        bar += f'<i class="part{number}" style="flex:{percent:.1f}"></i>'
        legend += f'<span><i class="part{number}"></i>{cause} {share:.3f}</span>'
    return f'<div class="budget">{bar}</div><p class="legend">The bound, in LSB: {legend}</p>'


def _states_table(design: Design) -> str:
    """The width, range and reset value of the states. Neighbours that are alike share a row."""
    graph = design.graph
    # Each node gets its value after a reset, which a running sum does not state itself.
    states = [
        replace(graph.nodes[index], value=reset_value(graph, index, design.input))
        for index in graph.indices(Role.LINE, Role.RUNNING_SUM) + graph.states
    ]
    if not states:
        return "<p>This core has no state.</p>"
    widest = max(state.bits for state in states)
    rows = []
    groups = groupby(
        states, lambda state: (state.bits, state.low, state.high, state.value, _words_of_line(state, design.channels))
    )
    for (bits, low, high, after_reset, words), alike in groups:
        names = [state.name for state in alike]
        label = names[0] if len(names) == 1 else f"{names[0]} &hellip; {names[-1]} ({len(names)})"
        bar = f'<span class="bar" style="width:{WIDEST_BAR_PIXELS * bits / widest:.0f}px"></span>{bits}'
        rows.append((f"<code>{label}</code>{words}", bar, f"{low:,} to {high:,}", f"{after_reset:,}"))
    range_head = "Proven range" if design.positive else "Range, by analysis"
    table = _table(("State", "Bits", range_head, "After a reset"), rows)
    if len(rows) <= OPEN_ROWS:
        return table
    return f"<details><summary>{design.order:,} states, up to {widest} bits wide</summary>{table}</details>"


def _words_of_line(node: Node, channels: int) -> str:
    """What follows the name of a delay line; nothing for any other state."""
    if node.role is not Role.LINE:
        return ""
    if node.dial:
        return f", up to {summary.count(node.longest, 'word')} in block RAM"
    place = "block RAM" if is_in_ram(node.length * channels, node.bits) else "registers"
    return f", {summary.count(node.length, 'word')} in {place}"


def _ports_table(design: Design) -> str:
    ports = [
        ("clk", "in", 1, "Everything happens on its rising edge"),
        ("rst", "in", 1, "Synchronous, active high; one clock clears all history"),
        ("s_axis_tdata", "in", design.beats.input.bus_bits, _lanes_in_words(design.beats.input)),
        ("s_axis_tvalid", "in", 1, "A sample is offered"),
        ("s_axis_tready", "out", 1, _capitalized(summary.timing_in_words(design))),
        ("m_axis_tdata", "out", design.beats.output.bus_bits, _lanes_in_words(design.beats.output)),
        ("m_axis_tvalid", "out", 1, _result_in_words(design)),
        ("m_axis_tready", "in", 1, "Tie it high if nothing stalls"),
    ]
    if design.channels > 1:
        ports.append(("m_axis_tlast", "out", 1, f"High with each result of channel {design.channels - 1}"))
    if design.horizon:
        results = math.ceil(design.horizon / design.decimate)
        ports.append(("expired", "out", 1, f"High once {results:,} results have been taken"))
    if design.tunable:
        ports += [
            (
                "s_axis_config_tdata",
                "in",
                WORD_BITS,
                f"One of the {summary.count(len(design.words), 'word')} of a setting",
            ),
            ("s_axis_config_tvalid", "in", 1, "A word is offered"),
            ("s_axis_config_tready", "out", 1, "Low from a packet's last word until the whole core has its setting"),
            ("s_axis_config_tlast", "in", 1, "High with the last word"),
        ]
    rows = [(f"<code>{name}</code>", direction, str(bits), meaning) for name, direction, bits, meaning in ports]
    table = _table(("Port", "Direction", "Bits", "Meaning"), rows)
    order = summary.order_in_words(design)
    return f"{table}<p>{escape(_sentence(order))}</p>" if order else table


def _result_in_words(design: Design) -> str:
    if design.decimate == 1:
        return "A result is offered"
    return f"A result is offered, for {summary.kept_samples_in_words(design)}"


def _lanes_in_words(port: Port) -> str:
    facts = [f"{summary.count(port.lanes, 'lane')} of {port}"]
    if port.lane_bits > port.bits:
        widened = "sign-extended" if port.signed else "padded"
        facts.append(f"{widened} to {port.lane_bits} bits")
    if port.lanes > 1:
        facts.append("lane 0 lowest")
    return ", ".join(facts)


def _instantiation(folder: Folder) -> str:
    """Verilog that puts the core in a user's module."""
    wires = {
        "clk": "clk",
        "rst": "rst",
        "s_axis_tdata": "in_data",
        "s_axis_tvalid": "in_valid",
        "s_axis_tready": "in_ready",
        "m_axis_tdata": "out_data",
        "m_axis_tvalid": "out_valid",
        "m_axis_tready": "out_ready",
    }
    if folder.design.channels > 1:
        wires["m_axis_tlast"] = "out_last"
    if folder.design.horizon:
        wires["expired"] = "expired"
    if folder.design.tunable:
        wires |= zip(CONFIG_PORTS, ("config_word", "config_valid", "config_ready", "config_last"), strict=True)
    width = max(map(len, wires)) + 1
    connections = ",\n".join(f"    .{port:<{width}}({wire})" for port, wire in wires.items())
    return f"{folder.top} {folder.top}_0 (\n{connections}\n);"


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = "".join(_table_row("td", row) for row in rows)
    return f"<table>{_table_row('th', heads)}{body}</table>"


def _table_row(tag: str, fields: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{field}</{tag}>" for field in fields) + "</tr>"
