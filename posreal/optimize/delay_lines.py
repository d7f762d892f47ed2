"""Turn a realization's long chains of states, which only pass a word on, into delay lines."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from posreal.datapath.graph import Graph, Node, Role
from posreal.datapath.ram import is_in_ram

from .builder import delay_node


def with_delay_lines(graph: Graph, channels: int) -> Graph:
    """For a graph with its ranges. It is returned as it is if no chain is long enough for block RAM."""
    if graph.signed:
        return graph
    lines: dict[int, Node] = {}  # by the index of the last state of each chain
    dropped: set[int] = set()
    for head, chain in _chains(graph):
        last = graph.nodes[chain[-1]]
        if len(chain) > 1 and is_in_ram(len(chain) * channels, last.bits):
            lines[chain[-1]] = delay_node(head, len(chain), last.stage, f"{last.name}_line", last.value)
            dropped.update(chain[:-1])
    if not lines:
        return graph

    # Only a state may refer to a later node, so the states come first, and then each line after its source.
    order = [index for index in graph.states if index not in lines and index not in dropped]
    waiting = dict(lines)
    while waiting:
        ready = [index for index, line in waiting.items() if line.args[0] not in waiting]
        order += ready
        waiting = {index: line for index, line in waiting.items() if index not in ready}
    states = set(graph.states)
    order += [index for index in range(len(graph.nodes)) if index not in states]

    new_index = {old: new for new, old in enumerate(order)}
    nodes = [lines.get(index, graph.nodes[index]) for index in order]
    renumbered = [replace(node, args=tuple(new_index[arg] for arg in node.args)) for node in nodes]
    return Graph(tuple(renumbered), tuple(new_index[index] for index in graph.outputs))


def _chains(graph: Graph) -> list[tuple[int, list[int]]]:
    """(a state, the states that copy it in turn). Nothing else reads any of those but the last."""
    nodes = graph.nodes
    readers = Counter(arg for node in nodes for arg in node.args)
    readers.update(graph.outputs)
    # A state that is read at another stage needs a register of its own.
    read_elsewhere = {node.args[0] for node in nodes if node.role in (Role.UPDATED, Role.EARLY)}
    states = set(graph.states)
    copies = {index for index in states - read_elsewhere if nodes[index].args[0] in states}

    def continues(index: int) -> bool:
        source = nodes[index].args[0]
        return source in copies and readers[source] == 1 and nodes[source].value == nodes[index].value

    following = {nodes[index].args[0]: index for index in copies if continues(index)}
    chains = []
    for index in sorted(copies):
        if not continues(index):
            chain = [index]
            while chain[-1] in following:
                chain.append(following[chain[-1]])
            chains.append((nodes[index].args[0], chain))
    return chains
