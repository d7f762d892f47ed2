"""Windows in taps that were rounded: guess the windows and the places of the other factor's taps, then fit those."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from posreal.base.arrays import Array, Floats
from posreal.base.tolerances import MANY_ROUNDINGS

from .window_search import Lengths, Taps, sparsest_quotients

# How far a tap may be off, as a part of the largest. Too little misses the windows and too much swamps the other
# factor, so each is tried: doubles, products of many rounded sections, nine digits, float32, and six or five digits.
NOISE_LEVELS = (MANY_ROUNDINGS, 1e-12, 1e-10, 6e-9, 2e-7, 6e-6, 6e-5)
# Errors seldom all reach their level, so one this far above the tolerance is still worth trying.
NOISE_HEADROOM = 30
# Least squares refines at most this many taps of the other factor.
MAX_FITTED_TAPS = 48
# The largest CIC filter, and the longest compensation filter after it, that are guessed from the length alone.
MAX_GUESSED_STAGES = 8
MAX_GUESSED_TAPS = 15


@dataclass(frozen=True, eq=False)
class Fit:
    """Each entry's taps are nearly its quotient times the windows."""

    lengths: Lengths
    quotients: list[Floats]

    @property
    def terms(self) -> int:
        """The number of nonzero taps that are left."""
        return sum(int(np.count_nonzero(quotient)) for quotient in self.quotients)


def fits(entries: Sequence[Floats], tolerance: float) -> Iterator[Fit]:
    """Proposals, of which the caller must check the error. No entry starts or ends with 0."""
    levels = [noise for noise in NOISE_LEVELS if noise <= NOISE_HEADROOM * tolerance]
    if not levels:
        return
    yield from _cic_fits(entries, levels[-1], gaps=0)
    for noise in levels:
        fit = _fit_by_division(entries, noise)
        if fit.lengths:
            yield fit
    for gaps in range(1, MAX_GUESSED_TAPS):
        yield from _cic_fits(entries, levels[-1], gaps)


def times_windows(taps: Floats, lengths: Lengths) -> Floats:
    """The taps convolved with each window."""
    for length in lengths:
        gap = np.zeros(length)
        taps = np.cumsum(np.r_[taps, gap] - np.r_[gap, taps])[:-1]
    return taps


def _fit_by_division(entries: Sequence[Floats], noise: float) -> Fit:
    """Divide as for exact taps, and count as 0 whatever the noise explains."""
    starts = []
    trimmed = []
    for entry in entries:
        taps = Taps.rounded(entry, noise)
        places = np.flatnonzero(taps.nonzero)
        starts.append(places[0])
        trimmed.append(taps[places[0] : places[-1] + 1])
    lengths, divided = sparsest_quotients(trimmed)
    if not lengths:
        return Fit((), list(entries))

    quotients = []
    for entry, start, taps in zip(entries, starts, divided, strict=True):
        places = start + np.flatnonzero(taps.nonzero)
        if len(places) <= MAX_FITTED_TAPS:
            quotients.append(_least_squares(entry, lengths, places))
        else:
            quotient = np.zeros(_quotient_size(entry, lengths))
            quotient[places] = taps.values[taps.nonzero]
            quotients.append(quotient)
    return Fit(lengths, quotients)


def _cic_fits(entries: Sequence[Floats], noise: float, gaps: int) -> Iterator[Fit]:
    """K windows of one length N, times `gaps` + 1 taps that are 1 or N apart.

    Division magnifies the noise about N^(K-1) times, which can swamp it. But few such filters have the right size.
    """
    size = len(entries[0])
    if any(len(entry) != size for entry in entries):
        return
    taps = Taps.rounded(entries[0], noise)
    for stages in range(MAX_GUESSED_STAGES, 1, -1):
        # size - 1 = stages * (length - 1) + gaps * spacing
        length_if_adjacent = (size - 1 + stages - gaps) // stages
        length_if_spread = (size - 1 + stages) // (stages + gaps)
        guesses = {length_if_spread: length_if_spread, length_if_adjacent: 1}
        for length, spacing in guesses.items():
            has_size = stages * (length - 1) + gaps * spacing == size - 1
            if has_size and length > MAX_GUESSED_TAPS and taps.has_window(length):
                lengths = (length,) * stages
                places = spacing * np.arange(gaps + 1)
                yield Fit(lengths, [_least_squares(entry, lengths, places) for entry in entries])


def _quotient_size(entry: Floats, lengths: Lengths) -> int:
    return len(entry) - sum(length - 1 for length in lengths)


def _least_squares(entry: Floats, lengths: Lengths, places: Array) -> Floats:
    """The best quotient that is 0 outside these places."""
    windows = times_windows(np.ones(1), lengths)
    shifted = np.zeros((len(places), len(entry)))
    for row, place in zip(shifted, places, strict=True):
        row[place : place + len(windows)] = windows
    quotient = np.zeros(_quotient_size(entry, lengths))
    quotient[places] = np.linalg.lstsq(shifted.T, entry, rcond=MANY_ROUNDINGS)[0]
    return quotient
