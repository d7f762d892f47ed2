"""The realization methods, by the names that `--method` takes. They are tried in this order.

Each is a file in general/, discrete/, continuous/ or signed/. What they share is in parts/ and signed_parts/.
"""

from dataclasses import dataclass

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
from .problem import Method
from .signed.decompose import decompose
from .signed.difference import difference
from .signed.ipr import ipr, ipr_uniform
from .signed.shared_states import rings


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
