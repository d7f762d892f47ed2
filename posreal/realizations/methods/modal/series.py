"""Poles in series instead of side by side, for those so close that their residues are huge and cancel."""

from __future__ import annotations

from typing import Any

import numpy as np
from flint import acb_poly, ctx

from posreal.systems.transfer import PRECISION, Mode, Transfer

from .triangular import Link, State


def series_states(transfer: Transfer, links: dict[Mode, float]) -> list[State]:
    """For each input a cascade through these modes, each passing on its `link` times an all-pole response."""
    # Positive poles first: ahead of any sign, they need one cell each.
    modes = sorted(links, key=lambda mode: (not mode.is_real, mode.pole.real < 0, abs(mode.pole)))
    states: list[State] = []
    for j, feed in enumerate(np.eye(transfer.shape[1], dtype=complex)):
        column = transfer.column(j)
        stages = [
            mode for mode in modes for factor, count in column.factors if factor == mode.factor for _ in range(count)
        ]
        residues = np.array([_newton_residues(num, column.denominator, stages) for num in column.numerators])
        gain = 1.0
        onward: list[Link] = []
        for mode, taps in zip(stages, residues.T, strict=True):
            states.append(State(mode.pole, feed * (not onward), taps * (2 - mode.is_real) / gain, onward))
            # For a pair, Im(x) / Im(pole) is the input over the pair's quadratic.
            onward = [Link(states[-1], links[mode], 0) if mode.is_real else Link(states[-1], 0, links[mode])]
            gain *= links[mode] * (mode.pole.imag or 1)
    return states


def _newton_residues(numerator: Any, denominator: Any, stages: list[Mode]) -> list[complex]:
    """r, such that these poles' terms add up r[k] / (z - pole[k]) and its conjugate, over the stages before k."""
    residues = []
    with ctx.workprec(PRECISION):
        factors = [acb_poly.from_roots([m.ball] if m.is_real else [m.ball, m.ball.conjugate()]) for m in stages]
        num, rest = acb_poly(numerator), acb_poly(denominator)
        for factor in factors:
            rest = _quotient(rest, factor)
        for mode, factor in zip(stages[::-1], factors[::-1], strict=True):
            residue = num(mode.ball).mid() / (rest(mode.ball) * factor.derivative()(mode.ball)).mid()
            twice = [2 * residue.real] * (not mode.is_real)
            term = acb_poly([-2 * (residue * mode.ball.conjugate()).real, *twice] if twice else [residue.real])
            num = _quotient(num - term * rest, factor)
            residues.append(complex(residue.real if mode.is_real else residue))
    return residues[::-1]


def _quotient(poly: Any, factor: Any) -> Any:
    """By a factor known to divide it. Midpoints, since the radii outgrow the true error."""
    return acb_poly([coefficient.mid() for coefficient in divmod(poly, factor)[0].coeffs()])
