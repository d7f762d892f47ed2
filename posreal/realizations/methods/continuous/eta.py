"""The discrete methods in continuous time.

A is Metzler exactly when A + eta I is nonnegative for some eta. So if a nonnegative (A, B, C, D) realizes the discrete
filter H(scale z - eta), then (scale A - eta I, scale B, C, D) is a positive realization of H(s). The scale only makes
the discrete filter stable.

Kim and Ryou deduce continuous realizations from discrete ones by this shift ("Positive Realization of Continuous
Linear Systems with Order Bound", theorems 3.2 and 4.2). The choice of eta and the search over it are posreal's own.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from posreal.base.tolerances import SOLVER_NOISE
from posreal.systems.transfer import Transfer

from ...analysis.continuous.existence import settled
from ...network import Network
from ..constructions.substitution import restored, substituted
from ..problem import Cause, Declined, Problem, require_one_channel

# The distances from -eta to the dominant pole that are tried, as multiples of `_natural_distance`. A small one breaks
# the signs, and a large one crowds the poles together, which takes more delay states.
DISTANCE_FACTORS = (0.7, 1.0, 1.4, 2.0, 3.0, 5.0, 10.0, 30.0)
# Where the dominant pole lands in z.
DOMINANT_POLE = 0.5


def eta(problem: Problem) -> Iterator[Network]:
    """Ever smaller networks, from the discrete methods on H(scale z - eta) for several values of eta."""
    require_one_channel(problem)
    transfer = settled(problem.transfer, problem.tolerance)
    if not transfer.modes:
        raise Declined("the filter has no poles")
    dominant = transfer.modes[0].pole.real
    natural_distance = _natural_distance(transfer, dominant)

    limit = problem.max_order
    for factor in DISTANCE_FACTORS:
        distance = natural_distance * factor
        remaining = replace(problem, transfer=transfer, max_order=limit)
        for network in _through_discrete(remaining, scale=distance / DOMINANT_POLE, shift=dominant - distance):
            if network.order <= limit and problem.fits(network):
                limit = network.order - 1
                yield network
        if limit < problem.min_order:
            break
    if limit == problem.max_order:
        raise Declined(f"no eta gave a discrete realization of up to {problem.max_order} states", Cause.ORDER)


def _natural_distance(transfer: Transfer, dominant: float) -> float:
    """The distance from -eta to the dominant pole that draws the farthest pole in most: a real one to z = 0."""
    offsets = np.array([mode.pole - dominant for mode in transfer.modes if mode.pole != dominant])
    if len(offsets) == 0:
        return abs(dominant) or 1.0
    if (offsets.real >= 0).any():
        raise Declined("no real pole lies to the right of all the others")
    return float((abs(offsets) ** 2 / -offsets.real).max())


def _through_discrete(problem: Problem, scale: float, shift: float) -> list[Network]:
    """Continuous networks from realizations of H(scale z + shift), in which eta is -shift. The largest comes first."""
    transfer = substituted(problem.transfer, scale, shift)
    discrete = replace(
        problem,
        transfer=transfer,
        min_order=max(problem.min_order, len(transfer.poles)),
        effort=0,
        # The discrete methods judge accuracy on a wider circle, where errors look smaller than on the imaginary axis.
        tolerance=SOLVER_NOISE,
    )
    networks = sorted(problem.solver(discrete), key=lambda network: (-network.order, network.nonzeros))
    return [restored(network, scale, shift) for network in networks]
