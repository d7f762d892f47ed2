"""The claims about a graph's delay lines and running sums, for any architecture that says when they move."""

from __future__ import annotations

from posreal.datapath.design import Design
from posreal.datapath.graph import Op, Role
from posreal.datapath.operations import reset_value

from .banks import BankClaims
from .counters import Phase
from .lines import Watch, line_claims
from .nodes import NodeClaims
from .properties import Motion, Properties
from .sums import block_sum_claims, window_claims
from .tuned_windows import emptied, since_emptied, tuned_line_claims


class FeedClaims:
    """Call `add` for each line and running sum, in the graph's order. `nodes` learns the range of each."""

    def __init__(self, properties: Properties, design: Design, nodes: NodeClaims, banks: BankClaims) -> None:
        self._banks = banks
        self._properties = properties
        self._design = design
        self._nodes = nodes
        self._watches: dict[int, Watch] = {}

    def add(self, index: int, motion: Motion, phase: Phase, when: str = "1") -> None:
        """`phase` counts a block sum's frames. The lemmas of its source need hold only `when` it has a sample."""
        properties = self._properties
        graph = self._design.graph
        node = graph.nodes[index]
        source = self._nodes.source_of(index, when)
        channels = self._design.channels
        if node.dial:
            motion = emptied(node, motion)
        if node.role is Role.LINE:
            windows = (other for other in graph.nodes if other.op is Op.WINDOW and other.args[1] == index)
            view = next((self._banks[window.name] for window in windows), None)
            if node.dial and view:
                self._watches[index] = tuned_line_claims(properties, node, channels, source, motion, view)
            else:
                self._watches[index] = line_claims(properties, node, channels, source, motion, view)
            bounded = self._watches[index].bounded
        elif node.op is Op.WINDOW:
            line = node.args[1]
            view = self._banks[node.name]
            if node.dial:
                view = since_emptied(properties, node, graph.nodes[line], self._watches[line], view, channels)
            bounded = window_claims(properties, node, graph.nodes[line], self._watches[line], view, source, motion)
        else:
            at_reset = reset_value(graph, index, self._design.input)
            summed = graph.nodes[node.args[0]]
            bounded = block_sum_claims(
                properties, node, summed, at_reset, self._banks[node.name], source, motion, phase
            )
        self._nodes.support[index] = [bounded]
