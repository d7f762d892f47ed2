"""The delay lines and running sums between a graph's inputs and its states, as exact finite impulse responses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_poly, fmpz_poly

from posreal.base.arrays import Floats
from posreal.base.tolerances import EPSILON

from .graph import Graph, Node, Op, Role
from .linear import Linear
from .linear_form import ONE
from .operations import FiniteResponse, finite_response
from .response import Uncertified

# Up to this many terms in each sum, doubles convolve faster than long integers do.
MAX_DIRECT_TERMS = 256
# The bits below its largest sample that each factor keeps when it is convolved in integers.
INTEGER_BITS = 100


def with_lines_as_states(graph: Graph, *, all_lines: bool) -> Graph:
    """The same graph, with a chain of states for each delay line that comes after a state, or else for all.

    Every node keeps its index.
    """
    after_states = graph.made_from(graph.states)
    lines = [index for index in graph.indices(Role.LINE) if all_lines or index in after_states]
    if not lines:
        return graph
    if any(graph.nodes[index].args[-1] in lines for index in graph.indices(Role.RUNNING_SUM)):
        raise Uncertified("a running sum must come ahead of the states")
    nodes = list(graph.nodes)
    for index in lines:
        line = nodes[index]
        word = Node(Op.STATE, line.args, line.value, line.stage, line.name)
        for _ in range(line.length - 1):
            nodes.append(word)
            word = replace(word, args=(len(nodes) - 1,))
        nodes[index] = word
    return replace(graph, nodes=tuple(nodes))


class _Step(NamedTuple):
    """A feed is `response` applied to a weighted sum of earlier feeds, plus the error of truncating that sum."""

    response: FiniteResponse
    weights: tuple[tuple[int, int], ...]  # (the number of a feed, its weight in units of 1 / ONE)
    error_origin: int | None


@dataclass(frozen=True)
class Feeds:
    """How each of `Graph.feeds` follows from the origins: the input's rails, and then the errors of `truncated`."""

    steps: tuple[_Step | int, ...]  # for an input, the number of its rail
    origins: int
    block: int  # the states step once in this many samples
    truncated: tuple[int, ...] = field(compare=False)  # the nodes that lose bits on their way into a line or a sum

    @classmethod
    def of(cls, graph: Graph, linear: Linear, rest: Sequence[int]) -> Feeds:
        rails = {index: number for number, index in enumerate(graph.inputs)}
        numbers = {index: number for number, index in enumerate(linear.inputs)}
        error_origins: dict[int, int] = {}
        steps: list[_Step | int] = []
        for index in linear.inputs:
            response = finite_response(graph, index)
            if response is None:
                steps.append(rails[index])
                continue
            form = linear.node_forms[response.source]
            if not form.weights.keys() <= numbers.keys():
                raise Uncertified("a running sum must come ahead of the states")
            if graph.nodes[index].role is Role.LINE and rest[index] != rest[response.source]:
                raise Uncertified("a delay line does not start at rest")
            if form.low or form.high:
                error_origins.setdefault(response.source, len(rails) + len(error_origins))
            weights = tuple((numbers[source], weight) for source, weight in form.weights.items())
            # Graphs that differ only in how their nodes are numbered have equal feeds.
            steps.append(_Step(response._replace(source=0), weights, error_origins.get(response.source)))
        return cls(tuple(steps), len(rails) + len(error_origins), graph.block, tuple(error_origins))

    @property
    def are_inputs(self) -> bool:
        return all(isinstance(step, int) for step in self.steps)

    @property
    def polynomials(self) -> list[list[Any]]:
        """[feed][origin]: the exact response, by powers of z^-1."""
        return _polynomials(self)

    def followed_by(self, impulse: Floats) -> tuple[Floats, Floats]:
        """The response [sample][output][origin], given the response [block][output][feed] of all that follows.

        Then comes a bound [output][origin] on the sum of all that doubles get wrong in it.
        """
        outputs = impulse.shape[1]
        rounding = np.zeros((outputs, self.origins))
        if self.are_inputs:
            return impulse, rounding
        pieces = []
        for feed, output in np.argwhere(impulse.any(axis=0).T).tolist():
            later = np.trim_zeros(impulse[:, output, feed], "b")
            spaced = np.zeros((len(later) - 1) * self.block + 1)
            spaced[:: self.block] = later
            for origin, taps in enumerate(_taps(self, feed)):
                if len(taps):
                    samples, roundings = _convolved(taps, spaced)
                    pieces.append((output, origin, samples))
                    # The taps were rounded once, and each sample is a sum over the feeds.
                    roundings += 1 + len(self.steps)
                    rounding[output, origin] += roundings * EPSILON * abs(taps).sum() * abs(later).sum()

        length = max((len(samples) for _, _, samples in pieces), default=1)
        total = np.zeros((length, outputs, self.origins))
        for output, origin, samples in pieces:
            total[: len(samples), output, origin] += samples
        return total, rounding


# An optimizer tries many graphs behind the same feeds.
@lru_cache(maxsize=2)
def _polynomials(feeds: Feeds) -> list[list[Any]]:
    found: list[list[Any]] = []
    for step in feeds.steps:
        row = [fmpq_poly() for _ in range(feeds.origins)]
        if isinstance(step, int):
            row[step] += 1
        else:
            for feed, weight in step.weights:
                row = [total + fmpq(weight, ONE) * part for total, part in zip(row, found[feed], strict=True)]
            if step.error_origin is not None:
                row[step.error_origin] += 1
            response = step.response.polynomial()
            row = [part * response for part in row]
        found.append(row)
    return found


@lru_cache(maxsize=16)
def _taps(feeds: Feeds, feed: int) -> list[Floats]:
    """[origin]: the response in doubles. Its denominator is a power of two, so each is rounded only once."""
    return [
        np.array([int(c) for c in part.numer().coeffs()], float) / int(part.denom()) for part in feeds.polynomials[feed]
    ]


def _convolved(a: Floats, b: Floats) -> tuple[Floats, int]:
    """a * b, and a count n such that its error is at most n EPSILON |a| |b| in the 1-norm."""
    few, many = sorted((a, b), key=np.count_nonzero)
    terms = np.flatnonzero(few)
    total = np.zeros(len(a) + len(b) - 1)
    if len(terms) <= MAX_DIRECT_TERMS:
        for age in terms.tolist():
            total[age : age + len(many)] += few[age] * many
        return total, len(terms) + 1
    # The product of integers is exact. Cutting them off, in fewer than 2^40 samples, adds less than one more rounding.
    exponents = [int(np.frexp(abs(factor).max())[1]) - INTEGER_BITS for factor in (a, b)]
    first, second = (
        fmpz_poly([int(value) for value in np.ldexp(factor, -exponent).tolist()])
        for factor, exponent in zip((a, b), exponents, strict=True)
    )
    product = [int(value) for value in (first * second).coeffs()]
    total[: len(product)] = np.ldexp(np.array(product, float), sum(exponents))
    return total, 2
