"""A core as states and weighted routes, read off its dataflow graph."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from posreal.datapath.design import Design
from posreal.datapath.linear import Linear


@dataclass(frozen=True)
class Route:
    source: str
    target: str
    weight: float  # with every word read as a fraction of its full scale
    at_once: bool  # it carries the state's new value, and not that of the sample before


class _End(NamedTuple):
    """An input, a state or an output, at which a route can start or end."""

    name: str
    bits: int


@dataclass(frozen=True)
class Routes:
    """The names of a core's inputs, states and outputs, and the routes between them."""

    inputs: list[str]
    states: list[str]
    outputs: list[str]
    routes: list[Route]

    @classmethod
    def of(cls, design: Design) -> Routes:
        linear = Linear.of(design.graph)
        nodes = design.graph.nodes
        inputs = [_End(nodes[index].name, nodes[index].bits) for index in linear.inputs]
        states = [_End(nodes[index].name, nodes[index].bits) for index in linear.states]
        outputs = [_End(f"y{lane}", design.output.bits) for lane in range(design.output.lanes)]
        targets = states + outputs
        return cls(
            inputs=[end.name for end in inputs],
            states=[end.name for end in states],
            outputs=[end.name for end in outputs],
            routes=[
                *_routes_in(linear.fed, inputs, targets, at_once=False),
                *_routes_in(linear.old, states, targets, at_once=False),
                *_routes_in(linear.new, states, targets, at_once=True),
            ],
        )


def _routes_in(matrix: Any, sources: list[_End], targets: list[_End], *, at_once: bool) -> Iterator[Route]:
    """A route for each nonzero entry of a sparse matrix whose rows are `targets` and whose columns are `sources`."""
    entries = matrix.tocoo()
    for row, column, entry in zip(entries.row, entries.col, entries.data.tolist(), strict=True):
        if entry:
            source = sources[column]
            target = targets[row]
            weight = entry * 2.0 ** (source.bits - target.bits)
            yield Route(source.name, target.name, weight, at_once)


def network_dot(design: Design, name: str) -> str:
    """The network in Graphviz's DOT language."""
    network = Routes.of(design)
    lines = [f'digraph "{name}" {{', "  rankdir=LR;", "  node [shape=circle];"]
    for port in network.inputs + network.outputs:
        lines.append(f"  {port} [shape=box];")
    for route in network.routes:
        attributes = [f'label="{route.weight:.6g}"']
        if route.at_once:
            attributes.append("style=dashed")
        if route.weight < 0:
            attributes.append("color=red")
        lines.append(f"  {route.source} -> {route.target} [{', '.join(attributes)}];")
    lines.append("}")
    return "\n".join(lines) + "\n"
