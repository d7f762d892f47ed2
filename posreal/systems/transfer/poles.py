"""What follows from the poles alone: stability, and the points at which responses are compared."""

from __future__ import annotations

from typing import Literal

import numpy as np

from posreal.base.arrays import Complexes
from posreal.base.tolerances import DEFAULT_TOLERANCE, SOLVER_NOISE, TIE

Domain = Literal["z", "s"]

# Poles nearer than this to the stability boundary count as on it: a rounded integrator lands there.
# In the s domain it is a part of the largest pole's modulus.
MARGIN = {"z": TIE, "s": SOLVER_NOISE}

# Nearer than this to the unit circle, the last bit of a pole moves the peak by about the default tolerance.
NEAR_CIRCLE = 10 * DEFAULT_TOLERANCE
# How far a contour keeps outside poles that are not stable, as a part of the largest modulus.
CLEARANCE = 0.05
# The points that are spread over the whole contour.
SPREAD_POINTS = 98
# The contour also visits the resonances of this many poles, the slowest ones.
RESONANCES = 48
# Where it visits each, in half-widths from the top: there, and at both half-power points.
ACROSS_RESONANCE = np.array([[0.0], [-1.0], [1.0]])
# In the s domain, the frequencies reach this factor below the slowest pole and above the fastest.
FREQUENCY_REACH = 100


def pole_text(pole: complex) -> str:
    """A real pole or a conjugate pair, for messages."""
    real = pole.real + 0.0  # which turns -0 into 0
    if pole.imag == 0:
        return f"{real:.6g}"
    return f"{real:.6g} +- {abs(pole.imag):.6g}j"


def is_stable(poles: Complexes, domain: Domain) -> bool:
    """Whether every pole is inside the stability boundary by more than `MARGIN`."""
    if domain == "z":
        return bool(np.all(abs(poles) < 1 - MARGIN["z"]))
    largest = abs(poles).max(initial=0)
    return bool(np.all(poles.real < -MARGIN["s"] * largest))


def contour(poles: Complexes, domain: Domain) -> Complexes:
    """Where responses are compared: the stability boundary or, if not stable, a circle or line just outside the poles.

    Only the upper half is given, since the response of a real filter is symmetric.
    """
    if domain == "z":
        return _half_circle(poles)
    return _half_line(poles)


def _half_circle(poles: Complexes) -> Complexes:
    largest = abs(poles).max(initial=0)
    radius = 1.0 if largest < 1 - NEAR_CIRCLE else (1 + CLEARANCE) * largest
    upper = np.unique(poles[poles.imag >= 0])
    slowest = upper[np.argsort(-abs(upper))[:RESONANCES]]
    half_widths = 1 - abs(slowest) / radius
    resonances = abs(np.angle(slowest)) + ACROSS_RESONANCE * half_widths
    spread = np.linspace(0, np.pi, SPREAD_POINTS)
    angles = np.unique(np.r_[spread, resonances.ravel()])
    return np.asarray(radius * np.exp(1j * angles))


def _half_line(poles: Complexes) -> Complexes:
    largest = abs(poles).max(initial=0) or 1.0
    abscissa = 0.0 if is_stable(poles, "s") else poles.real.max() + CLEARANCE * largest
    upper = np.unique(poles[poles.imag >= 0])
    slowest = upper[np.argsort(-upper.real)[:RESONANCES]]
    half_widths = abscissa - slowest.real
    resonances = slowest.imag + ACROSS_RESONANCE * half_widths
    nearest = abs(poles - abscissa).min(initial=largest)
    spread = np.r_[0, np.geomspace(nearest / FREQUENCY_REACH, largest * FREQUENCY_REACH, SPREAD_POINTS - 1)]
    frequencies = np.unique(np.r_[spread, resonances.ravel()])
    return np.asarray(abscissa + 1j * frequencies)
