"""The error bound, derived from the finished graph and from nothing else that the optimizer believed."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from posreal.base.arrays import Floats

from .graph import Graph, Op
from .linear import ONE, Linear
from .ranges import at_rest, with_ranges
from .response import EPSILON, respond
from .specification import Specification


@dataclass(frozen=True)
class Certified:
    graph: Graph  # with its ranges and reset values
    bound: float
    from_coefficients: float  # the part of the bound that would remain without any truncation


def certify(build: Callable[[list[float]], Graph], spec: Specification) -> Certified:
    """`build(offsets)` gives the graph with about offsets[k] codes added to output k, and no other difference.

    The offsets take out the input's offset, round the result, and centre the error on zero.
    """
    graph = build([0.0] * spec.system.shape[0])
    linear = Linear.of(graph)
    order, rest = len(linear.states), at_rest(graph, linear, spec.input)
    least, greatest, from_coefficients = _deviation(linear, rest, spec)
    resting = np.array([row.exact_at(rest) / ONE for row in linear.rows[order:]])
    offsets = -(resting + (least + greatest + np.add(*linear.errors())[order:]) / 2)
    reset = [rest[index] for index in linear.states]

    graph = build((offsets if spec.signed else np.maximum(offsets, 0)).tolist())
    linear = Linear.of(graph)
    resting += [row.constant / ONE for row in linear.rows[order:]]
    # An offset can put bits below the last one of an output that was exact without it.
    low, high = linear.errors()
    least, greatest = least + low[order:], greatest + high[order:]
    nodes = list(graph.nodes)
    for index, value in zip(graph.indices(Op.STATE), reset, strict=True):
        nodes[index] = replace(nodes[index], value=value)
    graph = with_ranges(replace(graph, nodes=tuple(nodes)), linear, spec.input, spec.horizon)
    worst = np.maximum(resting + greatest, -(resting + least)) + 4 * EPSILON * abs(offsets)
    # Rounding up to four places also covers the rounding of the sums above.
    return Certified(graph, math.ceil(worst.max() * 1e4 + 1e-2) / 1e4, from_coefficients)


def _deviation(linear: Linear, rest: list[int], spec: Specification) -> tuple[Floats, Floats, float]:
    """The least and greatest of (output - its value at rest - ideal output), and the coefficients' share.

    The truncations in the outputs' own rows are left out.
    """
    order = len(linear.states)
    low, high = linear.errors()
    # The reset values are the steady state under a constant error, `drift`. The states move by the error beyond it,
    # which before the reset counts as 0.
    drift = [
        (rest[index] * ONE - row.exact_at(rest)) / ONE for index, row in zip(linear.states, linear.rows, strict=False)
    ]
    low[:order], high[:order] = np.minimum(low[:order] - drift, 0), np.maximum(high[:order] - drift, 0)

    A, B, C, D, onward, links = linear.state_space()
    at_once = (linear.new[order:] @ onward).toarray()
    drive = B @ spec.highs + (high - low)[:order]
    response = respond(A, B, C, D, drive, spec.floor, spec.horizon)

    above, below = response.above + np.maximum(at_once, 0), response.below - np.minimum(at_once, 0)
    rails = (abs(linear.old) + abs(linear.new))[order:] @ (onward @ response.peaks) + abs(D) @ spec.highs
    slack = (1 + links) * (response.slack + 2 * EPSILON * rails)
    least, greatest = spec.deviation(response.impulse)
    from_coefficients = float(((greatest - least) / 2 + slack).max())
    least += above @ low[:order] - below @ high[:order] - slack
    greatest += above @ high[:order] - below @ low[:order] + slack
    return least, greatest, from_coefficients
