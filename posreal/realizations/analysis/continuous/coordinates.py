"""Coordinates in which close, repeated and widely spread poles all stay accurate in doubles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from flint import acb, ctx, fmpq_poly

from posreal.base.arrays import Complexes, Floats
from posreal.systems.transfer import PRECISION, Transfer, newton_coefficients

# Poles that differ by less than this part are one pole: it is far below any double, and far above a ball's radius.
SAME_POLE = 1e-40


@dataclass(frozen=True, eq=False)
class Cascade:
    """One complex state for each pole, fastest first, each feeding the next.

    The strictly proper part of the filter is C ((s - origin) I - A)^-1 e1. `origin` is the largest real part of a pole.
    A has the poles, less `origin`, on its diagonal, and the links from each state to the next just below it.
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
        """e1: the state just after an impulse."""
        return np.eye(1, len(self.A), dtype=complex).ravel()


def cascade(transfer: Transfer) -> Cascade:
    """For a transfer matrix with one input and at least one pole."""
    dominant = transfer.modes[0]
    origin = dominant.pole.real
    with ctx.workprec(PRECISION):
        poles = _poles_fastest_first(transfer)
        shifted = np.array([complex((pole - dominant.ball.real).mid()) for pole in poles])
        shifted[abs(shifted) < SAME_POLE * abs(origin)] = 0
        links = _links(shifted, origin)
        C = np.array([_taps(numerator, poles, links) for numerator in transfer.numerators])
    A = np.diag(shifted) + np.diag(links[:-1], -1)
    return Cascade(origin, A, C)


def _poles_fastest_first(transfer: Transfer) -> list[acb]:
    poles = []
    for mode in reversed(transfer.modes):
        for _ in range(mode.multiplicity):
            poles.append(mode.ball)
            if not mode.is_real:
                poles.append(mode.ball.conjugate())
    return poles


def _links(shifted: Complexes, origin: float) -> Floats:
    """The gain from each state to the next, with which it passes on as much as it receives."""
    rates = abs(shifted)
    # A state at the origin has no rate of its own, and takes the slowest that there is.
    slowest = min(rates[rates != 0], default=abs(origin) or 1.0)
    return np.where(rates != 0, rates, slowest)


def _taps(numerator: fmpq_poly, poles: list[acb], links: Floats) -> list[complex]:
    """One row of C.

    Over the common denominator, state k is the product of the links before it and of s - pole for the poles after it.
    So the taps are the numerator's coefficients in Newton's basis, from the last pole back, each over those links.
    """
    coefficients = newton_coefficients(numerator, poles[::-1])[::-1]
    taps = []
    gain = acb(1)
    for coefficient, link in zip(coefficients, links.tolist(), strict=True):
        taps.append(0j if coefficient.contains(0) else complex(coefficient / gain))
        gain *= link
    return taps
