"""Where a held level takes a graph's states, any number of samples later."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

from flint import arb, arb_mat, ctx

from posreal.datapath.design import Design
from posreal.datapath.graph import Graph, Role
from posreal.datapath.linear import forms
from posreal.datapath.linear_form import PLACES
from posreal.datapath.model import Model
from posreal.datapath.operations import value_at_rest
from posreal.datapath.ports import MAX_INPUT_BITS, Port

from .tour import Level

# Beyond the widest state: far more than 62 squarings can lose.
GUARD_BITS = 192
# Beyond this, squaring the matrices takes too long.
MAX_STATES = 96


def can_follow(graph: Graph) -> bool:
    """A line that the states feed would have to be followed word by word."""
    after_states = graph.made_from(graph.states)
    return 0 < len(graph.states) <= MAX_STATES and after_states.isdisjoint(graph.feeds)


def samples_to_fill(graph: Graph) -> int:
    """After a level has been held this long, every line and running sum is steady."""
    ages: list[int] = []
    for index, node in enumerate(graph.nodes):
        earlier = 0 if node.role is Role.STATE else max((ages[arg] for arg in node.args), default=0)
        stride = graph.block if graph.moves_slowly(index) else 1
        # A window is steady once its line is.
        is_window = node.role is Role.RUNNING_SUM and len(node.args) > 1
        lengths = node.cic.order + 1 if node.dropped else 1
        ages.append(earlier if is_window else earlier + lengths * node.length * stride)
    return max(ages)


class Trajectory:
    """Once the feeds are steady, x' = A x + c, where each truncation is taken to lose the middle of its range.

    2^i steps take x to P[i] x + S[i] c, with P[i + 1] = P[i] P[i] and S[i + 1] = P[i] S[i] + S[i]. The error bound
    holds for any truncations within their ranges, so it holds along this path too.
    """

    def __init__(self, design: Design) -> None:
        graph = self._graph = design.graph
        self._input = design.beats.input
        self._precision = GUARD_BITS + max(graph.nodes[state].bits for state in graph.states)
        node_forms = forms(graph, through_pipes=True)
        self._rows = [node_forms[graph.nodes[state].args[0]] for state in graph.states]
        self._drive = cache(self._drive_of)

        # A row reads old states, and also new ones through UPDATED nodes: x' = old x + new x' + the rest.
        order = len(graph.states)
        columns = {state: column for column, state in enumerate(graph.states)}
        with ctx.workprec(self._precision):
            old, new, identity = (arb_mat(order, order) for _ in range(3))
            for number, row in enumerate(self._rows):
                identity[number, number] = 1
                for source, weight in row.weights.items():
                    node = graph.nodes[source]
                    if node.role is Role.STATE:
                        old[number, columns[source]] += _real(weight)
                    elif node.role is Role.UPDATED:
                        new[number, columns[node.args[0]]] += _real(weight)
            onward = (identity - new).inv().mid()
            self._strides = [((onward * old).mid(), onward)]

    def after(self, states: Sequence[int], level: Level, samples: int) -> list[int]:
        """`samples` is a whole number of the graph's blocks."""
        steps = samples // self._graph.block
        with ctx.workprec(self._precision):
            while len(self._strides) < steps.bit_length():
                power, total = self._strides[-1]
                self._strides.append(((power * power).mid(), (power * total + total).mid()))
            vector = arb_mat([[state] for state in states])
            for bit, (power, total) in enumerate(self._strides):
                if steps >> bit & 1:
                    vector = power * vector + total * self._drive(level)
            nearest = [int((entry + 0.5).mid().floor().unique_fmpz()) for entry in vector.entries()]
        nodes = [self._graph.nodes[state] for state in self._graph.states]
        return [min(max(value, node.low), node.high) for value, node in zip(nearest, nodes, strict=True)]

    def _drive_of(self, level: Level) -> Any:
        feeds = self._steady_feeds(level)
        drives = []
        for row in self._rows:
            fed = sum(weight * feeds[source] for source, weight in row.weights.items() if source in feeds)
            drives.append([_real(fed + row.constant + (row.low + row.high) // 2)])
        return arb_mat(drives)

    def _steady_feeds(self, level: Level) -> dict[int, int]:
        graph = self._graph
        input_nodes = tuple(graph.nodes[index] for index in graph.inputs)
        just_inputs = Graph(input_nodes, tuple(range(len(input_nodes))), graph.signed)
        rail_port = Port(len(input_nodes), MAX_INPUT_BITS + 1, signed=True)
        (rail_values,) = Model(just_inputs, self._input, rail_port, horizon=None, decimate=1)([level])
        rails = dict(zip(graph.inputs, rail_values, strict=True))

        values: list[int] = []
        for index, node in enumerate(graph.nodes):
            if node.role is Role.INPUT:
                values.append(rails[index])
            elif node.role is Role.LINE:
                values.append(values[node.args[0]])
            else:
                values.append(value_at_rest(node, values, self._input))
        return {index: values[index] for index in graph.feeds}


def _real(weight: int) -> Any:
    return arb((weight, -PLACES))
