"""Choose a graph's reset values and output offsets, and have the result certified."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from posreal.datapath.bound import Certified, certify, error_range
from posreal.datapath.graph import Graph, Role
from posreal.datapath.linear import Linear
from posreal.datapath.operations import value_at_rest, values_at_rest
from posreal.datapath.ports import Port
from posreal.datapath.response import settle
from posreal.datapath.specification import Specification

SETTLING_PASSES = 12


def centre_and_certify(build: Callable[[list[float]], Graph], spec: Specification) -> Certified:
    """`build(offsets)` gives the graph with about offsets[k] codes added to output k, or none if it cannot subtract.

    The offsets take out the input's offset, round the result, and centre the error on zero.
    """
    plain = _with_lines_at_rest(build([0.0] * spec.outputs), spec.input)
    linear = Linear.of(plain)
    reset_values = _reset_values(plain, linear, spec.input)
    error = error_range(_resetting_to(plain, reset_values), linear, spec)
    offsets = -(error.resting + (error.least + error.greatest) / 2)
    centred = _with_lines_at_rest(build(offsets.tolist()), spec.input)
    return certify(_resetting_to(centred, reset_values), spec)


def _with_lines_at_rest(graph: Graph, input: Port) -> Graph:
    """After a reset each delay line holds what its source is while the input is 0."""
    if not graph.indices(Role.LINE):
        return graph
    nodes = []
    values: list[int] = []
    for node in graph.nodes:
        if node.role is Role.LINE:
            node = replace(node, value=values[node.args[0]])
        nodes.append(node)
        values.append(value_at_rest(node, values, input))
    return replace(graph, nodes=tuple(nodes))


def _resetting_to(graph: Graph, reset_values: list[int]) -> Graph:
    nodes = list(graph.nodes)
    for index, value in zip(graph.states, reset_values, strict=True):
        nodes[index] = replace(nodes[index], value=value)
    return replace(graph, nodes=tuple(nodes))


def _reset_values(graph: Graph, linear: Linear, input: Port) -> list[int]:
    """Each state when the input has long been 0: nothing, unless the input enters by an offset."""
    values = values_at_rest(graph, input)
    fed = np.array([values[index] for index in linear.inputs], float)
    if not fed.any():
        return [0] * linear.order

    low, high = linear.errors()
    drive = linear.fed @ fed + (low + high) / 2
    if graph.signed:
        levels = np.linalg.lstsq(linear.decay.toarray(), drive[: linear.order], rcond=0)[0]
        return [round(level) for level in levels]
    levels = settle(linear.decay, drive[: linear.order])
    for index, level in zip(linear.states, levels, strict=True):
        values[index] = max(0, round(level))

    # A few passes of the real arithmetic usually end on a true fixed point. The error bound covers what is left.
    for _ in range(SETTLING_PASSES):
        before = values.copy()
        _settle_once(graph, values, input)
        if values == before:
            break
    return [values[index] for index in linear.states]


def _settle_once(graph: Graph, values: list[int], input: Port) -> None:
    """Each state takes its next value as soon as that is known, so that one pass goes down a whole delay line."""
    states = set(graph.states)
    followers: dict[int, list[int]] = {}
    for index in states:
        followers.setdefault(graph.nodes[index].args[0], []).append(index)
    for index, node in enumerate(graph.nodes):
        if index not in states:
            values[index] = value_at_rest(node, values, input)
        elif node.args[0] < index:
            values[index] = values[node.args[0]]
        for state in followers.get(index, ()):
            values[state] = values[index]
