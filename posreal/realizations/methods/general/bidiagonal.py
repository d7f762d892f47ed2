"""A chain of one state for each real pole. Its taps are the numerator's coefficients in the poles' Newton basis."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from posreal.systems.transfer import newton_coefficients, roots

from ...network import Network
from ..constructions.taps import without_rounded_taps
from ..problem import Declined, Problem, require_one_channel, require_real_poles


def bidiagonal(problem: Problem) -> Iterator[Network]:
    require_one_channel(problem)
    transfer, discrete = problem.transfer, problem.transfer.domain == "z"
    if not len(transfer.poles) or (discrete and not transfer.poles.any()):
        raise Declined("the filter has no poles" + " other than 0" * discrete)
    require_real_poles(problem)
    fastest_first = sorted((root.real for f, count in transfer.factors for root in roots(f) * count), key=float)
    found = False
    for poles in (fastest_first[::-1], fastest_first):
        balls = newton_coefficients(transfer.numerators[0], poles[::-1])[::-1]
        taps = [0.0 if ball.contains(0) else float(ball) for ball in balls]
        A = sparse.diags_array([float(pole) for pole in poles]) + sparse.eye_array(len(poles), k=-1)
        signed = Network(A, np.eye(len(poles), 1), [taps], transfer.polynomial_part()[0])
        chain, negative = without_rounded_taps(signed, transfer.edge)
        if not negative or (negative <= problem.tolerance and problem.fits(chain)):
            found = True
            yield from (chain.pruned(), chain.pruned().dual())
    if not found:
        raise Declined("a tap is negative with the poles in either order")
