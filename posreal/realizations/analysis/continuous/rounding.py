"""What computing a continuous filter in doubles leaves behind: tiny leading coefficients and all but cancelled poles.

A fast pole may be far below the peak and still be meant. So, unlike in a discrete filter, a pole does not go for being
faint beside the peak: it must be negligible beside the response at every frequency.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from flint import fmpq_poly

from posreal.base.arrays import Complexes, Floats
from posreal.base.exact import monic, polynomial_product, to_float
from posreal.base.tolerances import FEW_ROUNDINGS, SOLVER_NOISE
from posreal.systems.transfer import Mode, Ratio, Transfer
from posreal.systems.transfer.factors import real_factor

# A direct term below this part of the peak may be rounding.
NEGLIGIBLE_DIRECT = 10 * SOLVER_NOISE
# Cautiously, a pole goes only if the response at each frequency moves by this many times less than the tolerance.
CAUTION = 100
# Dividing a pole out can cost far less than its term is worth, so terms up to this many times too large are tried.
WORTH_TRYING = 1000


def without_rounding(entry: Transfer, tolerance: float, *, boldly: bool) -> Transfer:
    """Drop what is plainly rounding noise or, `boldly`, all that moves the response by a part of the tolerance.

    Returns the same object if nothing goes.
    """
    if not entry.modes:
        return entry
    given = entry.ratios[0]
    points, response = entry.probe
    wanted = response.ravel()

    def errors(ratio: Ratio) -> Floats:
        return np.asarray(abs(ratio.response(points, "s") - wanted))

    # First the leading coefficients.
    share = tolerance / 2 if boldly else min(tolerance / 2, SOLVER_NOISE)
    budget = entry.peak * share
    ratio = given
    for trimmed in _without_leading_terms(given):
        if not np.all(errors(trimmed) <= budget):
            break
        ratio = trimmed

    # Then the poles, one at a time.
    spent = errors(ratio)
    allowed = np.maximum(budget, spent) if boldly else spent + abs(wanted) * tolerance / CAUTION
    while True:
        trials = _without_one_pole(ratio, points, allowed)
        smaller = next((trial for trial in trials if np.all(errors(trial) <= allowed)), None)
        if smaller is None:
            break
        ratio = smaller
    return entry if ratio is given else Transfer.of("s", ratio)


def _without_leading_terms(ratio: Ratio) -> Iterator[Ratio]:
    """With ever more of the leading terms at high frequency gone, but for a direct term that matters."""
    direct, rest = divmod(ratio.num, ratio.den)
    if _has_negligible_direct(ratio):
        direct = fmpq_poly()
        rest = ratio.num.truncate(ratio.degree)
        yield Ratio(rest, ratio.den)
    while rest != 0:
        rest = rest.truncate(rest.degree())
        yield Ratio(rest + direct * ratio.den, ratio.den)


def _has_negligible_direct(ratio: Ratio) -> bool:
    if ratio.direct == 0:
        return False
    return abs(to_float(ratio.direct)) < NEGLIGIBLE_DIRECT * Transfer.of("s", ratio).peak


def _without_one_pole(ratio: Ratio, points: Complexes, allowed: Floats) -> Iterator[Ratio]:
    """With one pole or pair divided out of both sides, for each whose highest term is small."""
    for mode in Transfer.of("s", ratio).modes:
        highest_term = abs(mode.residues[-1, 0, 0]) / abs(points - mode.pole) ** mode.multiplicity
        if highest_term.max() < WORTH_TRYING * allowed.max():
            factor = _own_factor(mode)
            yield Ratio(ratio.num // factor, factored(ratio).den // factor)


def factored(ratio: Ratio) -> Ratio:
    """With each pole rounded far beyond doubles, so that one can be divided out and leave the others as they are."""
    modes = Transfer.of("s", ratio).modes
    den = polynomial_product(_own_factor(mode) ** mode.multiplicity for mode in modes)
    return Ratio(ratio.num, den)


def _own_factor(mode: Mode) -> fmpq_poly:
    """Of this pole and its conjugate alone: exact if it can be."""
    own_degree = 1 if mode.is_real else 2
    if mode.factor.degree() == own_degree:
        return monic(mode.factor)
    return real_factor(mode.ball)


def pole_errors(transfer: Transfer) -> Floats:
    """For each mode, how far rounding the denominator's coefficients to doubles could have moved its pole.

    To first order, a root p moves by the error in the polynomial's value at p, over its slope there. That error is a
    few roundings of prod(|p| + |q|) over all the roots q, and the slope is prod(p - q) over the others.
    """
    distinct = np.unique(transfer.poles)
    errors = np.zeros(len(transfer.modes))
    for index, mode in enumerate(transfer.modes):
        pole = mode.pole
        if pole == 0:  # a coefficient of 0 is exact
            continue
        others = distinct[distinct != pole]
        with np.errstate(over="ignore"):
            amplification = math.prod((abs(pole) + abs(others)) / abs(pole - others))
        errors[index] = 2 * abs(pole) * FEW_ROUNDINGS * amplification
    return errors
