"""The report's charts, as inline SVG."""

from __future__ import annotations

import io
import math
import re
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from posreal.base.arrays import Array, Floats
from posreal.base.tolerances import SIGNIFICANT, TINY
from posreal.datapath.design import Design
from posreal.datapath.linear import Linear
from posreal.datapath.reference import Reference
from posreal.datapath.response import respond
from posreal.datapath.stimuli import runs_for
from posreal.realizations.methods.constructions.ring import least_size, roots_of_unity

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
MAX_CURVE_POINTS = 700
MAX_OUTPUTS = 4

# The poles. Polygons are sought only for the slowest pairs, and only the largest are drawn.
MAX_PAIRS = 32
MAX_POLYGONS = 6
CIRCLE_SIDES = 360  # a polygon with this many looks round
CIRCLE_CROWDING = 4  # how strongly the circle's points gather at z = 1, where a close-up would show corners
CLOSE_UP_REACH = 0.45  # from z = 1

# The impulse response.
MAX_IMPULSE_SAMPLES = 40_000
MAX_DOTS = 160
INVISIBLE_TAIL = 1 / 500  # of the whole response
SAMPLES_AFTER_TAIL = 4

# The frequency response.
NEGLIGIBLE_CODES = 1e-3  # the core's impulse response is followed until the rest moves no output by this much
LEAST_FFT_BITS = 12
DECIBELS_PER_BIT = 6
DECIBELS_BELOW_LSB = 45  # where the chart ends

# The error.
MAX_ERROR_SAMPLES = 4000
ERROR_HEADROOM = 1.15


def draw_charts(design: Design) -> dict[str, str]:
    """By name: poles, impulse, error and, for a stable filter, frequency."""
    reference = Reference(design)
    with matplotlib.rc_context(STYLE):
        charts = {
            "poles": _poles_chart(design),
            "impulse": _impulse_chart(design, reference),
            "error": _error_chart(design, reference),
        }
        if design.system.stable:
            charts["frequency"] = _frequency_chart(design, reference)
    return charts


def _new_axes() -> Any:
    return Figure(figsize=(5.2, 3.5)).add_axes((0.16, 0.14, 0.81, 0.76))


def _inline_svg(axes: Any, name: str) -> str:
    """The finished chart, as an element that can share a page with others."""
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0.3, columnspacing=1.2, handlelength=1.4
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


def _poles_chart(design: Design) -> str:
    axes = _new_axes()
    crowded = np.sinh(np.linspace(-CIRCLE_CROWDING, CIRCLE_CROWDING, CIRCLE_SIDES + 1))
    circle = np.exp(1j * np.pi * crowded / np.sinh(CIRCLE_CROWDING))
    axes.plot(circle.real, circle.imag, color=MUTED_COLOR, linewidth=1)

    sizes = _ring_sizes(design.system.poles.tolist())
    polygon_style = {"facecolor": (EXACT_COLOR, 0.04), "edgecolor": (EXACT_COLOR, 0.5), "linewidth": 0.8}
    for size in sizes:
        corners = roots_of_unity(min(size, CIRCLE_SIDES))
        label = f"{', '.join(map(str, sizes))} sides" if size == sizes[0] else None
        axes.fill(corners.real, corners.imag, label=label, **polygon_style)

    poles = np.unique(design.system.poles)
    axes.plot(poles.real, poles.imag, "x", color=CORE_COLOR, markersize=7, markeredgewidth=1.6, label="poles")
    reach = 1.3 * abs(poles - 1).max(initial=0)
    if sizes and reach < CLOSE_UP_REACH:  # a narrow filter's poles crowd into the polygons' corner
        axes.set(xlim=(1 - 2.3 * reach, 1 + 0.8 * reach), ylim=(-reach, reach))
    else:
        axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="real part", ylabel="imaginary part")
    return _inline_svg(axes, "poles")


def _ring_sizes(poles: list[complex]) -> list[int]:
    """The sizes of the least rings that hold the stable complex pairs."""
    pairs = [pole for pole in poles if pole.imag > SIGNIFICANT and abs(pole) < 1 - SIGNIFICANT]
    slowest = sorted(pairs, key=abs)[-MAX_PAIRS:]
    sizes = {least_size(pole) for pole in slowest}
    return sorted(sizes)[-MAX_POLYGONS:]


def _impulse_chart(design: Design, reference: Reference) -> str:
    samples = np.zeros((_impulse_length(design, reference), design.input.lanes), np.int64)
    samples[0, 0] = design.input.high or design.input.low
    codes = design.simulate(samples)[: design.horizon]
    exact = codes - reference.errors(samples[: len(codes)], codes)
    dots = np.arange(0, len(codes), math.ceil(len(codes) / MAX_DOTS))
    axes = _new_axes()
    for lane in range(min(design.output.lanes, MAX_OUTPUTS)):
        (curve,) = axes.plot(*_outline(exact[:, lane]), color=EXACT_COLOR, linewidth=1.3)
        (marks,) = axes.plot(dots, codes[dots, lane], ".", color=CORE_COLOR, markersize=3.5)
        if lane == 0:
            curve.set_label("exact filter")
            marks.set_label("core")
    axes.set(xlabel="sample", ylabel="output code")
    return _inline_svg(axes, "impulse")


