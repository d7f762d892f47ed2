"""scipy's designs, as sections. Their `type` is lowpass or highpass, or with two cutoffs bandpass or bandstop."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from scipy import signal

from posreal.base.errors import InputError
from posreal.systems.system import System

from .bands import Roots, moved
from .bilinear import digital_section, warped
from .pairing import analog_sections
from .parameters import LEAST_FREQUENCY, MAX_ORDER, Number, frequency, rate, whole, within

Cutoff: TypeAlias = Number | Sequence[Number]

CUTOFFS_OF_TYPE = {"lowpass": 1, "highpass": 1, "bandpass": 2, "bandstop": 2}
LEAST_DECIBELS = Fraction(1, 10_000)
MAX_RIPPLE = 40
MAX_ATTENUATION = 200
MOST_RIPPLE_ERROR = 1e-5  # dB
# A band is narrower than half of the sample rate by this part at least.
BAND_MARGIN = Fraction(1, 10**6)


def butter(order: Number, cutoff: Cutoff, *, type: str = "lowpass", fs: Number | None = None) -> System:
    """`scipy.signal.butter`: as flat as can be, and 3 dB down at the cutoff.

    >>> from posreal import filters
    >>> lowpass = filters.butter(order=3, cutoff=250, fs=1000)
    >>> abs(lowpass.response(1j)).round(4).item()
    0.7071
    """
    return _designed("butter", order, cutoff, type, fs)


def bessel(order: Number, cutoff: Cutoff, *, type: str = "lowpass", fs: Number | None = None) -> System:
    """`scipy.signal.bessel`: an even delay. The cutoff is that of its phase, by scipy's default, and not of -3 dB.

    >>> from posreal import filters
    >>> lowpass = filters.bessel(order=3, cutoff=250, fs=1000)
    >>> abs(lowpass.response(1j)).round(4).item()
    0.4878
    """
    return _designed("bessel", order, cutoff, type, fs)


def cheby1(order: Number, cutoff: Cutoff, *, ripple: Number, type: str = "lowpass", fs: Number | None = None) -> System:
    """`scipy.signal.cheby1`: `ripple` dB in the passband, which ends at the cutoff.

    >>> from posreal import filters
    >>> lowpass = filters.cheby1(order=3, cutoff=250, ripple=1, fs=1000)
    >>> abs(lowpass.response(1j)).round(4).item()
    0.8913
    """
    return _designed("cheby1", order, cutoff, type, fs, rp=_ripple(ripple))


def cheby2(
    order: Number, cutoff: Cutoff, *, attenuation: Number, type: str = "lowpass", fs: Number | None = None
) -> System:
    """`scipy.signal.cheby2`: `attenuation` dB in the stopband, which starts at the cutoff.

    >>> from posreal import filters
    >>> lowpass = filters.cheby2(order=3, cutoff=250, attenuation=40, fs=1000)
    >>> abs(lowpass.response(1j)).round(4).item()
    0.01
    """
    return _designed("cheby2", order, cutoff, type, fs, rs=_attenuation(attenuation))


def ellip(
    order: Number,
    cutoff: Cutoff,
    *,
    ripple: Number,
    attenuation: Number,
    type: str = "lowpass",
    fs: Number | None = None,
) -> System:
    """`scipy.signal.ellip`: `ripple` dB in the passband, which ends at the cutoff, and then `attenuation` dB.

    >>> from posreal import filters
    >>> lowpass = filters.ellip(order=3, cutoff=250, ripple=1, attenuation=40, fs=1000)
    >>> abs(lowpass.response(1j)).round(4).item()
    0.8913
    """
    passband, stopband = _ripple(ripple), _attenuation(attenuation)
    if stopband <= passband:
        raise InputError(f"--attenuation is {stopband:g}; it must be above --ripple, and at most {MAX_ATTENUATION} dB")
    return _designed("ellip", order, cutoff, type, fs, rp=passband, rs=stopband)


def notch(frequency: Number, q: Number, *, fs: Number | None = None) -> System:
    """`scipy.signal.iirnotch`: a gain of 0 at the frequency F, and 3 dB down over a band of F / Q.

    >>> from posreal import filters
    >>> abs(filters.notch(frequency=250, q=30, fs=1000).response([1, 1j])).round(9).ravel().tolist()
    [1.0, 0.0]
    """
    centre, damping = _resonance(frequency, q, fs)
    return System(sos=[digital_section([1, 0, 1, 1, damping, 1], centre)], fs=rate(fs))


def peak(frequency: Number, q: Number, *, fs: Number | None = None) -> System:
    """`scipy.signal.iirpeak`: a gain of 1 at the frequency F, and within 3 dB of it over a band of F / Q.

    >>> from posreal import filters
    >>> abs(filters.peak(frequency=250, q=30, fs=1000).response([1, 1j])).round(9).ravel().tolist()
    [0.0, 1.0]
    """
    centre, damping = _resonance(frequency, q, fs)
    return System(sos=[digital_section([0, damping, 0, 1, damping, 1], centre)], fs=rate(fs))


def _resonance(hertz: Number, q: Number, fs: Number | None) -> tuple[float, float]:
    """The analog frequency w, and d of the denominator (s / w)^2 + d s / w + 1."""
    cycles = frequency(hertz, "--frequency", fs)
    quality = within(q, "--q", 2 * cycles * (1 + BAND_MARGIN), cycles / LEAST_FREQUENCY, "at this frequency")
    centre = warped(cycles)
    return centre, warped(cycles / quality) * (centre + 1 / centre)


def _ripple(decibels: Number) -> float:
    return float(within(decibels, "--ripple", LEAST_DECIBELS, MAX_RIPPLE, "dB"))


def _attenuation(decibels: Number) -> float:
    return float(within(decibels, "--attenuation", LEAST_DECIBELS, MAX_ATTENUATION, "dB"))


def _designed(family: str, order: Number, cutoff: Cutoff, kind: str, fs: Number | None, **decibels: float) -> System:
    degree = whole(order, "--order", 1, MAX_ORDER)
    edges = np.array([warped(cycles) for cycles in _edges(cutoff, kind, fs)])
    # The analog design is made around a frequency of 1, where doubles serve.
    unit = math.sqrt(edges[0] * edges[-1])
    prototype = signal.iirfilter(degree, 1, btype="lowpass", analog=True, ftype=family, output="zpk", **decibels)
    if "rp" in decibels and not _keeps_its_ripple(prototype, decibels["rp"]):
        raise InputError(f"at --order {degree} this design has poles too near to the unit circle; lower the order")
    sections = analog_sections(*moved(prototype, kind, width=(edges[-1] - edges[0]) / unit))
    return System(sos=[digital_section(section, unit) for section in sections], fs=rate(fs))


def _keeps_its_ripple(prototype: Roots, ripple: float) -> bool:
    """An elliptic design with a very short way from its passband to its stopband is too much for scipy's doubles."""
    _, poles, _ = prototype
    _, (at_cutoff,) = signal.freqs_zpk(*prototype, [1.0])
    return bool(np.all(poles.real < 0) and abs(20 * np.log10(abs(at_cutoff)) + ripple) < MOST_RIPPLE_ERROR)


def _edges(cutoff: Cutoff, kind: str, fs: Number | None) -> list[Fraction]:
    """In cycles a sample."""
    if kind not in CUTOFFS_OF_TYPE:
        raise InputError(f"--type is {kind!r:.40}; it must be one of {', '.join(CUTOFFS_OF_TYPE)}")
    given = cutoff.split(",") if isinstance(cutoff, str) else np.ravel(np.array(cutoff, object)).tolist()
    edges = [frequency(hertz, "--cutoff", fs) for hertz in given]
    if len(edges) != CUTOFFS_OF_TYPE[kind]:
        raise InputError(
            "--cutoff must be one frequency for --type lowpass or highpass, and two for bandpass or bandstop, "
            f"as in 300,3400; this is a {kind} with {len(edges)}"
        )
    if edges[1:] and edges[1] - edges[0] < LEAST_FREQUENCY:
        raise InputError("the second frequency of --cutoff must be above the first")
    return edges
