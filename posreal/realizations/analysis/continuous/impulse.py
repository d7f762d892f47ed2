"""The impulse response on a grid that follows every pole, from the fastest transient until one pole is left.

The grid goes octave by octave in time, and is even within each octave.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from posreal.base.arrays import Complexes, Floats

from .coordinates import Cascade

# The first sample's time, as a part of the shortest time constant.
FIRST_SAMPLE = 1e-3
SAMPLES_PER_OCTAVE = 32
RADIANS_PER_SAMPLE = 0.2
MAX_NUMBERS_PER_OCTAVE = 2**20

# A pole's term is gone after this many time constants, and some more for each pole, since a repeated pole lingers.
LIFETIME = 80
LIFETIME_PER_POLE = 8
# A repeated dominant pole gives a polynomial in t, which settles slowly. It is followed for this many more octaves,
# as long as its highest power grows by no more than that many bits.
POLYNOMIAL_OCTAVES = 20
POLYNOMIAL_BITS = 300

# So many of the lowest dips are searched for their minimum, among those whose margin is this near to 0.
REFINED_DIPS = 6
NEAR_ZERO = 0.1
# The search zooms in this many times, each time by a factor of 2^ZOOM_DOUBLINGS.
ZOOMS = 7
ZOOM_DOUBLINGS = 4


@dataclass(frozen=True, eq=False)
class SampledImpulse:
    """g(t) = h(t) exp(-origin t), for one output with the impulse response h."""

    times: Floats
    values: Floats
    slopes: Floats
    envelope: Floats  # the summed size of the terms in each value, to which its error is proportional
    complete: bool  # false if an oscillation outlasts the grid

    @property
    def margins(self) -> Floats:
        """Each value as a part of its envelope."""
        return np.divide(self.values, self.envelope, out=np.ones_like(self.values), where=self.envelope > 0)


def sample_impulse(form: Cascade) -> SampledImpulse:
    """The response of the first output, with extra samples where it may cross zero between two others."""
    times, states, complete = _states_on_grid(form)
    coarse = _observed(form, times, states, complete)
    for dip in _lowest_dips(coarse):
        delays, near_states = _around_dip(form, states[dip], times[dip + 1] - times[dip])
        times = np.r_[times, times[dip] + delays]
        states = np.r_[states, near_states]
    by_time = np.argsort(times, kind="stable")
    return _observed(form, times[by_time], states[by_time], complete)


def _observed(form: Cascade, times: Floats, states: Complexes, complete: bool) -> SampledImpulse:
    taps = form.C[0]
    return SampledImpulse(
        times=times,
        values=(states @ taps).real,
        slopes=_slopes(form, states),
        envelope=abs(states) @ abs(taps),
        complete=complete,
    )


def _slopes(form: Cascade, states: Complexes) -> Floats:
    return np.asarray((states @ (form.C[0] @ form.A)).real)


def _lowest_dips(response: SampledImpulse) -> list[int]:
    """The samples just before the lowest minima."""
    turns_up = (response.slopes[:-1] < 0) & (response.slopes[1:] > 0)
    is_near_zero = abs(response.margins[:-1]) < NEAR_ZERO
    dips = np.flatnonzero(turns_up & is_near_zero)
    lowest_first = dips[np.argsort(response.margins[dips])]
    return [int(dip) for dip in lowest_first[:REFINED_DIPS]]


def _states_on_grid(form: Cascade) -> tuple[Floats, Complexes, bool]:
    """The times, the states at those times, and whether they reach the end."""
    poles = form.poles
    lifetime = LIFETIME + LIFETIME_PER_POLE * len(poles)
    now, end = _time_span(form, lifetime)
    times = [np.array([now])]
    states = [(_transition(form, now) @ form.start)[None]]
    while now < end:
        # The next octave lasts as long as all the time so far.
        is_alive = poles.real * now > -lifetime
        frequency = abs(poles.imag[is_alive]).max(initial=0)
        needed = max(SAMPLES_PER_OCTAVE, frequency * now / RADIANS_PER_SAMPLE)
        if needed * len(poles) > MAX_NUMBERS_PER_OCTAVE:
            break
        doublings = math.ceil(math.log2(needed))
        step = now / 2**doublings
        times.append(now + step * np.arange(1, 2**doublings + 1))
        states.append(_stepped(form, states[-1][-1], step, doublings))
        now *= 2
    return np.concatenate(times), np.concatenate(states), now >= end


def _time_span(form: Cascade, lifetime: int) -> tuple[float, float]:
    """A time before anything has happened, and one by which only the dominant pole is left."""
    poles = form.poles
    links = np.diag(form.A, -1)
    rates = np.r_[abs(poles[poles != 0]), abs(links)]
    if len(rates) == 0:
        rates = np.ones(1)
    decays = -poles.real[poles.real < 0]
    end = lifetime / min(rates.min(), decays.min(initial=math.inf))
    if (poles == 0).sum() > 1:
        end *= 2.0 ** min(POLYNOMIAL_OCTAVES, POLYNOMIAL_BITS // len(poles))
    return FIRST_SAMPLE / rates.max(), end


def _transition(form: Cascade, duration: float) -> Complexes:
    """The matrix that moves a state on by this long."""
    from scipy.linalg import expm  # slow to import, and no discrete filter needs it here

    return np.asarray(expm(form.A * duration))


def _stepped(form: Cascade, state: Complexes, step: float, doublings: int) -> Complexes:
    """The states after 1, 2, ... 2^doublings steps."""
    advance = _transition(form, step).T
    states = (state @ advance)[None]
    for _ in range(doublings):
        states = np.r_[states, states @ advance]
        advance = advance @ advance
    return np.asarray(states)


def _around_dip(form: Cascade, state: Complexes, span: float) -> tuple[Floats, Complexes]:
    """Delays and states that close in on the minimum within `span` after `state`."""
    count = 2**ZOOM_DOUBLINGS
    all_delays = []
    all_states = []
    start = 0.0
    step = span
    for _ in range(ZOOMS):
        step /= count
        delays = start + step * np.arange(1, count + 1)
        states = _stepped(form, state, step, ZOOM_DOUBLINGS)
        all_delays.append(delays)
        all_states.append(states)
        # The next zoom starts from the last sample before the response first stops falling.
        still_falling = int(np.logical_and.accumulate(_slopes(form, states) < 0).sum())
        if still_falling:
            state = states[still_falling - 1]
            start = delays[still_falling - 1]
    return np.concatenate(all_delays), np.concatenate(all_states)
