"""A chain of one state for each real pole. Its taps are the numerator's coefficients in the poles' Newton basis."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import arb, ctx
from scipy import sparse

from ...network import Network
from ...transfer import PRECISION, roots
from ..parts.taps import without_rounded_taps
from ..problem import Declined, Problem, require_one_channel


def bidiagonal(problem: Problem) -> Iterator[Network]:
    require_one_channel(problem)
    transfer, discrete = problem.transfer, problem.transfer.domain == "z"
    if not len(transfer.poles) or (discrete and not transfer.poles.any()):
        raise Declined("the filter has no poles" + " other than 0" * discrete)
    if transfer.poles.imag.any() or (discrete and transfer.poles.real.min() < 0):
        raise Declined("not every pole is real" + " and nonnegative" * discrete)
    fastest_first = sorted((root.real for f, count in transfer.factors for root in roots(f) * count), key=float)
    found = False
    for poles in (fastest_first[::-1], fastest_first):
        taps = _newton_coefficients(transfer.ratios[0].strictly_proper().num, poles)
        A = sparse.diags_array([float(pole) for pole in poles]) + sparse.eye_array(len(poles), k=-1)
        signed = Network(A, np.eye(len(poles), 1), [taps], transfer.polynomial_part()[0])
        chain, negative = without_rounded_taps(signed, transfer.edge)
        if not negative or (negative <= problem.tolerance and problem.fits(chain)):
            found = True
            yield from (chain.pruned(), chain.pruned().dual())
    if not found:
        raise Declined("a tap is negative with the poles in either order")


def _newton_coefficients(num: Any, poles: list[Any]) -> list[float]:
    """The taps c with num / prod(z - poles) = sum(c[k] / prod(z - poles[:k + 1]))."""
    with ctx.workprec(PRECISION):
        rest, taps = [arb(num[k]) for k in reversed(range(len(poles)))], []
        for pole in poles[::-1]:
            for k in range(1, 0 if pole.is_zero() else len(rest)):
                rest[k] += pole * rest[k - 1]
            taps.append(rest.pop())
    return [0.0 if tap.contains(0) else float(tap) for tap in taps[::-1]]
