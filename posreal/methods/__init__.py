"""The realization methods, by the names that `--method` takes. They are tried in this order."""

from dataclasses import dataclass

from .bidiagonal import bidiagonal
from .cascade import cascade
from .companion import companion
from .cone import cone
from .decompose import decompose
from .difference import difference
from .entrywise import entrywise
from .eta import eta
from .feedback import feedback
from .fir import fir
from .gilbert import gilbert
from .ipr import ipr, ipr_uniform
from .leaky import leaky
from .markov import markov
from .metzler import metzler
from .monocyclic import monocyclic
from .problem import Method
from .rings import rings
from .search import search
from .shift import shift


@dataclass(frozen=True)
class Entry:
    method: Method
    domains: str
    signed: bool = False  # gives a difference of positive systems
    by_default: bool = True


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
