"""Whether a serial core's program computes its graph, to the last bit.

Both are brought to one normal form: a sum of whole multiples of atoms. An atom is a node that is no shift, product or
sum, or else the floor of such a sum over a power of two. Equal forms are equal functions.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from .graph import Graph, Op, Role
from .ports import Port
from .program import Program, Row, program_stage

Sum = dict[Hashable, int]


class _Floor(NamedTuple):
    terms: frozenset[tuple[Hashable, int]]
    places: int


def computes_graph(program: Program, graph: Graph, input: Port) -> bool:
    if not has_all_rows(program, graph):
        return False
    format = program.format
    forms = _Forms(graph)
    rows = [(row, format.word) for row in program.stored] + [(row, format.rail) for row in program.rails]
    return all(
        _shifted(_row_sum(row, program, graph, input, forms), places - format.accumulator)
        == forms[graph.nodes[row.result].args[0]]
        for row, places in rows
    )


def has_all_rows(program: Program, graph: Graph) -> bool:
    """Each state is stored once or is the only copy of another, and each step reads what the core can select."""
    stage = program_stage(graph)
    held = [index for index in graph.indices(Role.PIPE) if graph.nodes[index].stage > stage]
    stored = [row.result for row in program.stored]
    if sorted(row.result for row in program.rails) != held or not set(stored) <= set(graph.states):
        return False
    if len(set(stored)) < len(stored) or not all(row.steps for row in program.stored + program.rails):
        return False
    if not all(
        0 <= step.source < len(graph.nodes) and (program.signed or step.coefficient >= 0) for step in program.steps
    ):
        return False
    read = program.addresses(graph).read
    operands = read.keys() | program.selectors(graph).keys()
    return sorted(read) == graph.states and all(step.source in operands for step in program.steps)


def _row_sum(row: Row, program: Program, graph: Graph, input: Port, forms: _Forms) -> Sum:
    total: Counter[Hashable] = Counter()
    for source, coefficient in row.steps:
        node = graph.nodes[source]
        padding = 0 if node.role is Role.STATE else program.padding(node, input)
        word = _shifted(forms[source], padding)
        for limb in program.limbs:
            product = _times(_shifted(word, -limb.skip), limb.part_of(coefficient))
            total.update(_shifted(product, limb.places))
    return _times(total, 1)


class _Forms:
    def __init__(self, graph: Graph) -> None:
        self._nodes = graph.nodes

    def __getitem__(self, index: int) -> Sum:
        """A long sum is walked without recursion."""
        total: Counter[Hashable] = Counter()
        pending = [index]
        while pending:
            index = pending.pop()
            node = self._nodes[index]
            if node.op is Op.ADD:
                pending += node.args
            elif node.op is Op.SHIFT:
                total.update(_shifted(self[node.args[0]], node.value))
            elif node.op is Op.PRODUCT:
                total.update(_times(self[node.args[0]], node.value))
            elif node.op is not Op.CONSTANT or node.value:
                total[index] += 1
        return _times(total, 1)


def _times(terms: Sum, factor: int) -> Sum:
    return {atom: weight * factor for atom, weight in terms.items() if weight * factor}


def _shifted(terms: Sum, places: int) -> Sum:
    """floor(terms * 2^places)"""
    if places >= 0 or not terms:
        return _times(terms, 1 << max(places, 0))
    exact = min(-places, *((weight & -weight).bit_length() - 1 for weight in terms.values()))
    terms = {atom: weight >> exact for atom, weight in terms.items()}
    dropped = -places - exact
    if not dropped:
        return terms
    (atom, weight), *others = terms.items()
    if isinstance(atom, _Floor) and weight == 1 and not others:
        return {_Floor(atom.terms, atom.places + dropped): 1}
    return {_Floor(frozenset(terms.items()), dropped): 1}
