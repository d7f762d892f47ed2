"""The report's charts, as inline SVG."""

from __future__ import annotations

import io
import re
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from posreal.base.arrays import Array, Complexes, Floats
from posreal.base.tolerances import SIGNIFICANT, TINY
from posreal.datapath.design import Design
from posreal.realizations.methods.constructions.ring import least_size, roots_of_unity

from .curves import MAX_CURVE_POINTS, Errors, Followed, InFrequency, InTime, Strided, can_be_followed
from .summary import pole_in_words
from .tuning import RangeCurves, range_curves

EXACT_COLOR = "#2563eb"
CORE_COLOR = "#ea580c"
BOUND_COLOR = "#dc2626"
MUTED_COLOR = "#94a3b8"
STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "posreal",
    "font.size": 9,
    "axes.edgecolor": MUTED_COLOR,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "#e8edf3",
    "legend.frameon": False,
    "xtick.color": "#475569",
    "ytick.color": "#475569",
}
MAX_DECADE_TICKS = 8

# The poles. Polygons are sought only for the slowest pairs, and only the largest are drawn.
MAX_PAIRS = 32
MAX_POLYGONS = 6
CIRCLE_SIDES = 360  # a polygon with this many looks round
CIRCLE_CROWDING = 4  # how strongly the circle's points gather at z = 1, where a close-up would show corners
CLOSE_UP_REACH = 0.45  # from z = 1
POLE_STYLE = {"color": CORE_COLOR, "markersize": 7, "markeredgewidth": 1.6}
# Poles nearer to z = 1 than this are shown by their distance from it.
SLOW_DISTANCE = 1e-3
MAX_NAMED_POLES = 3
FARTHEST = 2  # of all points in the unit circle, from z = 1

# The frequency response.
DECIBELS_PER_BIT = 6
DECIBELS_BELOW_LSB = 45  # where the chart ends

ERROR_HEADROOM = 1.15


def draw_charts(design: Design) -> dict[str, str]:
    """By the names in `page.CAPTIONS`: the poles unless all are 0, the responses in time and frequency, the error."""
    charts = {}
    poles = np.unique(design.system.poles)
    distances = abs(1 - poles)
    sizes = _ring_sizes(poles.tolist()) if design.positive else []
    with matplotlib.rc_context(STYLE):
        if design.tunable:
            charts["range"] = _range_chart(design, range_curves(design))
        if design.system.stable and distances.min(initial=1) < SLOW_DISTANCE:
            charts["slow-poles"] = _slow_poles_chart(poles[poles != 0], sizes)
        elif poles.any():
            charts["poles"] = _poles_chart(poles, sizes)

        curves: Followed | Strided
        if can_be_followed(design):
            curves = Followed(design)
            in_time = curves.in_time()
            charts["step" if in_time.is_step else "impulse"] = _time_chart(design, in_time)
            charts["error"] = _error_chart(design, curves.errors())
        else:
            curves = Strided(design)
            charts["strided-step"] = _time_chart(design, curves.in_time())
            charts["strided-error"] = _error_chart(design, curves.errors())
        if design.system.stable:
            charts["frequency"] = _frequency_chart(design, curves.in_frequency())
    return charts


def _new_axes() -> Any:
    return Figure(figsize=(5.2, 3.5)).add_axes((0.16, 0.14, 0.81, 0.76))


def _inline_svg(axes: Any, name: str) -> str:
    """The finished chart, as an element that can share a page with others."""
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0.3, columnspacing=1.2, handlelength=1.4
    )
    file = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    FigureCanvasSVG(axes.figure).print_svg(file, metadata=no_metadata)  # type: ignore[no-untyped-call]
    # Of the file's prologue and opening tag, keep only the view box.
    opening = rf'<svg class="chart" role="img" aria-label="{name}" \1>'
    svg = re.sub(r'(?s)\A.*?<svg[^>]*?(viewBox="[^"]*")[^>]*>', opening, file.getvalue())
    # Its style sheet would reach the whole page.
    svg = re.sub(r"(?s)<style.*?</style>", "", svg)
    # Its ids would collide with those of the other charts. Only those of markers and clip paths are needed.
    svg = re.sub(r' id="\w+[_.]\w*\d+"', "", svg)
    return re.sub(r'(id="|#)([mp][0-9a-f]{10})', rf"\1{name}-\2", svg)


