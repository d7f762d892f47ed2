"""Poles in series instead of side by side, for those so close that their residues are huge and cancel."""

from __future__ import annotations

import numpy as np
from flint import acb, acb_poly, ctx, fmpq_poly

from posreal.base.arrays import Complexes
from posreal.systems.transfer import PRECISION, Mode, Transfer

from .triangular import Link, ModalState, with_conjugate


def series_states(transfer: Transfer, links: dict[Mode, float]) -> list[ModalState]:
    """For each input a cascade through the modes in `links`, each passing on its link times an all-pole response."""
    modes = sorted(links, key=_place_in_cascade)
    states = []
    for index, feed in enumerate(np.eye(transfer.shape[1], dtype=complex)):
        states += _cascade(transfer, index, feed, modes, links)
    return states


def _place_in_cascade(mode: Mode) -> tuple[bool, bool, float]:
    """Positive poles come first: ahead of any sign, they need no negative rail."""
    return not mode.is_real, mode.pole.real < 0, abs(mode.pole)


def _cascade(
    transfer: Transfer, index: int, feed: Complexes, modes: list[Mode], links: dict[Mode, float]
) -> list[ModalState]:
    """The cascade of one input, with a stage for each time that a mode is a pole of that input's column."""
    column = transfer.column(index)
    stages: list[Mode] = []
    for mode in modes:
        for factor, multiplicity in column.factors:
            if factor == mode.factor:
                stages += [mode] * multiplicity
    residues = np.array([_newton_residues(numerator, column.denominator, stages) for numerator in column.numerators])

    states = []
    incoming: list[Link] = []
    gain = 1.0  # of what reaches a stage, over the all-pole response of those before it
    for mode, taps in zip(stages, residues.T, strict=True):
        state = ModalState(mode.pole, feed, with_conjugate(taps, mode) / gain, incoming)
        states.append(state)
        feed = np.zeros_like(feed)
        if mode.is_real:
            incoming = [Link(state, on_real=links[mode], on_imag=0)]
            gain *= links[mode]
        else:
            # For a pair, Im(x) / Im(pole) is the input over the pair's quadratic.
            incoming = [Link(state, on_real=0, on_imag=links[mode])]
            gain *= links[mode] * mode.pole.imag
    return states


def _newton_residues(numerator: fmpq_poly, denominator: fmpq_poly, stages: list[Mode]) -> list[complex]:
    """r, such that these poles' terms add up r[k] / (z - pole[k]) and its conjugate, over the stages before k."""
    residues = []
    with ctx.workprec(PRECISION):
        factors = [_real_factor(mode) for mode in stages]
        other_poles = acb_poly(denominator)
        for factor in factors:
            other_poles = _quotient(other_poles, factor)

        # Take away the last stage's term. Its factor then divides what remains, which leaves one stage fewer.
        remaining = acb_poly(numerator)
        for mode, factor in zip(stages[::-1], factors[::-1], strict=True):
            slope = other_poles(mode.ball) * factor.derivative()(mode.ball)
            residue = remaining(mode.ball).mid() / slope.mid()
            remaining = _quotient(remaining - _term_numerator(residue, mode) * other_poles, factor)
            residues.append(complex(residue.real if mode.is_real else residue))
    return residues[::-1]


def _real_factor(mode: Mode) -> acb_poly:
    """z - pole, times its conjugate if the pole is complex."""
    if mode.is_real:
        return acb_poly.from_roots([mode.ball])
    return acb_poly.from_roots([mode.ball, mode.ball.conjugate()])


def _term_numerator(residue: acb, mode: Mode) -> acb_poly:
    """Over `_real_factor`, it gives residue / (z - pole), plus its conjugate if the pole is complex."""
    if mode.is_real:
        return acb_poly([residue.real])
    return acb_poly([-2 * (residue * mode.ball.conjugate()).real, 2 * residue.real])


def _quotient(polynomial: acb_poly, factor: acb_poly) -> acb_poly:
    """By a factor known to divide it. Midpoints, since the radii outgrow the true error."""
    quotient, _ = divmod(polynomial, factor)
    return acb_poly([coefficient.mid() for coefficient in quotient.coeffs()])
