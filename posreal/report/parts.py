"""The delay lines and running sums of a core, as its reader counts them: a window and its line are one part."""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple

from posreal.datapath.graph import Graph, Node, Op, Role


class Kind(StrEnum):
    DELAY = "delay"
    WINDOW = "window"
    BLOCK_SUM = "block sum"
    CIC = "CIC decimator"


class Part(NamedTuple):
    kind: Kind
    length: int  # in its own steps, which are whole blocks for a part that moves slowly


def parts_of(graph: Graph) -> dict[int, Part]:
    """By the index of its node. A window's line is a part of its own only if something else reads it too."""
    read = set(graph.outputs)
    for node in graph.nodes:
        read.update(node.args[:1] if node.role is Role.RUNNING_SUM else node.args)
    shown = [index for index in graph.indices(Role.LINE, Role.RUNNING_SUM) if index in read]
    return {index: Part(_kind(graph.nodes[index]), graph.nodes[index].length) for index in shown}


def _kind(node: Node) -> Kind:
    if node.role is Role.LINE:
        return Kind.DELAY
    if node.op is Op.CIC:
        return Kind.CIC
    has_line = len(node.args) > 1
    return Kind.WINDOW if has_line else Kind.BLOCK_SUM