def _poles_chart(poles: Complexes, sizes: list[int]) -> str:
    """With a polygon for each of the `sizes` of ring."""
    axes = _new_axes()
    crowded = np.sinh(np.linspace(-CIRCLE_CROWDING, CIRCLE_CROWDING, CIRCLE_SIDES + 1))
    circle = np.exp(1j * np.pi * crowded / np.sinh(CIRCLE_CROWDING))
    axes.plot(circle.real, circle.imag, color=MUTED_COLOR, linewidth=1)

    polygon_style = {"facecolor": (EXACT_COLOR, 0.04), "edgecolor": (EXACT_COLOR, 0.5), "linewidth": 0.8}
    for size in sizes:
        corners = roots_of_unity(min(size, CIRCLE_SIDES))
        label = f"{', '.join(map(str, sizes))} sides" if size == sizes[0] else None
        axes.fill(corners.real, corners.imag, label=label, **polygon_style)

    axes.plot(poles.real, poles.imag, "x", label="poles", **POLE_STYLE)
    reach = 1.3 * abs(poles - 1).max(initial=0)
    if poles.imag.any() and reach < CLOSE_UP_REACH:  # a narrow filter's poles crowd at z = 1
        axes.set(xlim=(1 - 2.3 * reach, 1 + 0.8 * reach), ylim=(-reach, reach))
    else:
        axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="real part", ylabel="imaginary part")
    return _inline_svg(axes, "poles")


def _slow_poles_chart(poles: Complexes, sizes: list[int]) -> str:
    """The poles as seen from z = 1. There the side of a polygon that ends in z = 1 is a level line."""
    axes = _new_axes()
    distances = abs(1 - poles)
    directions = np.degrees(-np.angle(1 - poles))
    nearest = distances.min() / 10
    reach = np.geomspace(nearest, FARTHEST, CIRCLE_SIDES)
    circle = np.degrees(np.arccos(np.minimum(reach / FARTHEST, 1)))
    axes.plot(np.r_[reach, reach[::-1]], np.r_[circle, -circle[::-1]], color=MUTED_COLOR, label="unit circle")

    for size in sizes:
        side = 1 - roots_of_unity(size)[1]
        direction = abs(np.degrees(np.angle(side)))
        label = f"{', '.join(map(str, sizes))} sides" if size == sizes[0] else None
        axes.hlines([-direction, direction], nearest, abs(side), color=(EXACT_COLOR, 0.5), linewidth=0.8, label=label)

    axes.plot(distances, directions, "x", label="poles", **POLE_STYLE)
    upper = [place for place in np.argsort(distances) if poles[place].imag >= 0]
    names = dict.fromkeys(pole_in_words(poles[place]) for place in upper)
    axes.text(0.03, 0.09, "\n".join(list(names)[:MAX_NAMED_POLES]), transform=axes.transAxes, color=CORE_COLOR)
    _make_logarithmic(axes)
    axes.set(xlabel="distance from z = 1", ylabel="direction, degrees", yticks=range(-90, 91, 45))
    return _inline_svg(axes, "poles")


def _ring_sizes(poles: list[complex]) -> list[int]:
    """The sizes of the least rings that hold the stable complex pairs."""
    pairs = [pole for pole in poles if min(pole.imag, 1 - abs(pole)) > SIGNIFICANT * abs(1 - pole)]
    slowest = sorted(pairs, key=abs)[-MAX_PAIRS:]
    sizes = {least_size(pole) for pole in slowest}
    return sorted(sizes)[-MAX_POLYGONS:]


def _make_logarithmic(axes: Any) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.locator_params("x", numticks=MAX_DECADE_TICKS)
    axes.minorticks_off()


def _time_chart(design: Design, curves: InTime) -> str:
    axes = _new_axes()
    for lane in range(curves.exact.shape[1]):
        (curve,) = axes.plot(*_outline(curves.exact_times, curves.exact[:, lane]), color=EXACT_COLOR, linewidth=1.3)
        (marks,) = axes.plot(curves.core_times, curves.core[:, lane], ".", color=CORE_COLOR, markersize=3.5)
        if lane == 0:
            curve.set_label("exact filter")
            marks.set_label("core")
    axes.set(xlabel=_sample_label(design), ylabel="output code")
    return _inline_svg(axes, "time")


