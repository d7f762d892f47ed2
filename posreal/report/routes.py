"""A core as states and weighted routes, read off its dataflow graph."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from posreal.datapath.design import Design
from posreal.datapath.graph import Graph, Node, Role
from posreal.datapath.linear import forms
from posreal.datapath.linear_form import ONE, Form

from .parts import Part, parts_of
from .summary import number_in_words

DOT_DIGITS = 6


@dataclass(frozen=True)
class Route:
    source: str
    target: str
    weight: float  # with every word read as a fraction of its full scale
    at_once: bool  # it carries the state's new value, and not that of the sample before


class _Target(NamedTuple):
    """A state, a box or an output, and the sum that enters it."""

    name: str
    bits: int  # its full scale is 2^bits
    form: Form


@dataclass(frozen=True)
class Routes:
    """The names of a core's inputs, states and outputs, and the routes between them."""

    inputs: list[str]
    states: list[str]  # the boxes among them
    outputs: list[str]
    routes: list[Route]
    boxes: dict[str, Part]  # a delay line or a running sum is drawn as one, however many words it holds

    @classmethod
    def of(cls, design: Design) -> Routes:
        graph = design.graph
        nodes = graph.nodes
        node_forms = forms(graph, through_pipes=True)
        parts = parts_of(graph)
        holders = [nodes[index] for index in [*parts, *graph.states]]
        targets = [_Target(node.name, _scale_bits(node), node_forms[node.args[0]]) for node in holders]
        output_bits = design.beats.result.bits - (graph.signed and design.beats.result.signed)
        outputs = [_Target(f"y{lane}", output_bits, node_forms[index]) for lane, index in enumerate(graph.outputs)]
        return cls(
            inputs=[nodes[index].name for index in graph.inputs],
            states=[target.name for target in targets],
            outputs=[target.name for target in outputs],
            routes=[route for target in targets + outputs for route in _routes_into(target, graph)],
            boxes={nodes[index].name: part for index, part in parts.items()},
        )


def _routes_into(target: _Target, graph: Graph) -> Iterator[Route]:
    for index, weight in sorted(target.form.weights.items()):
        source = graph.nodes[index]
        at_once = source.role is Role.UPDATED
        if at_once:
            source = graph.nodes[source.args[0]]
        if weight:
            yield Route(source.name, target.name, (weight << _scale_bits(source)) / (ONE << target.bits), at_once)


def _scale_bits(node: Node) -> int:
    """A word in two's complement is read as a fraction from -1 to 1."""
    return node.bits - (node.low < 0)


def network_dot(design: Design, name: str) -> str:
    """The network in Graphviz's DOT language."""
    network = Routes.of(design)
    lines = [f'digraph "{name}" {{', "  rankdir=LR;", "  node [shape=circle];"]
    for port in network.inputs + network.outputs:
        lines.append(f"  {port} [shape=box];")
    for box, part in network.boxes.items():
        lines.append(f'  {box} [shape=box, style=rounded, label="{box}\\n{part.kind} of {part.length:,}"];')
    for route in network.routes:
        attributes = [f'label="{number_in_words(route.weight, DOT_DIGITS)}"']
        if route.at_once:
            attributes.append("style=dashed")
        if route.weight < 0:
            attributes.append("color=red")
        lines.append(f"  {route.source} -> {route.target} [{', '.join(attributes)}];")
    lines.append("}")
    return "\n".join(lines) + "\n"
