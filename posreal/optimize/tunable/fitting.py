"""The weights and the taps with which the parts of a tunable core are a given filter, as real numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posreal.base.arrays import Complexes, Floats
from posreal.datapath.tuning import Layout
from posreal.systems.transfer import pole_text

from .anatomy import Anatomy
from .rings import Ring, damping, pole_shift, ring_for

# A ring that feeds back more than this needs large taps, and takes long to settle after a switch.
MOST_FEEDBACK = 0.875
# A part that no pole needs follows its feed at once.
IDLE = 1.0

# The frequencies at which the taps are fitted: evenly spaced, and evenly in their logarithm down to the slowest pole.
POINTS_FOR_A_TAP = 2
POINTS_IN_A_DECADE = 16
BELOW_SLOWEST = 1e-3
ACROSS_RESONANCE = np.linspace(-3, 3, 13)  # in half-widths from its top
# Many sets of taps fit almost equally well. For smaller ones, the fit gives up about this part of its tolerance.
SMALLNESS = 0.1


class Misfit(Exception):
    """Says what of a filter a core cannot hold."""


class Weights(NamedTuple):
    """For the lags, and then for each ring its weight and its feedback."""

    values: list[float]
    sensitivity: float  # the poles' movement against their damping, in all, for each unit by which the weights are off


def weights_for(anatomy: Anatomy, layout: Layout) -> Weights:
    _check_order(anatomy, layout)
    rings = _rings_for(anatomy.ring_gaps, layout.rings)
    sensitivity = 0.0
    for size, (gap, ring) in ((layout.rings[place], held) for place, held in rings.items()):
        sensitivity += 2 * pole_shift(gap, size, ring) / damping(gap)

    lags = anatomy.lag_gaps
    sensitivity += sum(1 / gap for gap in lags)
    spare_rings = len(layout.rings) - len(rings)
    if len(lags) > layout.lags + spare_rings:
        raise Misfit(f"it has {len(lags)} positive real poles, and the core holds {layout.lags + spare_rings}")
    own, beyond = lags[: layout.lags], lags[layout.lags :]
    values = [*own, *[IDLE] * (layout.lags - len(own))]
    for place in range(len(layout.rings)):
        # Without feedback, a ring is a chain of lags.
        values += rings[place][1] if place in rings else Ring(beyond.pop() if beyond else IDLE, 0.0)
    return Weights(values, sensitivity)


def _check_order(anatomy: Anatomy, layout: Layout) -> None:
    most_poles = layout.lags + 2 * len(layout.rings)
    if anatomy.feedback_order > most_poles:
        raise Misfit(f"it has {anatomy.feedback_order} poles away from 0, and the core holds {most_poles or 'none'}")
    if layout.all_pole:
        if anatomy.all_pole_delay is None:
            raise Misfit("it has zeros, or poles that are not positive, and the core is one-pole smoothers in series")
        if anatomy.all_pole_delay != layout.delays:
            raise Misfit(f"its delay is {anatomy.all_pole_delay} samples, and the core's is {layout.delays}")
        return
    # In series, an idle lag is one more delay.
    spare_lags = max(0, layout.lags - len(anatomy.lag_gaps)) if layout.in_series else 0
    if anatomy.delays > layout.delays + spare_lags:
        most = anatomy.feedback_order + layout.delays + spare_lags + 1
        raise Misfit(f"it has {anatomy.ratio.degree + 1:,} taps, and the core holds {most:,}")


def by_ringing(gaps: Sequence[complex]) -> list[complex]:
    """The least damped first, and so negative poles last."""
    return sorted(gaps, key=lambda gap: abs(gap.imag) / damping(gap), reverse=True)


def _rings_for(gaps: Sequence[complex], sizes: Sequence[int]) -> dict[int, tuple[complex, Ring]]:
    """By the place of each ring that is used. The rings are in the order of `by_ringing`."""
    if len(gaps) > len(sizes):
        raise Misfit(f"it has {len(gaps)} complex pairs or negative poles, and the core holds {len(sizes) or 'none'}")
    rings: dict[int, tuple[complex, Ring]] = {}
    for gap in by_ringing(gaps):
        trials = ((place, ring_for(gap, size, MOST_FEEDBACK)) for place, size in enumerate(sizes) if place not in rings)
        place, ring = next(((place, ring) for place, ring in trials if ring), (0, None))
        if ring is None:
            raise Misfit(f"its pole {pole_text(1 - gap)} rings more than the core's poles can")
        rings[place] = gap, ring
    return rings


def taps_for(anatomy: Anatomy, layout: Layout, weights: Sequence[float]) -> tuple[Floats, float]:
    """On the input and on each state, by least squares. Then comes the part of the filter's peak that they miss."""
    if layout.all_pole:
        return np.array([anatomy.dc_gain]), 0.0
    if not (layout.lags or layout.rings):
        return anatomy.ratio.impulse(layout.delays + 1), 0.0
    points = _points(anatomy, layout, weights)
    wanted = anatomy.ratio.response(points, "z")
    responses = _responses(layout, weights, points)
    sources = responses.shape[1]
    penalty = SMALLNESS * anatomy.tolerance * math.sqrt(len(points)) * np.eye(sources)
    stacked = np.vstack([responses.real, responses.imag, penalty])
    taps = np.linalg.lstsq(stacked, np.r_[wanted.real, wanted.imag, np.zeros(sources)], rcond=0)[0]
    return np.asarray(taps, float), float(abs(responses @ taps - wanted).max() / (abs(wanted).max() or 1))


def _points(anatomy: Anatomy, layout: Layout, weights: Sequence[float]) -> Complexes:
    states = layout.delays + layout.lags + sum(layout.rings) + len(layout.rings)
    rates = [*weights[: layout.lags], *weights[layout.lags :: 2]]
    lowest = BELOW_SLOWEST * min(rates)
    decades = math.log10(math.pi / lowest)
    angles = [
        np.linspace(0, math.pi, POINTS_FOR_A_TAP * (states + 1)),
        np.geomspace(lowest, math.pi, math.ceil(decades * max(POINTS_IN_A_DECADE, sum(layout.rings)))),
    ]
    angles += [np.angle(1 - gap) + damping(gap) * ACROSS_RESONANCE for gap in anatomy.ring_gaps]
    return np.asarray(np.exp(1j * np.concatenate(angles)))


def _responses(layout: Layout, weights: Sequence[float], points: Complexes) -> Complexes:
    """[point][source], in the order of the taps."""
    columns = [points**-age for age in range(layout.delays + 1)]
    feed = columns[-1] if layout.in_series else columns[0]
    lagged = feed
    for weight in weights[: layout.lags]:
        lagged = lagged * weight / (points - 1 + weight)
        columns.append(lagged)
    if layout.in_series:
        feed = lagged
    for size, weight, feedback in zip(
        layout.rings, weights[layout.lags :: 2], weights[layout.lags + 1 :: 2], strict=True
    ):
        lag = weight / (points - 1 + weight)
        mixed = feed * (1 - feedback) / (points - feedback * lag**size)
        columns += [mixed * lag**count for count in range(size + 1)]
        if layout.in_series:
            feed = mixed
    return np.array(columns).T
