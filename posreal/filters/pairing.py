"""Analog roots as sections. scipy's `zpk2sos` fails on some of them, such as an elliptic band-pass of odd order."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from posreal.base.arrays import Complexes
from posreal.base.tolerances import MANY_ROUNDINGS

from .bilinear import COEFFICIENTS


@dataclass
class _Section:
    poles: list[complex]
    zeros: list[complex] = field(default_factory=list)

    @property
    def room(self) -> int:
        return len(self.poles) - len(self.zeros)

    @property
    def damping(self) -> float:
        return -self.poles[0].real / abs(self.poles[0])


def analog_sections(zeros: Complexes, poles: Complexes, gain: float) -> list[list[float]]:
    """b0 b1 b2 a0 a1 a2 in descending powers of s. The first has the gain, and the sharpest comes last."""
    upper_poles, real_poles = _split(poles)
    upper_zeros, real_zeros = _split(zeros)
    sections = [_Section([pole, pole.conjugate()]) for pole in upper_poles]
    sections += [_Section(real_poles[start : start + 2]) for start in range(0, len(real_poles), 2)]
    sections.sort(key=lambda section: -section.damping)

    # The sharper a resonance, the more it needs the nearest zeros.
    for section in reversed(sections):
        if upper_zeros and section.room == 2:
            nearest = upper_zeros.pop(int(abs(np.array(upper_zeros) - section.poles[0]).argmin()))
            section.zeros += [nearest, nearest.conjugate()]
    for zero in real_zeros:
        max(sections, key=lambda section: section.room).zeros.append(zero)

    gains = [gain] + [1] * (len(sections) - 1)
    return [
        _polynomial(own.zeros, factor) + _polynomial(own.poles, 1) for own, factor in zip(sections, gains, strict=True)
    ]


def _split(roots: Complexes) -> tuple[list[complex], list[complex]]:
    """One of each conjugate pair, and the real ones."""
    is_real = abs(roots.imag) <= MANY_ROUNDINGS * abs(roots)
    return roots[~is_real & (roots.imag > 0)].tolist(), roots[is_real].real.tolist()


def _polynomial(roots: list[complex], gain: float) -> list[float]:
    coefficients = gain * np.atleast_1d(np.poly(roots)).real
    return [0.0] * (COEFFICIENTS - len(coefficients)) + [float(coefficient) for coefficient in coefficients]