def _impulse_length(design: Design, reference: Reference) -> int:
    """The horizon, or as many samples as have something to show."""
    if design.horizon:
        length = design.horizon
    else:
        whole_response = abs(reference.impulse).sum() * design.input.high
        visible = reference.settling(INVISIBLE_TAIL * whole_response) + SAMPLES_AFTER_TAIL
        length = max(visible, len(design.system.poles) + 1)
    return int(np.clip(length, 2, MAX_IMPULSE_SAMPLES))


def _frequency_chart(design: Design, reference: Reference) -> str:
    built_impulse = _impulse_as_built(design)
    longest = max(len(built_impulse), len(reference.impulse))
    size = 1 << max(LEAST_FFT_BITS, (2 * longest).bit_length())

    def spectrum(impulse: Floats) -> Array:
        return np.fft.rfft(impulse[:, :MAX_OUTPUTS, 0] * design.output.lsb, size, axis=0)

    exact = spectrum(reference.impulse)
    built = spectrum(built_impulse)
    gain = abs(exact).max(axis=1)
    # A narrow filter does all that matters in the lowest hundredth of the band.
    is_narrow = abs(gain[size // 100 :] - gain[-1]).max() < np.ptp(gain) / 2
    places = np.linspace(0, size // 2, MAX_CURVE_POINTS)
    if is_narrow:
        places = np.geomspace(1, size // 2, MAX_CURVE_POINTS)
    bins = np.unique(places.astype(int))
    frequencies = bins / size * (design.system.fs or 1)
    peak_decibels = 20 * np.log10(gain.max() or 1)
    lowest_decibels = peak_decibels - DECIBELS_PER_BIT * design.output.bits - DECIBELS_BELOW_LSB
    axes = _new_axes()

    def plot(response: Array, label: str, **style: Any) -> None:
        # Each point shows the largest gain up to the next, so that no narrow peak falls between them.
        decibels = 20 * np.log10(np.maximum.reduceat(abs(response), bins) + TINY)
        curves = axes.plot(frequencies, np.maximum(decibels, lowest_decibels), **style)
        curves[0].set_label(label)

    plot(exact, "exact filter", color=EXACT_COLOR, linewidth=2.2)
    plot(built, "core", color=CORE_COLOR, linewidth=1, linestyle=(0, (4, 3)))
    plot(built - exact, "difference", color=MUTED_COLOR, linewidth=1)
    if is_narrow:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    unit = "Hz" if design.system.fs else "cycles a sample"
    axes.set(xlabel=f"frequency, {unit}", ylabel="gain, dB")
    return _inline_svg(axes, "frequency")


def _impulse_as_built(design: Design) -> Floats:
    """The impulse response of the core's own coefficients, without truncation."""
    A, B, C, D, _, _ = Linear.of(design.graph).state_space()
    drive = B @ np.full(B.shape[1], float(design.input.high))
    return respond(A, B, C, D, drive, NEGLIGIBLE_CODES, design.horizon).impulse


def _error_chart(design: Design, reference: Reference) -> str:
    # The first run is an impulse, which has a chart of its own.
    stimuli = runs_for(design, reference)[1].stimuli
    kept = math.ceil(MAX_ERROR_SAMPLES / len(stimuli))
    samples = np.vstack([stimulus[-kept:] for _, stimulus in stimuli])[: design.horizon]
    errors = reference.errors(samples, design.simulate(samples))
    worst_lanes = abs(errors).argmax(axis=1)
    worst = errors[np.arange(len(errors)), worst_lanes]
    bound = design.error_bound
    axes = _new_axes()
    axes.plot(*_outline(worst), color=CORE_COLOR, linewidth=0.6, label=f"error, at worst {abs(worst).max():.3f}")
    axes.axhline(bound, color=BOUND_COLOR, linestyle="--", linewidth=1, label=f"bound, {bound:g}")
    axes.axhline(-bound, color=BOUND_COLOR, linestyle="--", linewidth=1)
    axes.set(xlabel="sample", ylabel="LSB", ylim=(-ERROR_HEADROOM * bound, ERROR_HEADROOM * bound))
    return _inline_svg(axes, "error")


def _outline(values: Floats) -> tuple[Array, Floats]:
    """The x and y of a curve. A long one becomes the least and the greatest value of each short stretch."""
    if len(values) <= MAX_CURVE_POINTS:
        return np.arange(len(values)), values
    starts = np.linspace(0, len(values), MAX_CURVE_POINTS // 2, endpoint=False).astype(int)
    least = np.minimum.reduceat(values, starts)
    greatest = np.maximum.reduceat(values, starts)
    return starts.repeat(2), np.column_stack([least, greatest]).ravel()
