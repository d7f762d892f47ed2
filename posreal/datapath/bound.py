"""The certifier: the ranges and the error bound of a finished graph, from nothing that an optimizer believed.

An output's error is the sum of what it is at rest, of the input through the difference between the graph's impulse
response and the filter's, and of each truncation through the response from where it is made.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from posreal.base.arrays import Floats
from posreal.base.tolerances import EPSILON

from .feeds import Feeds, with_lines_as_states
from .gains import Dynamics, gains_of
from .graph import Graph, Role
from .linear import Linear
from .linear_form import ONE
from .operations import values_at_rest
from .ranges import node_ranges, subtractions_are_safe, with_ranges, with_state_highs, with_state_ranges
from .response import Uncertified
from .specification import Specification

# The bound is stated to four decimal places, and rounded up.
STEPS_IN_A_CODE = 10_000
# Added before that, in steps. It covers the rounding of the last few sums, whose terms are a few codes each.
LAST_SUMS = 0.01


@dataclass(frozen=True)
class Certified:
    graph: Graph  # with its ranges
    bound: float
    from_coefficients: float  # the part of the bound that would remain without any truncation


@dataclass(frozen=True)
class ErrorRange:
    """For each output, code - exact response lies between `resting + least` and `resting + greatest`."""

    resting: Floats  # the output at rest, if nothing were truncated
    least: Floats
    greatest: Floats
    from_coefficients: float
    states: dict[int, tuple[int, int]]  # only of a signed graph: the range of each state


def certify(graph: Graph, spec: Specification) -> Certified:
    """Raises `Uncertified` unless the states have a finite range, and the graph is positive or may be signed."""
    _check_structure(graph, spec)
    unrolled = with_lines_as_states(graph, all_lines=spec.horizon is not None)
    linear = Linear.of(unrolled)
    has_negative_weight = (linear.feedback.data < 0).any() or (linear.fed[: linear.order].data < 0).any()
    if has_negative_weight and not graph.signed:
        raise Uncertified("a state of the graph has a negative weight")

    error = error_range(unrolled, linear, spec)
    lowest = error.resting + error.least
    highest = error.resting + error.greatest
    is_sum_of_positives = not graph.signed and all(graph.nodes[index].has_range for index in graph.outputs)
    if not (spec.signed or is_sum_of_positives):
        least_exact, _ = spec.ideal.span(spec.input.low, spec.input.high)
        # A code above -1 is at least 0.
        if least_exact / spec.lsb + lowest.min() <= -1 + 1 / STEPS_IN_A_CODE:
            raise Uncertified("an unsigned output may go below zero")
    worst = max(highest.max(), -lowest.min())
    bound = math.ceil(worst * STEPS_IN_A_CODE + LAST_SUMS) / STEPS_IN_A_CODE

    if graph.dials:
        ranged = graph  # its ranges hold for every setting, and `Design` checks them
    elif graph.signed:
        ranged = with_state_ranges(graph, spec.input, {index: error.states[index] for index in graph.states})
    else:
        ranged = with_ranges(unrolled, linear, spec.input, spec.horizon)
        if unrolled is not graph:
            ranged = with_state_highs(graph, spec.input, {index: ranged.nodes[index].high for index in graph.states})
    return Certified(ranged, bound, error.from_coefficients)


def _check_structure(graph: Graph, spec: Specification) -> None:
    if graph.signed and (spec.horizon or not spec.signed_state):
        raise Uncertified("the graph is signed, and must be positive")
    rails = [(graph.nodes[index].op, graph.nodes[index].value) for index in graph.inputs]
    if rails != spec.rails and not (graph.signed and rails == spec.plain_rails):
        raise Uncertified("the graph's inputs are not those of the specification")
    if spec.horizon and graph.indices(Role.UPDATED):
        raise Uncertified("the growth up to a horizon is not known for a state that is read early")
    if not graph.stages_agree():
        raise Uncertified("the graph mixes values of different samples")
    if not (graph.signed or subtractions_are_safe(graph)):
        raise Uncertified("a subtraction in the graph may go below zero")


def error_range(graph: Graph, linear: Linear, spec: Specification) -> ErrorRange:
    """For a graph whose lines and running sums are all ahead of its states."""
    order = linear.order
    rest = values_at_rest(graph, spec.input)
    feeds = Feeds.of(graph, linear, rest)
    if spec.horizon is not None and not feeds.are_inputs:
        raise Uncertified("a running sum has no place in a core with a horizon")

    # The reset values are the steady state under a constant error, `drift`. The states move by the error beyond it,
    # which before the reset counts as 0. The same goes for each node that is truncated on its way into a feed.
    sources = [*linear.states, *feeds.truncated]
    source_forms = [*linear.rows[:order], *(linear.node_forms[index] for index in feeds.truncated)]
    low = np.zeros(len(sources))
    high = np.zeros(len(sources))
    for number, (index, form) in enumerate(zip(sources, source_forms, strict=True)):
        drift = rest[index] * ONE - form.exact_at(rest)
        low[number] = min(form.low - drift, 0) / ONE
        high[number] = max(form.high - drift, 0) / ONE

    feed_low, feed_high = _feed_ranges(graph, linear, rest, spec)
    gains = gains_of(Dynamics.of(linear, feeds, feed_high - feed_low, high - low, signed=graph.signed), spec)
    output_low, output_high = (ends[order:] for ends in linear.errors())
    least = gains.least + gains.above @ low - gains.below @ high + output_low
    greatest = gains.greatest + gains.above @ high - gains.below @ low + output_high
    resting = np.array([row.exact_at(rest) / ONE for row in linear.rows[order:]])
    from_coefficients = float((gains.greatest - gains.least).max() / 2)

    states = {}
    if gains.states:
        above, below = gains.states
        column_low = np.r_[feed_low, low[:order]]
        column_high = np.r_[feed_high, high[:order]]
        # These sums are rounded too, and may be far larger than a code.
        slack = gains.state_slack + len(column_low) * EPSILON * ((above + below) @ (column_high - column_low))
        down = above @ column_low - below @ column_high - slack
        up = above @ column_high - below @ column_low + slack
        for index, fall, rise in zip(linear.states, down.tolist(), up.tolist(), strict=True):
            states[index] = min(rest[index] + math.ceil(fall), 0), max(rest[index] + math.floor(rise), 0)
    return ErrorRange(resting, least, greatest, from_coefficients, states)


def _feed_ranges(graph: Graph, linear: Linear, rest: list[int], spec: Specification) -> tuple[Floats, Floats]:
    """How far below and above its value at rest each feed can be."""
    # The feeds are made from no state, so the nodes after the last of them do not matter.
    lows, highs = node_ranges(graph, spec.input, until=linear.inputs[-1] + 1)
    falls = [lows[index] - rest[index] for index in linear.inputs]
    rises = [highs[index] - rest[index] for index in linear.inputs]
    return np.array(falls, float), np.array(rises, float)
