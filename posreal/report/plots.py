"""The report's charts, as inline SVG."""

from __future__ import annotations

import io
import re
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from posreal.base.arrays import Array, Floats
from posreal.datapath.design import Design
from posreal.datapath.linear import Linear
from posreal.datapath.response import respond
from posreal.datapath.stimuli import Reference, runs_for
from posreal.realizations.methods.constructions.ring import least_size, roots_of_unity

IDEAL, HARDWARE, LIMIT, MUTED = "#2563eb", "#ea580c", "#dc2626", "#94a3b8"
STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "posreal",
    "font.size": 9,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "#e8edf3",
    "legend.frameon": False,
    "xtick.color": "#475569",
    "ytick.color": "#475569",
}
MAX_POINTS = 700
MAX_SIMULATED = 4000
MAX_OUTPUTS = 4
MAX_POLYGONS = 6
CLOSE_UP = 0.45


def charts(design: Design) -> dict[str, str]:
    """By name: poles, impulse, error and, for a stable filter, frequency."""
    reference = Reference(design)
    with matplotlib.rc_context(STYLE):
        found = {"poles": _poles(design), "impulse": _impulse(design, reference), "error": _error(design, reference)}
        return found | ({"frequency": _frequency(design, reference)} if design.system.stable else {})


def _axes() -> Any:
    return Figure(figsize=(5.2, 3.5)).add_axes((0.16, 0.14, 0.81, 0.76))


def _svg(axes: Any, name: str) -> str:
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0.3, columnspacing=1.2, handlelength=1.4
    )
    text = io.StringIO()
    FigureCanvasSVG(axes.figure).print_svg(text, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))  # type: ignore[no-untyped-call]
    svg = re.sub(
        r"(?s)\A.*?<svg[^>]*?(viewBox=\"[^\"]*\")[^>]*>",
        rf'<svg class="chart" role="img" aria-label="{name}" \1>',
        text.getvalue(),
    )
    # Its style sheet would reach the whole page, and its ids would collide with those of the other charts.
    svg = re.sub(r"(?s)<style.*?</style>| id=\"\w+[_.]\w*\d+\"", "", svg)
    return re.sub(r'(id="|#)([mp][0-9a-f]{10})', rf"\1{name}-\2", svg)


def _poles(design: Design) -> str:
    poles = design.system.poles
    axes = _axes()
    circle = np.exp(1j * np.pi * np.sinh(np.linspace(-4, 4, 361)) / np.sinh(4))
    axes.plot(circle.real, circle.imag, color=MUTED, linewidth=1)
    inside = [pole for pole in poles.tolist() if pole.imag > 1e-6 and abs(pole) < 1 - 1e-6]
    sizes = sorted({least_size(pole) for pole in sorted(inside, key=abs)[-32:]})[-MAX_POLYGONS:]
    for size in sizes:
        corners = roots_of_unity(min(size, 360))
        label = f"{', '.join(map(str, sizes))} sides" if size == sizes[0] else None
        axes.fill(
            corners.real, corners.imag, facecolor=(IDEAL, 0.04), edgecolor=(IDEAL, 0.5), linewidth=0.8, label=label
        )
    shown = np.unique(poles)
    axes.plot(shown.real, shown.imag, "x", color=HARDWARE, markersize=7, markeredgewidth=1.6, label="poles")
    reach = 1.3 * abs(shown - 1).max(initial=0)
    if sizes and reach < CLOSE_UP:  # a narrow filter's poles crowd into the polygons' corner
        axes.set(xlim=(1 - 2.3 * reach, 1 + 0.8 * reach), ylim=(-reach, reach))
    else:
        axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="real part", ylabel="imaginary part")
    return _svg(axes, "poles")


