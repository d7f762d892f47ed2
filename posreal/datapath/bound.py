"""The certifier: the ranges and the error bound of a finished graph, from nothing that an optimizer believed.

An output's error is the sum of what it is at rest, of the input through the difference between the graph's impulse
response and the filter's, and of each truncation through the response from where it is made.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from posreal.base.arrays import Floats
from posreal.base.tolerances import EPSILON

from .feeds import Feeds, with_lines_as_states
from .graph import Graph
from .linear import Linear
from .linear_form import ONE
from .operations import values_at_rest
from .ranges import node_highs, subtractions_are_safe, with_ranges, with_state_highs
from .response import Uncertified, respond, settle
from .slow import Core, Origin, SignedSums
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


def certify(graph: Graph, spec: Specification) -> Certified:
    """Raises `Uncertified` if the graph is not a positive system whose states have a finite range."""
    _check_structure(graph, spec)
    unrolled = with_lines_as_states(graph, all_lines=spec.horizon is not None)
    linear = Linear.of(unrolled)
    if (linear.feedback.data < 0).any() or (linear.fed[: linear.order].data < 0).any():
        raise Uncertified("a state of the graph has a negative weight")

    error = error_range(unrolled, linear, spec)
    lowest = error.resting + error.least
    highest = error.resting + error.greatest
    if not spec.signed and not all(graph.nodes[index].has_range for index in graph.outputs):
        least_exact, _ = spec.ideal.span(spec.input.low, spec.input.high)
        # A code above -1 is at least 0.
        if least_exact / spec.lsb + lowest.min() <= -1 + 1 / STEPS_IN_A_CODE:
            raise Uncertified("an unsigned output may go below zero")
    worst = max(highest.max(), -lowest.min())
    bound = math.ceil(worst * STEPS_IN_A_CODE + LAST_SUMS) / STEPS_IN_A_CODE

    ranged = with_ranges(unrolled, linear, spec.input, spec.horizon)
    if unrolled is not graph:
        ranged = with_state_highs(graph, spec.input, {index: ranged.nodes[index].high for index in graph.states})
    return Certified(ranged, bound, error.from_coefficients)


def _check_structure(graph: Graph, spec: Specification) -> None:
    if [(graph.nodes[index].op, graph.nodes[index].value) for index in graph.inputs] != spec.rails:
        raise Uncertified("the graph's inputs are not those of the specification")
    if not graph.stages_agree():
        raise Uncertified("the graph mixes values of different samples")
    if not subtractions_are_safe(graph):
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

    highs = spec.highs if feeds.are_inputs else np.array(node_highs(graph, spec.input), float)[linear.inputs]
    gains = _gains(_Dynamics.of(linear, feeds, highs, high - low), spec)
    output_low, output_high = (ends[order:] for ends in linear.errors())
    least = gains.least + gains.above @ low - gains.below @ high + output_low
    greatest = gains.greatest + gains.above @ high - gains.below @ low + output_high
    resting = np.array([row.exact_at(rest) / ONE for row in linear.rows[order:]])
    from_coefficients = float((gains.greatest - gains.least).max() / 2)
    return ErrorRange(resting, least, greatest, from_coefficients)


@dataclass(frozen=True)
class _Gains:
    """The sources of error are the states, and then the feeds' truncated nodes."""

    least: Floats  # [output]: the least error that any input causes if nothing is truncated
    greatest: Floats
    above: Floats  # [output][source]: the sum of the positive samples of the response to an error in that source
    below: Floats  # the same for the negative samples, as a magnitude


@dataclass(frozen=True)
class _Dynamics:
    """All that `_gains` depends on. Graphs that differ only in their outputs' constants compare equal."""

    key: tuple[object, ...]
    feeds: Feeds
    linear: Linear = field(compare=False)
    highs: Floats = field(compare=False)  # of the feeds
    spread: Floats = field(compare=False)  # of each source's error

    @classmethod
    def of(cls, linear: Linear, feeds: Feeds, highs: Floats, spread: Floats) -> _Dynamics:
        key = (linear.exact_weights(), highs.tobytes(), spread.tobytes())
        return cls(key, feeds, linear, highs, spread)


# An optimizer asks for a graph's error, centres it with a constant, and then has it certified.
@lru_cache(maxsize=1)
def _gains(dynamics: _Dynamics, spec: Specification) -> _Gains:
    if spec.ideal.takes_strides(dynamics.linear.feedback):
        return _gains_in_strides(dynamics, spec)
    return _gains_by_samples(dynamics, spec)


def _gains_in_strides(dynamics: _Dynamics, spec: Specification) -> _Gains:
    linear = dynamics.linear
    feeds = dynamics.feeds
    order = linear.order
    rails = len(spec.highs)
    settle(linear.decay, np.zeros(order))  # which is quick to refuse an unstable graph

    drives = [
        {feed: row[origin] for feed, row in enumerate(feeds.polynomials) if row[origin]}
        for origin in range(feeds.origins)
    ]
    truncations = zip(drives[rails:], dynamics.spread[order:].tolist(), strict=True)
    origins = spec.rail_origins(drives[:rails]) + [Origin(drive, spread) for drive, spread in truncations]
    core = Core(linear.exact_core(feeds.block), spec.lsb, dynamics.spread[:order])
    errors, states = spec.ideal.slow.errors(core, origins, spec.floor)

    # An output that reads an updated state sees that state's error in the same sample.
    at_once = (linear.new[order:] @ linear.state_space().onward).toarray()
    above = np.hstack([states.above + np.maximum(at_once, 0), errors.above[:, rails:]])
    below = np.hstack([states.below - np.minimum(at_once, 0), errors.below[:, rails:]])
    least, greatest = spec.summed_deviation(SignedSums(errors.above[:, :rails], errors.below[:, :rails]))
    return _Gains(least, greatest, above, below)


def _gains_by_samples(dynamics: _Dynamics, spec: Specification) -> _Gains:
    linear = dynamics.linear
    order = linear.order
    A, B, C, D, onward, links = linear.state_space()
    response = respond(A, B, C, D, B @ dynamics.highs + dynamics.spread[:order], spec.floor, spec.horizon)

    # An output that reads an updated state sees that state's error in the same sample.
    at_once = (linear.new[order:] @ onward).toarray()
    above = response.above + np.maximum(at_once, 0)
    below = response.below - np.minimum(at_once, 0)

    # Forming C and D rounded each entry, once for each link, by a part of the rails that it is the difference of.
    taps = (abs(linear.old) + abs(linear.new))[order:]
    rails = taps @ (onward @ response.peaks) + abs(D) @ dynamics.highs
    slack = (1 + links) * (response.slack + 2 * EPSILON * rails)

    impulse, rounding = dynamics.feeds.followed_by(response.impulse)
    slack += rounding @ np.r_[spec.highs, dynamics.spread[order:]]
    from_inputs, from_truncations = np.split(impulse, [len(spec.highs)], axis=2)
    above = np.hstack([above, np.maximum(from_truncations, 0).sum(axis=0)])
    below = np.hstack([below, -np.minimum(from_truncations, 0).sum(axis=0)])
    least, greatest = spec.deviation(from_inputs)
    return _Gains(least - slack, greatest + slack, above, below)
