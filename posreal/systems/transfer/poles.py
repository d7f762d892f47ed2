"""What follows from the poles alone: stability, and the points at which responses are compared."""

from __future__ import annotations

from typing import Literal

import numpy as np

from posreal.base.arrays import Complexes

Domain = Literal["z", "s"]


# Poles nearer than this to the stability boundary count as on it: a rounded integrator lands there.
MARGIN = {"z": 1e-9, "s": 1e-13}


def pole_text(pole: complex) -> str:
    """A real pole or a conjugate pair, for messages."""
    return f"{pole.real + 0:.6g}" + f" +- {abs(pole.imag):.6g}j" * bool(pole.imag)


def is_stable(poles: Complexes, domain: Domain) -> bool:
    """Whether every pole is inside the stability boundary by more than `MARGIN`."""
    if domain == "z":
        return bool(np.all(abs(poles) < 1 - MARGIN["z"]))
    return bool(np.all(poles.real < -MARGIN["s"] * abs(poles).max(initial=0)))


def contour(poles: Complexes, domain: Domain) -> Complexes:
    """Where responses are compared: the stability boundary or, if not stable, a line just outside the poles."""
    size = abs(poles).max(initial=0)
    upper = np.unique(poles[poles.imag >= 0])
    beside = np.array([[0.0], [-1.0], [1.0]])
    if domain == "z":
        # Within 1e-7 of the circle, the last bit of a double moves the peak by more than the usual tolerance.
        radius = 1.0 if size < 1 - 1e-7 else 1.05 * size
        slowest = upper[np.argsort(-abs(upper))[:48]]
        peaks = abs(np.angle(slowest)) + beside * (1 - abs(slowest) / radius)
        return np.asarray(radius * np.exp(1j * np.unique(np.r_[np.linspace(0, np.pi, 98), peaks.ravel()])))
    size = size or 1.0
    line = 0.0 if is_stable(poles, domain) else poles.real.max() + 0.05 * size
    slowest = upper[np.argsort(-upper.real)[:48]]
    peaks = slowest.imag + beside * (line - slowest.real)
    smallest = abs(poles - line).min(initial=size)
    return np.asarray(line + 1j * np.unique(np.r_[0, np.geomspace(smallest / 100, size * 100, 97), peaks.ravel()]))
