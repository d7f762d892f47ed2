"""How many bits of each node the hardware keeps."""

from __future__ import annotations

from .graph import Graph, Op, Role
from .ports import Port


def kept_bits(graph: Graph, output: Port) -> list[int]:
    """A node with fewer bits than its range needs wraps.

    In a signed graph, the terms of a sum may be far larger than the sum, which the analysis shows to fit its state or
    its port. The low bits of a sum or a product depend only on the low bits of its operands, so those are enough.
    In a positive graph only a difference wraps.
    """
    nodes = graph.nodes
    if not graph.signed:
        return [node.bits if node.has_range else output.bits - node.value for node in nodes]

    wanted = [0] * len(nodes)
    for index in graph.outputs:
        wanted[index] = output.bits
    for index in graph.states:
        following = nodes[index].args[0]
        wanted[following] = max(wanted[following], nodes[index].bits)

    kept = [node.bits for node in nodes]
    for index, node in reversed(list(enumerate(nodes))):
        if node.role is Role.STATE:
            continue
        passed_on = max(1, wanted[index] - node.value) if node.op in (Op.SHIFT, Op.DIFFERENCE) else wanted[index]
        if not node.has_range:
            kept[index] = passed_on
        elif node.role in (Role.ADDER, Role.MULTIPLIER, Role.PIPE):
            kept[index] = passed_on = max(1, min(node.bits, passed_on))
        for arg in node.args:
            is_whole = node.role in (Role.LINE, Role.RUNNING_SUM)
            wanted[arg] = max(wanted[arg], nodes[arg].bits if is_whole else passed_on)
    return kept
