"""Coordinates in which close, repeated and widely spread poles all stay accurate in doubles."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, ctx

from posreal.base.arrays import Complexes
from posreal.systems.transfer import PRECISION, Transfer, newton_coefficients


@dataclass(frozen=True, eq=False)
class Cascade:
    """One complex state for each pole, fastest first, each feeding the next.

    The strictly proper part of the filter is C ((s - origin) I - A)^-1 e1. `origin` is the largest real part of a pole.
    """

    origin: float
    A: Complexes
    C: Complexes

    @property
    def poles(self) -> Complexes:
        """Relative to `origin`."""
        return np.diag(self.A)

    @property
    def start(self) -> Complexes:
        return np.eye(1, len(self.A), dtype=complex).ravel()


def cascade(transfer: Transfer) -> Cascade:
    """For a transfer matrix with one input and at least one pole."""
    with ctx.workprec(PRECISION):
        poles = [
            ball
            for mode in transfer.modes[::-1]
            for ball in ([mode.ball] if mode.is_real else [mode.ball, mode.ball.conjugate()]) * mode.multiplicity
        ]
        origin = transfer.modes[0].pole.real
        shifted = np.array([complex((pole - transfer.modes[0].ball.real).mid()) for pole in poles])
        shifted[abs(shifted) < 1e-40 * abs(origin)] = 0
        # With these links every state passes on as much as it receives.
        links = np.where(shifted != 0, abs(shifted), min(abs(shifted[shifted != 0]), default=abs(origin) or 1.0))
        C = np.array([_taps(numerator, poles, links.tolist()) for numerator in transfer.numerators])
    return Cascade(origin, np.diag(shifted) + np.diag(links[:-1], -1), C)


def _taps(numerator: Any, poles: list[Any], links: list[float]) -> list[complex]:
    gain, scaled = acb(1), []
    for tap, link in zip(newton_coefficients(numerator, poles[::-1])[::-1], links, strict=True):
        scaled.append(0j if tap.contains(0) else complex(tap / gain))
        gain *= link
    return scaled
