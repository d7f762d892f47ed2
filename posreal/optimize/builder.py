"""Puts a dataflow graph together, node by node."""

from __future__ import annotations

from posreal.datapath.graph import ADDERS, Graph, Node, Op


class Builder:
    """Adds nodes, each only once, and tracks for each its adders since the last register and its rough size."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.depth: list[int] = []
        self.size: list[float] = []
        self._known: dict[tuple[Op, tuple[int, ...], int, int], int] = {}
        self._uses_of_name: dict[str, int] = {}

    def source(self, op: Op, value: int, name: str, size: float, stage: int = 0) -> int:
        return self._append(Node(op, (), value, stage, name), 0, size)

    def close(self, state: int, following: int) -> None:
        """Give a STATE its next value."""
        self.nodes[state] = Node(Op.STATE, (following,), 0, self.nodes[state].stage, self.nodes[state].name)

    def constant(self, value: int, stage: int) -> int:
        return self._node(Op.CONSTANT, (), value, stage, "", 0, value)

    def shift(self, a: int, places: int) -> int:
        node = self.nodes[a]
        if node.op is Op.SHIFT and (node.value > 0 or places < 0):
            a, places = node.args[0], places + node.value
        size = self.size[a] * 2.0**places
        return self._node(Op.SHIFT, (a,), places, node.stage, node.name, self.depth[a], size) if places else a

    def product(self, a: int, factor: int, name: str) -> int:
        if factor == 1:
            return a
        # A multiplier takes about as long as two adders.
        depth, size = self.depth[a] + 2, self.size[a] * factor
        return self._node(Op.PRODUCT, (a,), factor, self.nodes[a].stage, f"{name}_product", depth, size)

    def add(self, a: int, b: int, name: str) -> int:
        return self._adder(Op.ADD, min(a, b), max(a, b), 0, f"{name}_sum", self.size[a] + self.size[b])

    def subtract(self, a: int, b: int, name: str) -> int:
        return self._adder(Op.SUBTRACT, a, b, 0, f"{name}_net", abs(self.size[a] - self.size[b]))

    def output(self, rails: list[int], places: int, name: str) -> int:
        """One rail, or the difference of two, times 2^places."""
        if len(rails) == 1:
            return self.shift(rails[0], places)
        return self._adder(Op.DIFFERENCE, rails[0], rails[1], places, f"{name}_difference", 0)

    def updated(self, state: int) -> int:
        node = self.nodes[state]
        return self._node(Op.UPDATED, (state,), 0, node.stage + 1, node.name, 0, self.size[state])

    def at_stage(self, a: int, stage: int) -> int:
        while (node := self.nodes[a]).stage < stage:
            if node.op is Op.CONSTANT:
                return self.constant(node.value, stage)
            if node.op is Op.SHIFT and node.value > 0:  # no registers for zeros
                return self.shift(self.at_stage(node.args[0], stage), node.value)
            a = self.pipe(a)
        return a

    def pipe(self, a: int) -> int:
        node = self.nodes[a]
        return self._node(Op.PIPE, (a,), 0, node.stage + 1, f"{node.name.partition('_')[0]}_pipe", 0, self.size[a])

    def finish(self, outputs: list[int]) -> Graph:
        return Graph(tuple(self.nodes), tuple(outputs))

    def _adder(self, op: Op, a: int, b: int, value: int, name: str, size: float) -> int:
        return self._node(op, (a, b), value, self.nodes[a].stage, name, max(self.depth[a], self.depth[b]) + 1, size)

    def _node(self, op: Op, args: tuple[int, ...], value: int, stage: int, name: str, depth: int, size: float) -> int:
        key = op, args, value, stage
        if key not in self._known:
            if op in (*ADDERS, Op.PRODUCT, Op.PIPE):
                self._uses_of_name[name] = self._uses_of_name.get(name, -1) + 1
                name += str(self._uses_of_name[name])
            self._known[key] = self._append(Node(op, args, value, stage, name), depth, size)
        return self._known[key]

    def _append(self, node: Node, depth: int, size: float) -> int:
        self.nodes.append(node)
        self.depth.append(depth)
        self.size.append(size)
        return len(self.nodes) - 1
