"""Every positive method for one input and one output in discrete time, for methods that reduce a problem to that."""

from collections.abc import Iterator
from contextlib import suppress

from ...network import Network
from ...realization import sign_fault
from ..general.bidiagonal import bidiagonal
from ..general.search import search
from ..problem import Declined, Problem
from .cascade import cascade
from .fir import fir
from .leaky import leaky
from .markov import markov
from .shift import shift


def positive_discrete(problem: Problem) -> Iterator[Network]:
    """Networks that fit; nothing if none is found. An effort of 0 leaves out the methods that search."""
    least = max(problem.min_order, len(problem.transfer.poles))
    for method in (fir, bidiagonal, shift, *[leaky] * bool(problem.effort), markov, cascade, search):
        with suppress(Declined):
            for network in method(problem) if least <= problem.max_order else ():
                if network.order <= problem.max_order and not sign_fault(network, "z") and problem.fits(network):
                    problem = problem.after(network.order)
                    yield network
