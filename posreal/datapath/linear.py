"""What a graph computes, exactly: each node as a linear form in the graph's sources, plus a truncation error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from posreal.base.arrays import Floats, Sparse

from .graph import INPUTS, Graph, Op, shifted

# Every weight is a fraction with a power of two below, held as an integer with this many binary places.
PLACES = 1024
ONE = 1 << PLACES


@dataclass(frozen=True)
class Form:
    """sum(weight * source) + constant + error, where low <= error <= high and low <= 0 <= high."""

    weights: dict[int, int]
    constant: int = 0
    low: int = 0
    high: int = 0

    def plus(self, other: Form) -> Form:
        few, many = sorted((self.weights, other.weights), key=len)
        weights = many | {source: weight + many.get(source, 0) for source, weight in few.items()}
        return Form(weights, self.constant + other.constant, self.low + other.low, self.high + other.high)

    def times(self, factor: int) -> Form:
        low, high = sorted((self.low * factor, self.high * factor))
        return Form({source: w * factor for source, w in self.weights.items()}, self.constant * factor, low, high)

    def shifted(self, places: int) -> Form:
        lost = max(0, ONE - shifted(ONE, places))
        weights = {source: shifted(w, places) for source, w in self.weights.items()}
        low, high = shifted(self.low, places) - lost, shifted(self.high, places)
        return Form(weights, shifted(self.constant, places), low, high)

    def exact_at(self, values: Sequence[int]) -> int:
        """Its value without the error, in units of 1 / ONE."""
        return self.constant + sum(weight * values[source] for source, weight in self.weights.items())

    def greatest(self, highs: Sequence[int]) -> int:
        """The greatest integer that it can be while each source is from 0 to its high."""
        rising = sum(weight * highs[source] for source, weight in self.weights.items() if weight > 0)
        return (rising + self.constant + self.high) >> PLACES


def forms(graph: Graph, *, through_pipes: bool) -> list[Form]:
    """One for each node. Inputs and states are the sources, and pipeline registers too unless `through_pipes`."""
    found: list[Form] = []
    for index, node in enumerate(graph.nodes):
        if node.op in (*INPUTS, Op.STATE, Op.UPDATED) or (node.op is Op.PIPE and not through_pipes):
            found.append(Form({index: ONE}))
        elif node.op is Op.CONSTANT:
            found.append(Form({}, node.value * ONE))
        elif len(node.args) == 1:
            a = found[node.args[0]]
            found.append(a.times(node.value) if node.op is Op.PRODUCT else a.shifted(node.value))
        else:
            a, b = (found[arg] for arg in node.args)
            total = a.plus(b if node.op is Op.ADD else b.times(-1))
            found.append(total.shifted(node.value) if node.value else total)
    return found


@dataclass(frozen=True)
class Linear:
    """Rows are the next states, then the outputs: row = old @ states + new @ next states + fed @ inputs + error."""

    states: list[int]
    inputs: list[int]
    rows: list[Form]
    old: Sparse
    new: Sparse
    fed: Sparse

    @classmethod
    def of(cls, graph: Graph) -> Linear:
        states, inputs = graph.indices(Op.STATE), graph.indices(*INPUTS)
        every = forms(graph, through_pipes=True)
        rows = [every[graph.nodes[state].args[0]] for state in states] + [every[index] for index in graph.outputs]
        position = {state: k for k, state in enumerate(states)}
        updated = {index: position[graph.nodes[index].args[0]] for index in graph.indices(Op.UPDATED)}

        def matrix(columns: dict[int, int], width: int) -> Sparse:
            entries = [
                (i, columns[s], w / ONE) for i, row in enumerate(rows) for s, w in row.weights.items() if s in columns
            ]
            i, j, values = zip(*entries, strict=True) if entries else ((), (), ())
            return sparse.csr_array((values, (i, j)), shape=(len(rows), width), dtype=float)

        fed = matrix({index: k for k, index in enumerate(inputs)}, len(inputs))
        return cls(states, inputs, rows, matrix(position, len(states)), matrix(updated, len(states)), fed)

    def errors(self) -> tuple[Floats, Floats]:
        """The least and the greatest truncation error of each row."""
        return np.array([row.low / ONE for row in self.rows]), np.array([row.high / ONE for row in self.rows])

    def state_space(self) -> tuple[Sparse, Sparse, Floats, Floats, Sparse, int]:
        """A, B, C and D, in states that leave out what is passed on within a sample.

        Then come (I - new)^-1, which gives the true states from those, and the length of its longest chain.
        """
        order = len(self.states)
        onward = step = sparse.eye_array(order, format="csr")
        links = 0
        while (step := step @ self.new[:order]).nnz:  # ends, since `new` has no loop
            onward, links = onward + step, links + 1
        A, B = sparse.csr_array(self.old[:order] @ onward), self.fed[:order]
        at_once = self.new[order:] @ onward
        return (
            A,
            B,
            (self.old[order:] @ onward + at_once @ A).toarray(),
            (self.fed[order:] + at_once @ B).toarray(),
            onward,
            links,
        )
