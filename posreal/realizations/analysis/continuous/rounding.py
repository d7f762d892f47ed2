"""What computing a filter in doubles leaves behind: tiny leading coefficients and all but cancelled poles."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from flint import fmpq_poly

from posreal.base.arrays import Array, Complexes, Floats
from posreal.systems.transfer import Mode, Ratio, Transfer
from posreal.systems.transfer.factors import real_factor

# The relative error that a few operations in doubles leave in a coefficient.
COEFFICIENT_NOISE = 1e-15
RESPONSE_NOISE = 1e-13  # as a part of the peak


def without_rounding(entry: Transfer, tolerance: float, *, boldly: bool) -> Transfer:
    """Drop what is plainly rounding noise or, `boldly`, all that moves the response by a part of the tolerance."""
    if not entry.modes:
        return entry
    points, target, peak = entry.probe[0], entry.probe[1].ravel(), entry.peak

    def fits(ratio: Ratio, allowed: Array | float) -> bool:
        return bool(np.all(abs(_entry(ratio).response(points).ravel() - target) <= allowed))

    ratio = entry.ratios[0]
    allowed = peak * (tolerance / 2 if boldly else min(tolerance / 2, RESPONSE_NOISE))
    for trimmed in _trimmed(ratio):
        if not fits(trimmed, allowed):
            break
        ratio = trimmed
    # A fast pole may be far below the peak and still be real. A cancelled one is negligible at every frequency.
    slack = abs(_entry(ratio).response(points).ravel() - target)
    slack = np.maximum(allowed, slack) if boldly else slack + abs(target) * tolerance / 100
    while smaller := next((r for r in _cancelled(ratio, points, slack) if fits(r, slack)), None):
        ratio = smaller
    return entry if ratio is entry.ratios[0] else _entry(ratio)


def _entry(ratio: Ratio) -> Transfer:
    return Transfer.of("s", ratio)


def _trimmed(ratio: Ratio) -> Iterator[Ratio]:
    """With ever more of the leading terms at high frequency gone, but for a direct term that matters."""
    direct, rest = divmod(ratio.num, ratio.den)
    if abs(direct[0]) and _is_negligible_direct(ratio):
        direct, rest = fmpq_poly(), ratio.num.truncate(ratio.den.degree())
        yield Ratio(rest, ratio.den)
    while rest != 0:
        rest = rest.truncate(rest.degree())
        yield Ratio(rest + direct * ratio.den, ratio.den)


def _is_negligible_direct(ratio: Ratio) -> bool:
    entry = _entry(ratio)
    return bool(abs(entry.polynomial_part()[0, 0, 0]) < 1e-12 * entry.peak)


def _cancelled(ratio: Ratio, points: Complexes, allowed: Array) -> Iterator[Ratio]:
    """With one pole or pair divided out of both sides, for each whose highest term is small."""
    for mode in _entry(ratio).modes:
        term = abs(mode.residues[-1, 0, 0]) / abs(points - mode.pole) ** mode.multiplicity
        if term.max() < 1e3 * allowed.max():
            own = _own_factor(mode)
            yield Ratio(ratio.num // own, factored(ratio).den // own)


def factored(ratio: Ratio) -> Ratio:
    """With each pole rounded far beyond doubles, so that one can be divided out and leave the others as they are."""
    factors = (_own_factor(mode) ** mode.multiplicity for mode in _entry(ratio).modes)
    return Ratio(ratio.num, math.prod(factors, start=fmpq_poly([1])))


def _own_factor(mode: Mode) -> fmpq_poly:
    """Of this pole and its conjugate alone: exact if it can be."""
    if mode.factor.degree() == (1 if mode.is_real else 2):
        return mode.factor / mode.factor[mode.factor.degree()]
    return real_factor(mode.ball)


def pole_errors(transfer: Transfer) -> Floats:
    """For each mode, how far rounding the denominator's coefficients to doubles could have moved its pole."""
    distinct = np.unique(transfer.poles)
    errors = []
    for pole in (mode.pole for mode in transfer.modes):
        others = distinct[distinct != pole]
        with np.errstate(over="ignore"):
            amplification = math.prod((abs(pole) + abs(others)) / abs(pole - others))
        errors.append(2 * abs(pole) * COEFFICIENT_NOISE * amplification if pole else 0.0)
    return np.array(errors)
