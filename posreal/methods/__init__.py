"""The realization methods, by the names that `--method` takes. They are tried in this order."""

from dataclasses import dataclass

from .bidiagonal import bidiagonal
from .fir import fir
from .problem import Method
from .rings import rings


@dataclass(frozen=True)
class Entry:
    method: Method
    domains: str
    signed: bool = False  # gives a difference of positive systems
    by_default: bool = True


METHODS = {
    "fir": Entry(fir, "z"),
    "bidiagonal": Entry(bidiagonal, "zs"),
    "rings": Entry(rings, "z", signed=True),
}
