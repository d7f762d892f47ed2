"""An analog low-pass prototype, moved to another kind of band around a frequency of 1."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from scipy import signal

from posreal.base.arrays import Complexes

# The zeros, the poles and the gain.
Roots: TypeAlias = tuple[Complexes, Complexes, float]


def moved(prototype: Roots, kind: str, width: float) -> Roots:
    """A band-stop is a high-pass made into a band, as a band-pass is a low-pass."""
    zeros, poles, gain = signal.lp2hp_zpk(*prototype) if kind in ("highpass", "bandstop") else prototype
    if kind in ("lowpass", "highpass"):
        return zeros, poles, gain
    excess = len(poles) - len(zeros)
    return np.append(_in_band(zeros, width), np.zeros(excess)), _in_band(poles, width), gain * width**excess


def _in_band(roots: Complexes, width: float) -> Complexes:
    """Each root r gives those of s^2 - r width s + 1. In a wide band, scipy's formula loses the smaller's digits."""
    middle = roots.astype(complex) * width / 2
    offset = np.sqrt(middle**2 - 1)
    larger = np.where(abs(middle + offset) >= abs(middle - offset), middle + offset, middle - offset)
    return np.concatenate([larger, 1 / larger])
