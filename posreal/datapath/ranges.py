"""The range of every node, proven in integers, and the values that the states take at reset."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .graph import INPUTS, Graph, Node, Op, shifted
from .linear import Linear, forms
from .ports import Port
from .response import Unstable, growth, settle

SETTLING_PASSES = 12


def input_high(node: Node, input: Port) -> int:
    return {Op.INPUT: input.high - input.low, Op.POSITIVE: input.high, Op.NEGATIVE: -input.low}[node.op]


def with_ranges(graph: Graph, linear: Linear, input: Port, horizon: int | None) -> Graph:
    """The states are largest under a constant full-scale input and the worst upward truncation."""
    order = len(linear.states)
    highs = np.array([input_high(graph.nodes[index], input) for index in linear.inputs], float)
    drive = linear.fed[:order] @ highs + linear.errors()[1][:order]
    A = (linear.old + linear.new)[:order]
    peaks = settle(A, drive) if horizon is None else growth(A, drive, horizon)[-1]
    # The margin covers the rounding of doubles. Without a horizon, the check in integers has the last word.
    for margin in (1e-13, 1e-10, 1e-7, 1e-4) if horizon is None else (1e-14 * (horizon + 1) * (order + 1),):
        states = {index: int(peak * (1 + margin)) for index, peak in zip(linear.states, peaks.tolist(), strict=True)}
        ranged = with_state_highs(graph, input, states)
        if horizon is not None or is_inductive(ranged):
            return ranged
    raise Unstable


def with_state_highs(graph: Graph, input: Port, states: dict[int, int]) -> Graph:
    nodes = zip(graph.nodes, node_highs(graph, input, states), strict=True)
    return replace(graph, nodes=tuple(replace(node, high=high) for node, high in nodes))


def node_highs(graph: Graph, input: Port, states: dict[int, int]) -> list[int]:
    """The greatest value of each node while every register is in its own range, whatever the others hold."""
    local = forms(graph, through_pipes=False)
    highs = [states.get(index, 0) for index in range(len(graph.nodes))]
    for index, node in enumerate(graph.nodes):
        if node.op in INPUTS:
            highs[index] = input_high(node, input)
        elif node.op is Op.SUBTRACT:
            highs[index] = min(highs[node.args[0]], local[index].greatest(highs))
        elif node.op not in (Op.STATE, Op.DIFFERENCE):
            highs[index] = _value(node, highs)
    return highs


def is_inductive(graph: Graph) -> bool:
    """Whether each state starts in its range and stays there."""
    states = (node for node in graph.nodes if node.op is Op.STATE)
    return all(0 <= node.value <= node.high and graph.nodes[node.args[0]].high <= node.high for node in states)


def at_rest(graph: Graph, linear: Linear, input: Port) -> list[int]:
    """The value of each node when the input has long been 0: nothing, unless the input enters by an offset."""
    values = [-input.low * (node.op is Op.INPUT) for node in graph.nodes]
    if not any(values):
        return values
    order = len(linear.states)
    drive = linear.fed @ np.array([values[index] for index in linear.inputs], float) + sum(linear.errors()) / 2
    for index, level in zip(linear.states, settle((linear.old + linear.new)[:order], drive[:order]), strict=True):
        values[index] = max(0, round(level))
    followers: dict[int, list[int]] = {}
    for index in linear.states:
        followers.setdefault(graph.nodes[index].args[0], []).append(index)
    # A few passes of the real arithmetic usually end on a true fixed point. The error bound covers what is left.
    for _ in range(SETTLING_PASSES):
        before = values.copy()
        for index, node in enumerate(graph.nodes):
            if node.op is Op.STATE and node.args[0] < index:
                values[index] = values[node.args[0]]
            elif node.op not in (*INPUTS, Op.STATE, Op.DIFFERENCE):
                values[index] = _value(node, values)
            for state in followers.get(index, ()):
                values[state] = values[index]
        if values == before:
            break
    for index in graph.indices(Op.UPDATED):
        values[index] = values[graph.nodes[index].args[0]]
    return values


def _value(node: Node, values: list[int]) -> int:
    if node.op is Op.CONSTANT:
        return node.value
    a, b = values[node.args[0]], values[node.args[-1]]
    if node.op in (Op.ADD, Op.SUBTRACT):
        return a + b if node.op is Op.ADD else a - b
    return a * node.value if node.op is Op.PRODUCT else shifted(a, node.value)
