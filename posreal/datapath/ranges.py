"""The range of every node, proven in integers: nothing overflows, and nothing goes below zero."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from posreal.base.tolerances import MANY_ROUNDINGS, SOLVER_NOISE

from .graph import Graph, Op
from .linear import Linear, forms
from .linear_form import ONE, Form
from .operations import Ranges, linear_form, sure_shares, value_range
from .ports import Port
from .response import Unstable, growth, settle

# Room for the rounding of doubles in a steady state, tried in turn until the check in integers agrees.
MARGINS = tuple(SOLVER_NOISE * 1000**step for step in range(4))


def with_ranges(graph: Graph, linear: Linear, input: Port, horizon: int | None) -> Graph:
    """The graph with each node's `high`.

    A and B are nonnegative, so the states are largest under a constant full-scale input and the worst upward
    truncation. Without a horizon that only suggests the ranges, and `is_inductive` has the last word.
    """
    order = linear.order
    highs = node_ranges(graph, input).highs
    input_highs = np.array([highs[index] for index in linear.inputs], float)
    _, upward_errors = linear.errors()
    drive = linear.fed[:order] @ input_highs + upward_errors[:order]

    def widened(peaks: Sequence[float], margin: float) -> Graph:
        states = {index: int(peak * (1 + margin)) for index, peak in zip(linear.states, peaks, strict=True)}
        return with_state_highs(graph, input, states)

    if horizon is not None:
        peaks = growth(linear.feedback, drive, horizon)[-1].tolist()
        return widened(peaks, MANY_ROUNDINGS * (horizon + 1) * (order + 1))
    peaks = settle(linear.decay, drive).tolist()
    for margin in MARGINS:
        ranged = widened(peaks, margin)
        if is_inductive(ranged):
            return ranged
    raise Unstable


def with_state_highs(graph: Graph, input: Port, states: Mapping[int, int]) -> Graph:
    return with_state_ranges(graph, input, {index: (0, high) for index, high in states.items()})


def with_state_ranges(graph: Graph, input: Port, states: Mapping[int, tuple[int, int]]) -> Graph:
    """The graph with these ranges for its states, and with the ranges that follow for all other nodes."""
    nodes = list(graph.nodes)
    for index, (low, high) in states.items():
        nodes[index] = replace(nodes[index], low=low, high=high)
    lows, highs = node_ranges(replace(graph, nodes=tuple(nodes)), input)
    ranged = (replace(node, low=low, high=high) for node, low, high in zip(nodes, lows, highs, strict=True))
    return replace(graph, nodes=tuple(ranged))


def node_ranges(graph: Graph, input: Port, *, until: int | None = None) -> Ranges:
    """Of each node while every register is in its own range, whatever the others hold.

    The two registers ahead of a split subtraction are the exception: they hold parts of one sample.
    """
    ranges = Ranges([], [])
    local_forms: list[Form] = []
    for index, node in enumerate(graph.nodes[:until]):
        form = linear_form(node, local_forms, through_pipes=False)
        is_split = index in graph.split_subtractions
        # To later nodes it is a source, since its own range says more than those of its registers.
        local_forms.append(Form.source(index) if is_split else form)
        if is_split:
            a, b = graph.split_subtractions[index]
            form = local_forms[a].minus(local_forms[b])
        low, high = value_range(node, ranges, form, input, signed=graph.signed)
        ranges.lows.append(low)
        ranges.highs.append(high)
    return ranges


def is_inductive(graph: Graph) -> bool:
    """Whether each state starts in its range and stays there."""
    for index in graph.states:
        state = graph.nodes[index]
        following = graph.nodes[state.args[0]]
        if not (0 <= state.value <= state.high and following.high <= state.high):
            return False
    return True


def subtractions_are_safe(graph: Graph) -> bool:
    """Whether no SUBTRACT can go below zero, whatever the registers hold.

    In a - b, let b be a sum of terms that each come from one source x, and that sum to at most t[x] * x. Then
    b <= sum(floor(t[x] * x)), as the terms are integers. It is enough that a holds a sure share of each x as large.
    """
    subtractions = [index for index, node in enumerate(graph.nodes) if node.op is Op.SUBTRACT]
    if not subtractions:
        return True
    local_forms = forms(graph, through_pipes=False)
    shares: list[dict[int, int]] = []
    for index, node in enumerate(graph.nodes):
        found = sure_shares(node, shares)
        shares.append({index: ONE} if found is None else found)

    for index in subtractions:
        a, b = graph.split_subtractions.get(index, graph.nodes[index].args)
        taken = local_forms[b]
        if not _is_sum_of_single_terms(graph, b, local_forms):
            return False
        if taken.constant or taken.high:
            return False
        if any(weight > shares[a].get(source, 0) for source, weight in taken.weights.items()):
            return False
    return True


def _is_sum_of_single_terms(graph: Graph, index: int, local_forms: Sequence[Form]) -> bool:
    node = graph.nodes[index]
    if len(local_forms[index].weights) <= 1:
        return True
    if node.op is not Op.ADD:
        return False
    return all(_is_sum_of_single_terms(graph, arg, local_forms) for arg in node.args)
