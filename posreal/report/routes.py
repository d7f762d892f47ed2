"""A core as cells and weighted routes, read off its dataflow graph."""

from __future__ import annotations

from dataclasses import dataclass

from posreal.datapath.design import Design
from posreal.datapath.linear import Linear


@dataclass(frozen=True)
class Route:
    source: str
    target: str
    weight: float  # with every word read as a fraction of its full scale
    at_once: bool  # it carries the cell's new value, and not that of the sample before


@dataclass(frozen=True)
class Routes:
    inputs: list[str]
    cells: list[str]
    outputs: list[str]
    routes: list[Route]

    @classmethod
    def of(cls, design: Design) -> Routes:
        linear, nodes = Linear.of(design.graph), design.graph.nodes
        inputs, cells = ([(nodes[k].name, nodes[k].bits) for k in kind] for kind in (linear.inputs, linear.states))
        outputs = [(f"y{lane}", design.output.bits) for lane in range(design.output.lanes)]
        targets, routes = cells + outputs, []
        for matrix, sources in ((linear.fed, inputs), (linear.old, cells), (linear.new, cells)):
            entries = matrix.tocoo()
            for row, column, weight in zip(entries.row, entries.col, entries.data.tolist(), strict=True):
                (source, source_bits), (target, target_bits) = sources[column], targets[row]
                if weight:
                    routes.append(
                        Route(source, target, weight * 2.0 ** (source_bits - target_bits), matrix is linear.new)
                    )
        return cls([name for name, _ in inputs], [name for name, _ in cells], [name for name, _ in outputs], routes)


def network_dot(design: Design, name: str) -> str:
    """The network in Graphviz's DOT language."""
    network = Routes.of(design)
    lines = [f'digraph "{name}" {{', "  rankdir=LR;", "  node [shape=circle];"]
    lines += [f"  {port} [shape=box];" for port in network.inputs + network.outputs]
    for route in network.routes:
        style = ", style=dashed" * route.at_once + ", color=red" * (route.weight < 0)
        lines.append(f'  {route.source} -> {route.target} [label="{route.weight:.6g}"{style}];')
    return "\n".join([*lines, "}", ""])
