"""The realization methods, by the names that `--method` takes. They are tried in this order.

Each is a file in general/, discrete/, continuous/ or signed/. What they share is in constructions/ and modal/.
"""

from dataclasses import dataclass

from posreal.systems.transfer import Domain

from .continuous.cone import cone
from .continuous.eta import eta
from .continuous.feedback import feedback
from .continuous.metzler import metzler
from .continuous.monocyclic import monocyclic
from .discrete.cascade import cascade
from .discrete.fir import fir
from .discrete.leaky import leaky
from .discrete.markov import markov
from .discrete.shift import shift
from .general.bidiagonal import bidiagonal
from .general.companion import companion
from .general.entrywise import entrywise
from .general.gilbert import gilbert
from .general.search import search
from .problem import Method, Problem
from .signed.decompose import decompose
from .signed.difference import difference
from .signed.ipr import ipr, ipr_uniform
from .signed.shared_states import rings


@dataclass(frozen=True)
class Entry:
    """A method, and when it is tried."""

    method: Method
    domains: str  # "z", "s" or both
    signed: bool = False  # gives a difference of positive systems
    by_default: bool = True  # otherwise only when it is asked for by name


METHODS = {
    "fir": Entry(fir, "z"),
    "bidiagonal": Entry(bidiagonal, "zs"),
    "companion": Entry(companion, "zs"),
    "gilbert": Entry(gilbert, "zs"),
    "shift": Entry(shift, "z"),
    "leaky": Entry(leaky, "z"),
    "markov": Entry(markov, "z"),
    "cascade": Entry(cascade, "z"),
    "metzler": Entry(metzler, "s"),
    "cone": Entry(cone, "s"),
    "monocyclic": Entry(monocyclic, "s"),
    "feedback": Entry(feedback, "s"),
    "eta": Entry(eta, "s"),
    "entrywise": Entry(entrywise, "zs"),
    "search": Entry(search, "zs"),
    "rings": Entry(rings, "z", signed=True),
    "difference": Entry(difference, "s", signed=True),
    "decompose": Entry(decompose, "z", signed=True, by_default=False),
    "ipr": Entry(ipr, "z", signed=True, by_default=False),
    "ipr-uniform": Entry(ipr_uniform, "z", signed=True, by_default=False),
}

# Those that serve a part of a filter, with one input and one output. None may hand a problem of its own domain back to
# `Problem.solver`, or the recursion would not end.
PART_METHODS: dict[Domain, tuple[str, ...]] = {
    "z": ("fir", "bidiagonal", "shift", "leaky", "markov", "cascade", "search"),
    "s": ("metzler", "cone", "monocyclic", "feedback", "eta"),
}


def default_methods(domain: Domain, signed: bool) -> list[str]:
    """The names of the positive or the signed methods that are tried when the user names none."""
    usual = [name for name, entry in METHODS.items() if entry.by_default and entry.signed == signed]
    return [name for name in usual if domain in METHODS[name].domains]


def methods_for_part(problem: Problem) -> list[str]:
    """The names of the methods that are tried on a problem which another method hands back."""
    names = PART_METHODS[problem.transfer.domain]
    if problem.effort == 0:
        # It tries a dozen leaks, which is too slow for a caller with many parts that asks for no search.
        return [name for name in names if name != "leaky"]
    return list(names)
