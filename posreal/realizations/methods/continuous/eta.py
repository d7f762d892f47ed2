"""The discrete methods in continuous time: A is Metzler exactly when A + eta I is nonnegative for some eta."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...analysis.continuous.existence import settled
from ...network import Network
from ..constructions.substitution import restored, substituted
from ..discrete.every import positive_discrete
from ..problem import Declined, Problem, require_one_channel

# A small eta breaks the signs, and a large one crowds the poles together, which takes more delay states.
FACTORS = (0.7, 1.0, 1.4, 2.0, 3.0, 5.0, 10.0, 30.0)
DOMINANT = 0.5  # where the dominant pole lands, so that the discrete filter is stable


def eta(problem: Problem) -> Iterator[Network]:
    require_one_channel(problem)
    transfer = settled(problem.transfer, problem.tolerance)
    if not transfer.modes:
        raise Declined("the filter has no poles")
    origin = transfer.modes[0].pole.real
    offsets = np.array([mode.pole - origin for mode in transfer.modes if mode.pole != origin])
    if (offsets.real >= 0).any():
        raise Declined("no real pole lies to the right of all the others")
    # Where the farthest pole is drawn in most: a real one to z = 0.
    base = (abs(offsets) ** 2 / -offsets.real).max(initial=0) or abs(origin) or 1.0
    limit, found = problem.max_order, False
    for factor in FACTORS:
        scale = base * factor / DOMINANT
        for network in _at(replace(problem, transfer=transfer, max_order=limit), scale, origin - base * factor):
            if network.order <= limit and problem.fits(network):
                limit, found = network.order - 1, True
                yield network
        if limit < problem.min_order:
            break
    if not found:
        raise Declined(f"no eta gave a discrete realization of up to {problem.max_order} states")


def _at(problem: Problem, scale: float, shift: float) -> Iterator[Network]:
    """Realize H(scale z + shift), in which eta is -shift."""
    discrete = substituted(problem.transfer, scale, shift)
    # The discrete methods judge accuracy on a wider circle, where errors look smaller than on the imaginary axis.
    for network in positive_discrete(replace(problem, transfer=discrete, effort=0, tolerance=1e-13)):
        yield restored(network, scale, shift)