def _impulse(design: Design, reference: Reference) -> str:
    visible = reference.settling(abs(reference.impulse).sum() * design.input.high / 500) + 4
    length = design.horizon or max(visible, len(design.system.poles) + 1)
    samples = np.zeros((int(min(max(length, 2), 10 * MAX_SIMULATED)), design.input.lanes), np.int64)
    samples[0, 0] = design.input.high or design.input.low
    codes = design.simulate(samples)[: design.horizon]
    ideal = codes - reference.errors(samples[: len(codes)], codes)
    axes = _axes()
    dots = np.arange(0, len(codes), -(-len(codes) // 160))
    for lane in range(min(design.output.lanes, MAX_OUTPUTS)):
        axes.plot(*_outline(ideal[:, lane]), color=IDEAL, linewidth=1.3, label=None if lane else "exact filter")
        axes.plot(dots, codes[dots, lane], ".", color=HARDWARE, markersize=3.5, label=None if lane else "core")
    axes.set(xlabel="sample", ylabel="output code")
    return _svg(axes, "impulse")


def _frequency(design: Design, reference: Reference) -> str:
    linear = Linear.of(design.graph)
    A, B, C, D, _, _ = linear.state_space()
    built = respond(A, B, C, D, B @ np.full(B.shape[1], float(design.input.high)), 1e-3, design.horizon).impulse
    size = 1 << max(12, (2 * max(len(built), len(reference.impulse))).bit_length())
    ideal, core = (
        np.fft.rfft(h[:, :MAX_OUTPUTS, 0] * design.output.lsb, size, axis=0) for h in (reference.impulse, built)
    )
    level = abs(ideal).max(axis=1)
    # A narrow filter does all that matters in the lowest hundredth of the band.
    narrow = abs(level[size // 100 :] - level[-1]).max() < 0.5 * np.ptp(level)
    bins = np.unique(
        (np.geomspace(1, size // 2, MAX_POINTS) if narrow else np.linspace(0, size // 2, MAX_POINTS)).astype(int)
    )
    axes = _axes()
    peak = 20 * np.log10(level.max() or 1)
    for values, label, style in (
        (ideal, "exact filter", {"color": IDEAL, "linewidth": 2.2}),
        (core, "core", {"color": HARDWARE, "linewidth": 1, "linestyle": (0, (4, 3))}),
        (core - ideal, "difference", {"color": MUTED, "linewidth": 1}),
    ):
        decibels = 20 * np.log10(np.maximum.reduceat(abs(values), bins) + 1e-300)
        floor = peak - 6 * design.output.bits - 45
        axes.plot(bins / size * (design.system.fs or 1), np.maximum(decibels, floor), **style)[0].set_label(label)
    if narrow:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    axes.set(xlabel="frequency, " + ("Hz" if design.system.fs else "cycles a sample"), ylabel="gain, dB")
    return _svg(axes, "frequency")


def _error(design: Design, reference: Reference) -> str:
    run = runs_for(design, reference)[1]
    pieces = [samples[-MAX_SIMULATED // len(run.stimuli) :] for _, samples in run.stimuli]
    samples = np.vstack(pieces)[: design.horizon]
    errors = reference.errors(samples, design.simulate(samples))
    worst = errors[np.arange(len(errors)), abs(errors).argmax(axis=1)]
    axes = _axes()
    axes.plot(*_outline(worst), color=HARDWARE, linewidth=0.6, label=f"error, at worst {abs(worst).max():.3f}")
    axes.axhline(design.error_bound, color=LIMIT, linestyle="--", linewidth=1, label=f"bound, {design.error_bound:g}")
    axes.axhline(-design.error_bound, color=LIMIT, linestyle="--", linewidth=1)
    axes.set(xlabel="sample", ylabel="LSB", ylim=(-1.15 * design.error_bound, 1.15 * design.error_bound))
    return _svg(axes, "error")


def _outline(values: Floats) -> tuple[Array, Floats]:
    """A long curve as the least and the greatest value of each short stretch."""
    if len(values) <= MAX_POINTS:
        return np.arange(len(values)), values
    starts = np.linspace(0, len(values), MAX_POINTS // 2, endpoint=False).astype(int)
    return starts.repeat(2), np.c_[np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)].ravel()
