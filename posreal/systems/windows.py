"""Split a filter into moving sums and whatever is left, however it was written down."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq_poly

from posreal.base.arrays import Floats
from posreal.base.exact import float_coefficients, lowest_power, polynomial_product, rational

from .system import System
from .transfer import Ratio, Transfer
from .transfer.ratio import LONG_FILTER
from .window_fit import Fit, fits, times_windows
from .window_search import Lengths, Taps, sparsest_quotients

# Windows that leave no more than this part of the taps are no accident of rounding.
SPARSE = 1 / 64


@dataclass(frozen=True)
class Windowed:
    """A filter as `rest` times the plain sums W_N = 1 + z^-1 + ... + z^-(N-1), one for each N in `lengths`."""

    lengths: tuple[int, ...]  # each at least 2, longest first, repeats allowed, possibly none
    rest: Transfer  # proper, and of the filter's shape


def find_windows(system: System, tolerance: float) -> Windowed:
    """The windows of a stable discrete filter, delayed by its `advance`, that leave the sparsest numerators.

    They are common to all nonzero entries. Each entry's impulse response moves by at most `tolerance` times its
    1-norm. A window that leaves as many nonzero coefficients as before is not taken.
    """
    transfer = system.transfer.delayed(system.advance)
    ratios = [ratio for ratio in transfer.ratios if ratio.num != 0]
    if not ratios:
        return Windowed((), transfer)

    # A window reads the same in both directions, so the numerators can stay in powers of z.
    numerators = [ratio.num.right_shift(lowest_power(ratio.num)) for ratio in ratios]
    lengths, quotients, terms = _exact_windows(numerators)
    fit = _best_fit(ratios, numerators, tolerance, terms)
    if fit is not None:
        lengths = fit.lengths
        quotients = [_exact_polynomial(quotient) for quotient in fit.quotients]
    if not lengths:
        return Windowed((), transfer)

    span = sum(length - 1 for length in lengths)
    rests = {
        ratio: Ratio(quotient.left_shift(lowest_power(ratio.num) + span), ratio.den, ratio.hints)
        for ratio, quotient in zip(ratios, quotients, strict=True)
    }
    return Windowed(lengths, transfer.map(lambda ratio: rests.get(ratio, ratio)))


def _exact_windows(numerators: list[fmpq_poly]) -> tuple[Lengths, list[fmpq_poly], int]:
    """The windows that divide exactly, the quotients, and how many nonzero coefficients those have."""
    lengths, residues = sparsest_quotients([Taps.exact(numerator) for numerator in numerators])
    terms = sum(int(taps.nonzero.sum()) for taps in residues)
    windows = polynomial_product(fmpq_poly([1] * length) for length in lengths)
    divisions = [divmod(numerator, windows) for numerator in numerators]
    if any(remainder != 0 for _, remainder in divisions):  # they divide only modulo the search's prime
        return (), numerators, sum(len(numerator) for numerator in numerators)
    return lengths, [quotient for quotient, _ in divisions], terms


def _best_fit(ratios: Sequence[Ratio], numerators: Sequence[fmpq_poly], tolerance: float, terms: int) -> Fit | None:
    """The sparsest proposal within the tolerance, if it improves on the `terms` that exact windows leave."""
    most_terms = _terms_worth_trying(terms, numerators)
    if most_terms < len(numerators):
        return None
    entries = [float_coefficients(numerator) for numerator in numerators]
    if not all(0 < abs(entry).sum() < math.inf for entry in entries):  # beyond the range of doubles
        return None
    best = None
    for fit in fits(entries, tolerance):
        if fit.terms > most_terms:
            continue
        changes = [
            _relative_change(ratio, entry, times_windows(quotient, fit.lengths))
            for ratio, entry, quotient in zip(ratios, entries, fit.quotients, strict=True)
        ]
        if all(change <= tolerance for change in changes):
            best = fit
            most_terms = _terms_worth_trying(fit.terms, numerators)
            if most_terms < len(numerators):
                break
    return best


def _terms_worth_trying(terms: int, numerators: Sequence[fmpq_poly]) -> int:
    """The most terms that a looser fit may leave, to be preferred to one that leaves `terms`.

    After long windows, a few taps pass for a short window and a tap less, which only spends the tolerance. But a
    sparse fit may also have found just a half or a third of a window, and the whole one then halves the terms.
    """
    taps = sum(len(numerator) for numerator in numerators)
    if terms > SPARSE * taps:
        return terms - 1
    # In a long filter, each further try takes time.
    return 0 if taps > LONG_FILTER else terms // 2


def _relative_change(ratio: Ratio, taps: Floats, new_taps: Floats) -> float:
    """A bound on how far new taps in the numerator move the impulse response, as a part of its 1-norm.

    With |.| for the 1-norm, B the taps and A the denominator, the response moves by at most |B - new B| |1 / A|.
    Its own norm is at least |B| / |A|, and at least its gain at any frequency.
    """
    change = float(abs(new_taps - taps).sum())
    feedback = Ratio(fmpq_poly([1]), ratio.den.right_shift(ratio.delay), ratio.hints)
    den_norm = float(abs(float_coefficients(feedback.den)).sum())
    norm = float(abs(taps).sum()) / den_norm
    if ratio.is_finite:
        return change / norm

    poles = Transfer.of("z", feedback).poles
    slowest = poles[abs(poles).argmax()]
    likely_peaks = np.array([1, slowest / abs(slowest)], complex)
    norm = max(norm, float(abs(ratio.response(likely_peaks, "z")).max()))
    with np.errstate(over="ignore", divide="ignore"):
        magnification = float(np.prod(1 / (1 - abs(poles))))
    # A is monic. If its other coefficients sum to less than 1, as an echo's do, 1 / A is a geometric series.
    loop_gain = den_norm - 1
    if loop_gain < 1:
        magnification = min(magnification, 1 / (1 - loop_gain))
    return change * magnification / norm


def _exact_polynomial(ascending: Floats) -> fmpq_poly:
    return fmpq_poly([rational(value) if value else 0 for value in ascending.tolist()])
