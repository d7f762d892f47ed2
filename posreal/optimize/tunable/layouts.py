"""The parts that a tunable core needs for some filters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest

from posreal.base.errors import NotFoundError
from posreal.datapath.tuning import Layout
from posreal.systems.transfer import pole_text

from .anatomy import MAX_POLES, Anatomy
from .fitting import MOST_FEEDBACK, by_ringing, taps_for, weights_for
from .rings import damping, is_within_pace, ring_for

MAX_TAPS = 4096
MAX_RING = 128
# A ring is made large enough for this, which is below `MOST_FEEDBACK` so that the filters in between fit too.
USUAL_FEEDBACK = 0.8
# The taps cancel a ring's slowest mode, but a switch shows what is left of it. So it is kept within this many times
# the time constant of the pair, where any size can do so.
HIDDEN_SLOWNESS = 4
# Side by side the parts need smaller taps, but cannot share a pole. Taps that miss more than so many
# times the tolerance have met one.
MOST_MISSED = 4
# The poles that a ring must hold between those of two filters.
POLES_BETWEEN = 16


def layout_for(filters: Sequence[Anatomy], *, is_serial: bool) -> Layout:
    windows = [anatomy.windows for anatomy in filters]
    most_windows = max((len(found[0]) for found in windows if found), default=0)
    if all(windows) and most_windows:
        return Layout(windows=most_windows)

    _check_size(filters)
    delays = {anatomy.all_pole_delay for anatomy in filters}
    most_lags = max(len(anatomy.lag_gaps) for anatomy in filters)
    # A serial core has no new value to read until the sample is finished.
    if len(delays) == 1 and most_lags and not is_serial:
        (delay,) = delays
        if delay is not None:
            return Layout(delays=delay, lags=most_lags, all_pole=True)

    rings = tuple(_ring_size(gaps) for gaps in zip_longest(*(by_ringing(anatomy.ring_gaps) for anatomy in filters)))
    lags = max(len(anatomy.lag_gaps) - (len(rings) - len(anatomy.ring_gaps)) for anatomy in filters)
    in_series = Layout(delays=max(anatomy.delays for anatomy in filters), lags=max(lags, 0), rings=rings)
    if not rings:
        return in_series
    return min((in_series, replace(in_series, in_series=False)), key=lambda layout: _merit(layout, filters))


def _check_size(filters: Sequence[Anatomy]) -> None:
    taps = max(anatomy.ratio.degree + 1 for anatomy in filters)
    poles = max(anatomy.feedback_order for anatomy in filters)
    if taps > MAX_TAPS:
        raise NotFoundError(
            f"a tunable core holds up to {MAX_TAPS:,} taps, and a filter has {taps:,}. Only moving sums may be "
            "longer, if all the filters are such"
        )
    if poles > MAX_POLES:
        raise NotFoundError(f"a tunable core holds up to {MAX_POLES} poles away from 0, and a filter has {poles:,}")


def _ring_size(gaps: Sequence[complex | None]) -> int:
    held = [gap for gap in gaps if gap is not None]
    between = [gap for first, second in pairwise(held) for gap in _gaps_between(first, second)]
    sizes = _sizes_that_hold(held + between) or _sizes_that_hold(held)
    if sizes:
        near_sizes = (size for size in sizes if size <= 2 * sizes[0])
        return next((size for size in near_sizes if all(_is_quick(gap, size) for gap in held)), sizes[0])
    raise NotFoundError(
        f"the pole {pole_text(1 - by_ringing(held)[0])} rings too much for a tunable core: it needs a ring of over "
        f"{MAX_RING} states. Build a fixed core for each filter"
    )


def _sizes_that_hold(gaps: Sequence[complex]) -> list[int]:
    return [size for size in range(1, MAX_RING + 1) if all(ring_for(gap, size, USUAL_FEEDBACK) for gap in gaps)]


def _gaps_between(first: complex, second: complex) -> list[complex]:
    """As a pair moves with the cutoff under the bilinear map. A negative pole is held all the way anyhow."""
    if not (first.imag and second.imag):
        return []
    start, end = (gap / (2 - gap) for gap in (first, second))
    analog = (start * (end / start) ** (step / POLES_BETWEEN) for step in range(1, POLES_BETWEEN))
    return [2 * pole / (1 + pole) for pole in analog]


def _is_quick(gap: complex, size: int) -> bool:
    ring = ring_for(gap, size, MOST_FEEDBACK)
    return ring is not None and is_within_pace(ring, size, damping(gap) / HIDDEN_SLOWNESS)


def _merit(layout: Layout, filters: Sequence[Anatomy]) -> tuple[float, float]:
    """A sort key: first how well the taps can fit, and then how small they are."""
    fits = [taps_for(anatomy, layout, weights_for(anatomy, layout).values) for anatomy in filters]
    return max(MOST_MISSED * filters[0].tolerance, *(missed for _, missed in fits)), max(
        abs(taps).sum() for taps, _ in fits
    )