def _sample_label(design: Design) -> str:
    label = "input sample" if design.decimate > 1 else "sample"
    return f"{label}, at {design.system.fs:g} Hz" if design.system.fs else label


def _frequency_chart(design: Design, curves: InFrequency) -> str:
    rate = design.system.fs or 1
    peak_decibels = 20 * np.log10(curves.exact.max() or 1)
    lowest_decibels = peak_decibels - DECIBELS_PER_BIT * design.output.bits - DECIBELS_BELOW_LSB
    axes = _new_axes()

    def plot(gains: Floats, label: str, **style: Any) -> None:
        decibels = np.maximum(20 * np.log10(gains + TINY), lowest_decibels - DECIBELS_PER_BIT)
        lines = axes.plot(curves.frequencies * rate, decibels, **style)
        lines[0].set_label(label)

    plot(curves.exact, "exact filter", color=EXACT_COLOR, linewidth=2.2)
    plot(curves.core, "core", color=CORE_COLOR, linewidth=1, linestyle=(0, (4, 3)))
    plot(curves.difference, "difference", color=MUTED_COLOR, linewidth=1)
    # What is lower leaves the chart, and does not seem to level off.
    axes.set_ylim(bottom=max(axes.get_ylim()[0], lowest_decibels))
    folding = 1 / (2 * design.decimate)
    if design.decimate > 1 and curves.frequencies[0] <= folding <= curves.frequencies[-1]:
        axes.axvline(folding * rate, color=BOUND_COLOR, linestyle=":", linewidth=1, label="half the output rate")
    if curves.is_logarithmic:
        _make_logarithmic(axes)
    unit = "Hz" if design.system.fs else "cycles a sample"
    axes.set(xlabel=f"frequency, {unit}", ylabel="gain, dB")
    return _inline_svg(axes, "frequency")


def _range_chart(design: Design, curves: RangeCurves) -> str:
    rate = design.system.fs or 1
    axes = _new_axes()
    kinds = ((curves.between, "between them", MUTED_COLOR, 1), (curves.given, "built for", EXACT_COLOR, 1.6))
    for gains, label, color, width in kinds:
        for number, gain in enumerate(gains):
            decibels = 20 * np.log10(gain + TINY)
            axes.plot(
                curves.frequencies * rate, decibels, color=color, linewidth=width, label=None if number else label
            )
    peak_decibels = 20 * np.log10(max(gain.max() for gain in curves.given) or 1)
    axes.set_ylim(peak_decibels - DECIBELS_PER_BIT * design.input.bits, peak_decibels + DECIBELS_PER_BIT)
    if curves.is_logarithmic:
        _make_logarithmic(axes)
    axes.set(xlabel=f"frequency, {'Hz' if design.system.fs else 'cycles a sample'}", ylabel="gain, dB")
    return _inline_svg(axes, "range")


def _error_chart(design: Design, curve: Errors) -> str:
    bound = design.error_bound
    axes = _new_axes()
    axes.plot(
        *_outline(*curve), color=CORE_COLOR, linewidth=0.6, label=f"error, at worst {abs(curve.errors).max():.3f}"
    )
    axes.axhline(bound, color=BOUND_COLOR, linestyle="--", linewidth=1, label=f"bound, {bound:g}")
    axes.axhline(-bound, color=BOUND_COLOR, linestyle="--", linewidth=1)
    axes.set(xlabel=_sample_label(design), ylabel="LSB", ylim=(-ERROR_HEADROOM * bound, ERROR_HEADROOM * bound))
    return _inline_svg(axes, "error")


def _outline(times: Array, values: Floats) -> tuple[Array, Floats]:
    """The x and y of a curve. A long one becomes the least and the greatest value of each short stretch."""
    if len(values) <= MAX_CURVE_POINTS:
        return times, values
    starts = np.linspace(0, len(values), MAX_CURVE_POINTS // 2, endpoint=False).astype(int)
    least = np.minimum.reduceat(values, starts)
    greatest = np.maximum.reduceat(values, starts)
    return times[starts].repeat(2), np.column_stack([least, greatest]).ravel()
