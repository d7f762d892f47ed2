"""The bidiagonal form: a line of one state for each real pole."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from posreal.systems.transfer import Transfer, newton_coefficients, roots

from ...network import Network
from ..constructions.rounded_taps import without_rounded_taps
from ..problem import Declined, Problem, require_one_channel, require_real_poles


def bidiagonal(problem: Problem) -> Iterator[Network]:
    """Realize a filter with the real poles p[1], ..., p[n] in n states, each of which feeds the next.

    A has the poles on its diagonal and ones below it, and the input feeds the first state. With x for z or s, state k
    then holds the input over (x - p[1]) ... (x - p[k]). The taps c are the coefficients of the strictly proper part's
    numerator in a Newton basis:

        c[n] + c[n - 1] (x - p[n]) + c[n - 2] (x - p[n]) (x - p[n - 1]) + ...

    The form is positive if no tap is negative and, in discrete time, no pole is. The poles are tried slowest first
    and fastest first, and each form that fits is given with its dual.

    Source: Kaczorek, "Positive stable realizations of continuous-time linear systems", theorems 3.1, 3.3 and 3.4.
    The same algebra holds in discrete time.
    """
    require_one_channel(problem)
    transfer = problem.transfer
    if transfer.domain == "z" and not transfer.poles.any():
        raise Declined("the filter has no poles other than 0")
    if not len(transfer.poles):
        raise Declined("the filter has no poles")
    require_real_poles(problem)

    fastest_first = _ascending_poles(transfer)
    found = False
    for poles in (fastest_first[::-1], fastest_first):
        network, negative_share = without_rounded_taps(_signed_form(transfer, poles), transfer.edge)
        if negative_share:
            was_rounding = negative_share <= problem.tolerance and problem.fits(network)
            if not was_rounding:
                continue
        found = True
        network = network.pruned()
        yield network
        yield network.dual()
    if not found:
        raise Declined("a tap is negative with the poles in either order")


def _ascending_poles(transfer: Transfer) -> list[Any]:
    """The real poles as FLINT balls, each as often as it is repeated."""
    poles = []
    for factor, multiplicity in transfer.factors:
        poles += [root.real for root in roots(factor)] * multiplicity
    return sorted(poles, key=float)


def _signed_form(transfer: Transfer, poles: list[Any]) -> Network:
    """The form with the poles in this order, whatever the signs of its taps."""
    order = len(poles)
    A = sparse.diags_array([float(pole) for pole in poles]) + sparse.eye_array(order, k=-1)
    last_tap_first = newton_coefficients(transfer.numerators[0], poles[::-1])
    taps = [0.0 if ball.contains(0) else float(ball) for ball in reversed(last_tap_first)]
    network = Network(A, np.eye(order, 1), [taps], transfer.polynomial_part()[0])
    if transfer.domain == "s" or not transfer.stable:
        return network
    return network.with_leaks(np.array([float(1 - pole) for pole in poles]))
