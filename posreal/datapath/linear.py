"""What a graph computes, as a linear system with a truncation error in each row."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import fmpq
from scipy import sparse

from posreal.base.arrays import Floats, Sparse

from .exact_core import ExactCore, Row
from .exact_space import ExactSpace
from .graph import Graph, Role
from .linear_form import ONE, Form
from .operations import linear_form
from .response import Uncertified


def forms(graph: Graph, *, through_pipes: bool) -> list[Form]:
    """One for each node. Feeds and states are the sources, and pipeline registers too unless `through_pipes`."""
    found: list[Form] = []
    for node in graph.nodes:
        found.append(linear_form(node, found, through_pipes=through_pipes))
    return found


class StateSpace(NamedTuple):
    """w' = A w + B u and y = C w + D u, where the graph's true states are x = onward @ w.

    w leaves out what one state passes to another within a sample.
    """

    A: Sparse
    B: Sparse
    C: Floats
    D: Floats
    onward: Sparse  # (I - new)^-1
    links: int  # the most states that a value passes through within one sample


@dataclass(frozen=True)
class Linear:
    """Rows are the next states, then the outputs: row = old @ states + new @ next states + fed @ inputs + error."""

    states: list[int]  # indices of nodes, as are `inputs`
    inputs: list[int]  # the graph's feeds
    updated: dict[int, int]  # for each node that reads an updated state, the number of that state
    node_forms: list[Form]
    rows: list[Form]
    old: Sparse
    new: Sparse
    fed: Sparse

    @classmethod
    def of(cls, graph: Graph) -> Linear:
        states = graph.states
        inputs = graph.feeds
        node_forms = forms(graph, through_pipes=True)
        rows = [node_forms[graph.nodes[state].args[0]] for state in states]
        rows += [node_forms[index] for index in graph.outputs]

        state_columns = {state: column for column, state in enumerate(states)}
        updated_columns = {index: state_columns[graph.nodes[index].args[0]] for index in graph.indices(Role.UPDATED)}
        input_columns = {index: column for column, index in enumerate(inputs)}
        known = state_columns.keys() | updated_columns.keys() | input_columns.keys()
        if any(not row.weights.keys() <= known for row in rows):
            raise Uncertified("a node of the graph is not linear in its states and feeds")
        old = _weights(rows, state_columns, len(states))
        new = _weights(rows, updated_columns, len(states))
        fed = _weights(rows, input_columns, len(inputs))
        return cls(states, inputs, updated_columns, node_forms, rows, old, new, fed)

    @property
    def order(self) -> int:
        return len(self.states)

    @property
    def feedback(self) -> Sparse:
        """What each state takes from the others, whether old or new. In a steady state the two are the same."""
        return (self.old + self.new)[: self.order]

    @property
    def decay(self) -> Sparse:
        """I - feedback, with each state's own weight taken from 1 before it is rounded."""
        feedback = self.feedback
        own_rows = zip(self.states, self.rows[: self.order], strict=True)
        leaks = np.array([(ONE - row.weights.get(state, 0)) / ONE for state, row in own_rows])
        from_others = feedback - sparse.diags_array(self.old.diagonal()[: self.order], shape=feedback.shape)
        return sparse.csr_array(sparse.diags_array(leaks, shape=feedback.shape) - from_others)

    def exact_weights(self) -> tuple[frozenset[tuple[int, int]], ...]:
        """Each row's (column, weight) pairs, which do not depend on how the nodes are numbered."""
        columns = {index: column for column, index in enumerate(self.states + self.inputs)}
        columns |= {index: len(columns) + state for index, state in self.updated.items()}
        return tuple(frozenset((columns[node], weight) for node, weight in row.weights.items()) for row in self.rows)

    def errors(self) -> tuple[Floats, Floats]:
        """The least and the greatest truncation error of each row."""
        least = np.array([row.low / ONE for row in self.rows])
        greatest = np.array([row.high / ONE for row in self.rows])
        return least, greatest

    def state_space(self) -> StateSpace:
        order = self.order
        # I + new + new^2 + ... ends, since `new` has no loop.
        onward = sparse.eye_array(order, format="csr")
        power = self.new[:order]
        links = 0
        while power.nnz:
            onward = onward + power
            power = power @ self.new[:order]
            links += 1

        A = sparse.csr_array(self.old[:order] @ onward)
        B = self.fed[:order]
        at_once = self.new[order:] @ onward
        C = self.old[order:] @ onward + at_once @ A
        D = self.fed[order:] + at_once @ B
        return StateSpace(A, B, C.toarray(), D.toarray(), onward, links)

    def exact_space(self) -> ExactSpace:
        """In the graph's true states. The columns of B and D are the feeds, and then an error in each state's row."""
        sources = self.states + self.inputs
        columns = {index: {column: fmpq(1)} for column, index in enumerate(sources)}

        @cache
        def full_row(number: int) -> Row:
            """A row that reads an updated state takes on all that this state takes."""
            form = self.rows[number]
            updated = {node: full_row(self.updated[node]) for node in form.weights if node in self.updated}
            own_error = {len(sources) + number: fmpq(1)} if number < self.order else {}
            return _weighted_sum(form, columns | updated) | own_error

        return ExactSpace.of_rows([full_row(number) for number in range(len(self.rows))], self.order, len(sources))

    def exact_core(self, block: int) -> ExactCore:
        """The same as `state_space`, with no rounding."""
        order = self.order
        states = {state: column for column, state in enumerate(self.states)}
        feeds = {index: {order + column: fmpq(1)} for column, index in enumerate(self.inputs)}

        @cache
        def true_state(state: int) -> Row:
            """A row of `onward`."""
            return {state: fmpq(1)} | from_updated(self.rows[state])

        def from_updated(row: Form) -> Row:
            return _weighted_sum(
                row, {node: true_state(self.updated[node]) for node in row.weights if node in self.updated}
            )

        def from_old(row: Form) -> Row:
            old = {node: true_state(states[node]) for node in row.weights if node in states}
            return _weighted_sum(row, old) | _weighted_sum(row, feeds)

        rows = [from_old(row) for row in self.rows]
        for output, row in zip(rows[order:], self.rows[order:], strict=True):
            for state, weight in from_updated(row).items():
                _add_to(output, weight, rows[state])
        return ExactCore(rows, order, block)


def _weighted_sum(row: Form, sources: Mapping[int, Row]) -> Row:
    """What a row takes from those of its sources that are given."""
    total: Row = {}
    for node, weight in row.weights.items():
        if node in sources:
            _add_to(total, fmpq(weight, ONE), sources[node])
    return total


def _add_to(total: Row, factor: fmpq, row: Row) -> None:
    for column, weight in row.items():
        total[column] = total.get(column, 0) + factor * weight


def _weights(rows: Sequence[Form], columns: Mapping[int, int], width: int) -> Sparse:
    """The weights of some of the sources, in doubles. `columns` gives each of those its column."""
    row_numbers, column_numbers, values = [], [], []
    for number, row in enumerate(rows):
        for source, weight in row.weights.items():
            if source in columns:
                row_numbers.append(number)
                column_numbers.append(columns[source])
                values.append(weight / ONE)
    return sparse.csr_array((values, (row_numbers, column_numbers)), shape=(len(rows), width), dtype=float)
