"""The certifier: the ranges and the error bound of a finished graph, from nothing that an optimizer believed.

An output's error is the sum of what it is at rest, of the input through the difference between the graph's impulse
response and the filter's, and of each row's truncation through the response from that row.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from posreal.base.arrays import Floats
from posreal.base.tolerances import EPSILON

from .graph import Graph
from .linear import Linear
from .linear_form import ONE
from .operations import value_at_rest
from .ranges import subtractions_are_safe, with_ranges
from .response import Uncertified, respond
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
    linear = Linear.of(graph)
    if (linear.feedback.data < 0).any() or (linear.fed[: linear.order].data < 0).any():
        raise Uncertified("a state of the graph has a negative weight")
    if not subtractions_are_safe(graph):
        raise Uncertified("a subtraction in the graph may go below zero")
    error = error_range(graph, linear, spec)
    ranged = with_ranges(graph, linear, spec.input, spec.horizon)
    worst = np.maximum(error.resting + error.greatest, -(error.resting + error.least)).max()
    bound = math.ceil(worst * STEPS_IN_A_CODE + LAST_SUMS) / STEPS_IN_A_CODE
    return Certified(ranged, bound, error.from_coefficients)


def error_range(graph: Graph, linear: Linear, spec: Specification) -> ErrorRange:
    order = linear.order
    rest: list[int] = []
    for node in graph.nodes:
        rest.append(value_at_rest(node, rest, spec.input))

    # The reset values are the steady state under a constant error, `drift`. The states move by the error beyond it,
    # which before the reset counts as 0.
    state_rows = zip(linear.states, linear.rows[:order], strict=True)
    drift = np.array([(rest[index] * ONE - row.exact_at(rest)) / ONE for index, row in state_rows])
    low, high = linear.errors()
    state_low = np.minimum(low[:order] - drift, 0)
    state_high = np.maximum(high[:order] - drift, 0)

    gains = _gains(_Dynamics.of(linear, state_high - state_low), spec)
    least = gains.least + gains.above @ state_low - gains.below @ state_high + low[order:]
    greatest = gains.greatest + gains.above @ state_high - gains.below @ state_low + high[order:]
    resting = np.array([row.exact_at(rest) / ONE for row in linear.rows[order:]])
    from_coefficients = float((gains.greatest - gains.least).max() / 2)
    return ErrorRange(resting, least, greatest, from_coefficients)


@dataclass(frozen=True)
class _Gains:
    least: Floats  # [output]: the least error that any input causes if nothing is truncated
    greatest: Floats
    above: Floats  # [output][state]: the sum of the positive samples of the response to an error in that state
    below: Floats  # the same for the negative samples, as a magnitude


@dataclass(frozen=True)
class _Dynamics:
    """All that `_gains` depends on. Graphs that differ only in their outputs' constants compare equal."""

    key: tuple[bytes, ...]
    linear: Linear = field(compare=False)
    spread: Floats = field(compare=False)  # of the error that enters each state

    @classmethod
    def of(cls, linear: Linear, spread: Floats) -> _Dynamics:
        matrices = (linear.old, linear.new, linear.fed)
        arrays = [array for matrix in matrices for array in (matrix.data, matrix.indices, matrix.indptr)]
        return cls(tuple(array.tobytes() for array in [*arrays, spread]), linear, spread)


# An optimizer asks for a graph's error, centres it with a constant, and then has it certified.
@lru_cache(maxsize=1)
def _gains(dynamics: _Dynamics, spec: Specification) -> _Gains:
    linear = dynamics.linear
    order = linear.order
    A, B, C, D, onward, links = linear.state_space()
    response = respond(A, B, C, D, B @ spec.highs + dynamics.spread, spec.floor, spec.horizon)

    # An output that reads an updated state sees that state's error in the same sample.
    at_once = (linear.new[order:] @ onward).toarray()
    above = response.above + np.maximum(at_once, 0)
    below = response.below - np.minimum(at_once, 0)

    # Forming C and D rounded each entry, once for each link, by a part of the rails that it is the difference of.
    taps = (abs(linear.old) + abs(linear.new))[order:]
    rails = taps @ (onward @ response.peaks) + abs(D) @ spec.highs
    slack = (1 + links) * (response.slack + 2 * EPSILON * rails)
    least, greatest = spec.deviation(response.impulse)
    return _Gains(least - slack, greatest + slack, above, below)
