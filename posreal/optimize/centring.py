"""Centre a graph's error on zero, and have the result certified."""

from collections.abc import Callable

from posreal.datapath.bound import Certified, certify
from posreal.datapath.graph import Graph
from posreal.datapath.specification import Specification


def centre_and_certify(build: Callable[[list[float]], Graph], spec: Specification) -> Certified:
    """`build(offsets)` gives the graph with about offsets[k] codes added to output k."""
    return certify(build, spec)
