"""What the report says of a tunable core: its range, and how to set it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from posreal.base.arrays import Floats
from posreal.datapath.design import Design
from posreal.datapath.graph import Op, dial_of
from posreal.datapath.packet import Packet, field_bits
from posreal.optimize.tunable.cores import settings_in_range

from .exact_filter import filter_response
from .summary import count
from .time_scale import LOWEST_FREQUENCY, NYQUIST, TimeScale

POINTS = 500


class RangeCurves(NamedTuple):
    frequencies: Floats  # in cycles a sample
    given: list[Floats]  # magnitudes, for each filter that the core was built for
    between: list[Floats]
    is_logarithmic: bool


def range_curves(design: Design) -> RangeCurves:
    given, between = settings_in_range(design)
    longest = max(TimeScale.of(setting.system).settling for setting in given)
    is_logarithmic = any(node.op in (Op.BLEND, Op.WINDOW) for node in design.graph.nodes)
    frequencies = np.linspace(0, NYQUIST, POINTS)
    if is_logarithmic:
        frequencies = np.geomspace(LOWEST_FREQUENCY / longest, NYQUIST, POINTS)
    points = np.exp(2j * np.pi * frequencies)

    def gains(settings: list[Design]) -> list[Floats]:
        return [np.abs(filter_response(setting.system, points)[:, 0, 0]) for setting in settings]

    return RangeCurves(frequencies, gains(given), gains(between), is_logarithmic)


def limits_in_words(design: Design) -> str:
    """What the dials can hold."""
    assert design.tuning
    layout = design.tuning.layout
    dials = design.graph.dials.values()
    if layout.windows:
        longest = ", ".join(f"{node.longest:,}" for node in dials if node.length)
        return f"a gain times up to {count(layout.windows, 'moving sum')}, of at most {longest} samples"
    weights = [dial_of(node) for node in dials if node.op is Op.BLEND]
    if not weights:
        return f"up to {count(layout.delays + 1, 'tap')}"
    parts = []
    if layout.lags:
        parts.append(count(layout.lags, "real pole"))
    if layout.rings:
        parts.append(f"{count(len(layout.rings), 'pair')} of poles")
    zeros = "no zeros" if layout.all_pole else "zeros as far as the taps reach"
    return f"{' and '.join(parts)}, and {zeros}; each lag has a time constant of up to {1 << weights[0].fine:,} samples"


def packet_rows(design: Design) -> list[tuple[str, str]]:
    """The words of a packet and what they hold. Neighbours that are alike share a row."""
    nouns = {Op.BLEND: "weight", Op.TAP: "tap", Op.DELAY: "window length", Op.TRIM: "output offset"}
    packet = Packet(design.graph)
    groups: list[tuple[tuple[Op, int], list[range]]] = []
    for number, place in packet.places.items():
        node = design.graph.dials[number]
        kind = node.op, field_bits(node)
        if not groups or groups[-1][0] != kind:
            groups.append((kind, []))
        groups[-1][1].append(place)
    rows = []
    for (op, bits), places in groups:
        first, last = places[0][0], places[-1][-1]
        words = f"{first} to {last}" if last > first else str(first)
        rows.append((words, f"{count(len(places), nouns[op])} of {count(bits, 'bit')}"))
    return rows


def loader_verilog(design: Design) -> str:
    """A sender for the configuration port, as a user might paste it."""
    last = len(design.words) - 1
    return f"""\
// posreal tune DIR FILTER -o setting.hex
reg [31:0] setting [0:{last}];
initial $readmemh("setting.hex", setting);

// One clock of `load` sends the packet.
reg config_valid = 0;
reg [{max(last.bit_length(), 1) - 1}:0] config_at = 0;
wire config_ready;
wire config_last = config_at == {last};
wire [31:0] config_word = setting[config_at];
always @(posedge clk)
    if (rst) begin
        config_valid <= 0;
        config_at <= 0;
    end else if (config_valid && config_ready) begin
        config_valid <= !config_last;
        config_at <= config_last ? 0 : config_at + 1;
    end else if (load)
        config_valid <= 1;"""
