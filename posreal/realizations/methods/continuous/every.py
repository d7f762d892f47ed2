"""Every positive method for one input and one output in continuous time, for methods that reduce a problem to that."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ...analysis.continuous.bounds import continuous_lower_bound
from ...analysis.continuous.existence import continuous_verdict, settled
from ...network import Network, static
from ..problem import Declined, Problem
from .cone import cone
from .eta import eta
from .feedback import feedback
from .metzler import metzler
from .monocyclic import monocyclic


def positive_continuous(problem: Problem) -> Iterator[Network]:
    """Ever smaller realizations; nothing if none is found."""
    transfer, tolerance = problem.transfer, problem.tolerance
    if continuous_verdict(transfer, tolerance).answer == "no":
        return
    if not (plain := settled(transfer, tolerance)).modes:
        yield static(plain.polynomial_part()[0])
        return
    problem = replace(problem, min_order=continuous_lower_bound(transfer, tolerance)[0])
    for method in (metzler, cone, monocyclic, feedback, eta):
        with suppress(Declined):
            for network in method(problem) if problem.min_order <= problem.max_order else ():
                if network.order <= problem.max_order and problem.fits(network):
                    problem = replace(problem, max_order=network.order - 1)
                    yield network
