"""The impulse response on a grid that follows every pole, from the fastest transient until one pole is left."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from posreal.base.arrays import Complexes, Floats

from .coordinates import Cascade

SAMPLES_PER_OCTAVE = 32
RADIANS_PER_SAMPLE = 0.2
MAX_NUMBERS_PER_OCTAVE = 2**20
REFINED_DIPS = 6


@dataclass(frozen=True, eq=False)
class Trace:
    """g(t) = h(t) exp(-origin t), for one output."""

    times: Floats
    values: Floats
    slopes: Floats
    envelope: Floats  # the summed size of the terms in each value, to which its error is proportional
    complete: bool  # false if an oscillation outlasts the grid

    @property
    def margins(self) -> Floats:
        """Each value as a part of its envelope."""
        return np.divide(self.values, self.envelope, out=np.ones_like(self.values), where=self.envelope > 0)


def trace(form: Cascade) -> Trace:
    times, states, complete = _sampled(form)
    coarse = _trace(form, times, states, complete)
    turns = np.flatnonzero((coarse.slopes[:-1] < 0) & (coarse.slopes[1:] > 0) & (abs(coarse.margins[:-1]) < 0.1))
    for k in turns[np.argsort(coarse.margins[turns])[:REFINED_DIPS]]:
        delays, near = _around_dip(form, states[k], times[k + 1] - times[k])
        times, states = np.r_[times, times[k] + delays], np.r_[states, near]
    by_time = np.argsort(times, kind="stable")
    return _trace(form, times[by_time], states[by_time], complete)


def _trace(form: Cascade, times: Floats, states: Complexes, complete: bool) -> Trace:
    taps = form.C[0]
    return Trace(times, (states @ taps).real, (states @ (taps @ form.A)).real, abs(states) @ abs(taps), complete)


def _sampled(form: Cascade) -> tuple[Floats, Complexes, bool]:
    from scipy.linalg import expm

    poles = form.poles
    scales = np.r_[abs(poles[poles != 0]), abs(np.diag(form.A, -1))]
    scales = scales if len(scales) else np.ones(1)
    lifetime = 80 + 8 * len(poles)
    decays = -poles.real[poles.real < 0]
    end = lifetime / min(scales.min(), decays.min(initial=math.inf))
    if (poles == 0).sum() > 1:
        end *= 2.0 ** min(20, 300 // len(poles))  # a polynomial in t settles slowly
    span = 1e-3 / scales.max()
    times, states = [np.array([span])], [(expm(form.A * span) @ form.start)[None]]
    while span < end:
        frequency = abs(poles.imag[poles.real * span > -lifetime]).max(initial=0)
        count = max(SAMPLES_PER_OCTAVE, frequency * span / RADIANS_PER_SAMPLE)
        if count * len(poles) > MAX_NUMBERS_PER_OCTAVE:
            break
        doublings = math.ceil(math.log2(count))
        times.append(span + np.arange(1, 2**doublings + 1) * span / 2**doublings)
        states.append(_stepped(form, states[-1][-1], span / 2**doublings, doublings))
        span *= 2
    return np.concatenate(times), np.concatenate(states), span >= end


def _stepped(form: Cascade, state: Complexes, step: float, doublings: int) -> Complexes:
    """The states after 1, 2, ... 2^doublings steps."""
    from scipy.linalg import expm

    advance = expm(form.A * step).T
    states = (state @ advance)[None]
    for _ in range(doublings):
        states = np.r_[states, states @ advance]
        advance = advance @ advance
    return np.asarray(states)


def _around_dip(form: Cascade, state: Complexes, span: float) -> tuple[Floats, Complexes]:
    """Delays and states that close in on the minimum within `span` after `state`."""
    delays, states, start = [], [], 0.0
    for _ in range(7):
        span /= 16
        states.append(_stepped(form, state, span, 4))
        delays.append(start + span * np.arange(1, 17))
        falling = int(((states[-1] @ (form.C[0] @ form.A)).real < 0).cumprod().sum())
        if falling:
            state, start = states[-1][falling - 1], delays[-1][falling - 1]
    return np.concatenate(delays), np.concatenate(states)
