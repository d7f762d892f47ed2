"""Every positive method for one input and one output in discrete time, for methods that reduce a problem to that."""

from collections.abc import Iterator
from contextlib import suppress

from ..network import Network
from .bidiagonal import bidiagonal
from .fir import fir
from .problem import Declined, Problem
from .search import search


def positive_discrete(problem: Problem) -> Iterator[Network]:
    """Yields nothing if none is found. An effort of 0 leaves out the numerical search."""
    for method in (fir, bidiagonal, search):
        with suppress(Declined):
            yield from method(problem)
