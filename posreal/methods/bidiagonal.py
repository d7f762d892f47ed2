"""A chain of one state for each real pole. Its taps are the numerator's coefficients in the poles' Newton basis."""

from collections.abc import Iterator

import numpy as np
from flint import acb_poly, ctx

from ..network import Network
from ..transfer import PRECISION
from .problem import Declined, Problem


def bidiagonal(problem: Problem) -> Iterator[Network]:
    transfer = problem.transfer
    if transfer.shape != (1, 1):
        raise Declined("the filter has several inputs or outputs")
    if not transfer.modes or not all(
        m.is_real and (m.pole.real >= 0 or transfer.domain == "s") for m in transfer.modes
    ):
        raise Declined("not every pole is real" + " and nonnegative" * (transfer.domain == "z"))
    slowest_first = [mode.ball for mode in transfer.modes for _ in range(mode.multiplicity)]
    found = False
    for poles in (slowest_first, slowest_first[::-1]):
        taps: list[float] = []
        with ctx.workprec(PRECISION):
            rest = acb_poly(transfer.ratios[0].strictly_proper().num)
            for pole in poles[::-1]:
                rest, tap = divmod(rest, acb_poly([-pole, 1]))
                taps.insert(0, 0.0 if tap[0].contains(0) else float(tap[0].real))
        if min(taps) >= 0:
            found = True
            A = np.diag([float(pole.real) for pole in poles]) + np.eye(len(poles), k=-1)
            chain = Network(A, np.eye(len(poles), 1), [taps], transfer.polynomial_part()[0])
            yield from (chain, chain.dual())
    if not found:
        raise Declined("a tap is negative with the poles in either order")
