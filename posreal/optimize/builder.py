"""Puts a dataflow graph together, node by node. No other optimizer knows the kinds of node."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from posreal.datapath.cic import Cic
from posreal.datapath.dials import Dial
from posreal.datapath.graph import Graph, Node, Op

RAIL_SUFFIXES = {Op.INPUT: "", Op.CODE: "", Op.POSITIVE: "pos", Op.NEGATIVE: "neg"}
# A multiplier takes about as long as this many adders in a row.
MULTIPLIER_DEPTH = 2


def delay_node(a: int, length: int, stage: int, name: str, at_reset: int = 0) -> Node:
    return Node(Op.DELAY, (a,), at_reset, stage, name, length=length)


class Builder:
    """A graph in the making. A node is known by its index, and asking twice for one computation gives one node.

    For each node, `depth` counts the adders since the last register, and `size` estimates the greatest value.
    Both only guide the optimizers: the true ranges are proven from the finished graph.
    """

    def __init__(self, *, signed: bool = False) -> None:
        self.signed = signed
        self.nodes: list[Node] = []
        self.depth: list[int] = []
        self.size: list[float] = []
        self._known: dict[tuple[Op, tuple[int, ...], int, int, int], int] = {}
        self._uses_of_name: Counter[str] = Counter()

    def stage(self, a: int) -> int:
        return self.nodes[a].stage

    def name(self, a: int) -> str:
        return self.nodes[a].name

    def input(self, rail: tuple[Op, int], size: float) -> int:
        """The node for one of `Specification.rails`."""
        op, lane = rail
        node = Node(op, value=lane, name=f"u{lane}{RAIL_SUFFIXES[op]}")
        return self._append(node, depth=0, size=size)

    def state(self, name: str, size: float, stage: int = 0, at_reset: int = 0) -> int:
        """A state, which can be read at once. `set_next` must complete it."""
        return self._append(Node(Op.STATE, value=at_reset, stage=stage, name=name), depth=0, size=size)

    def set_next(self, state: int, a: int) -> None:
        """With each sample, the state takes the value of a."""
        self.nodes[state] = replace(self.nodes[state], args=(a,))

    def updated(self, state: int) -> int:
        """The state as this sample leaves it, which can be read one stage later."""
        node = Node(Op.UPDATED, (state,), stage=self.stage(state) + 1, name=self.name(state))
        return self._find_or_append(node, depth=0, size=self.size[state])

    def early(self, state: int) -> int:
        """The state, one stage before it moves."""
        node = Node(Op.EARLY, (state,), stage=self.stage(state) - 1, name=self.name(state))
        return self._find_or_append(node, depth=0, size=self.size[state])

    def constant(self, value: int, stage: int) -> int:
        return self._find_or_append(Node(Op.CONSTANT, value=value, stage=stage), depth=0, size=abs(value))

    def shift(self, a: int, places: int) -> int:
        """floor(a * 2^places)."""
        operand = self.nodes[a]
        # Two shifts make one, unless the first drops bits that the second would fill with zeros.
        if operand.op is Op.SHIFT and (operand.value > 0 or places < 0):
            a = operand.args[0]
            places += operand.value
        if places == 0:
            return a
        node = Node(Op.SHIFT, (a,), places, operand.stage, operand.name)
        return self._find_or_append(node, self.depth[a], self.size[a] * 2.0**places)

    def product(self, a: int, factor: int, name: str) -> int:
        if factor == 1:
            return a
        node = Node(Op.PRODUCT, (a,), factor, self.stage(a), f"{name}_product")
        return self._find_or_append(node, self.depth[a] + MULTIPLIER_DEPTH, self.size[a] * factor, numbered=True)

    def add(self, a: int, b: int, name: str) -> int:
        first, second = sorted((a, b))  # so that a + b and b + a are one node
        return self._adder(Op.ADD, first, second, f"{name}_sum", self.size[a] + self.size[b])

    def subtract(self, a: int, b: int, name: str) -> int:
        """a - b, which must never be negative unless the graph is signed."""
        size = self.size[a] + self.size[b] if self.signed else abs(self.size[a] - self.size[b])
        return self._adder(Op.SUBTRACT, a, b, f"{name}_net", size)

    def output(self, rails: list[int], places: int, name: str) -> int:
        """One rail, or the difference of two, times 2^places."""
        if len(rails) == 1:
            return self.shift(rails[0], places)
        plus, minus = rails
        return self._adder(Op.DIFFERENCE, plus, minus, f"{name}_difference", size=0, places=places)

    def pipe(self, a: int) -> int:
        """a, one stage later."""
        stem = self.name(a).partition("_")[0]
        node = Node(Op.PIPE, (a,), stage=self.stage(a) + 1, name=f"{stem}_pipe")
        return self._find_or_append(node, depth=0, size=self.size[a], numbered=True)

    def delay(self, a: int, length: int) -> int:
        """What a was `length` samples ago."""
        node = delay_node(a, length, self.stage(a), "line")
        return self._find_or_append(node, depth=0, size=self.size[a], numbered=True)

    def window(self, a: int, length: int) -> int:
        """The sum of the last `length` values of a, one stage later."""
        node = Node(Op.WINDOW, (a, self.delay(a, length)), stage=self.stage(a) + 1, name="window", length=length)
        return self._find_or_append(node, depth=0, size=self.size[a] * length, numbered=True)

    def tuned_window(self, a: int, dial: Dial, at_rest: int) -> int:
        """As `window`, at its longest. `at_rest` is what a is while the input is 0."""
        stage = self.stage(a)
        line = Node(Op.DELAY, (a,), at_rest, stage, self._numbered("line"), length=dial.most, dial=dial)
        args = a, self._append(line, depth=0, size=self.size[a])
        node = Node(Op.WINDOW, args, stage=stage + 1, name=self._numbered("window"), length=dial.most, dial=dial)
        return self._append(node, depth=0, size=self.size[a] * dial.most)

    def blend(self, a: int, b: int, dial: Dial, name: str) -> int:
        """A weighted mean of a and b, where a has the dial's fine bits more."""
        node = Node(Op.BLEND, (a, b), dial.least, self.stage(a), f"{name}_blend", dial=dial)
        return self._append(node, MULTIPLIER_DEPTH, self.size[a])

    def tap(self, a: int, dial: Dial) -> int:
        node = Node(Op.TAP, (a,), 0, self.stage(a), self._numbered("tap"), dial=dial)
        return self._append(node, MULTIPLIER_DEPTH, self.size[a] * dial.most)

    def trim(self, dial: Dial, stage: int) -> int:
        return self._append(Node(Op.TRIM, stage=stage, name="trim", dial=dial), depth=0, size=dial.most)

    def block_sum(self, a: int, length: int) -> int:
        """The sum of a so far in each block of `length` samples, one stage later."""
        order = self.nodes[a].value + 1 if self.nodes[a].op is Op.BLOCK_SUM else 1
        node = Node(Op.BLOCK_SUM, (a,), order, self.stage(a) + 1, "moment", length=length)
        size = self.size[a] * (length + order - 1) / order
        return self._find_or_append(node, depth=0, size=size, numbered=True)

    def cic(self, a: int, cic: Cic) -> int:
        """Windows in series on a, at the end of each block, without the low bits that they drop."""
        stage = self.stage(a) + len(cic.dropped)
        node = Node(Op.CIC, (a,), cic.least_bias, stage, self._numbered("cic"), length=cic.block, dropped=cic.dropped)
        whole = self._append(node, depth=0, size=self.size[a] * cic.gain + cic.least_bias + cic.error)
        return self.shift(whole, -cic.dropped[-1])

    def cic_absorbs(self, a: int, constant: int) -> bool:
        """Add a constant to a for free, if a came from `cic` and is the last node. It may come out too high by one."""
        index = self.nodes[a].args[0] if self.nodes[a].op is Op.SHIFT else a
        node = self.nodes[index]
        if node.op is not Op.CIC or a != len(self.nodes) - 1 or constant < -1:
            return False
        self.nodes[index] = replace(node, value=node.value + max(constant, 0) * node.cic.step)
        return True

    def absorbs(self, a: int, constant: int) -> bool:
        """Add a constant to a for free, if a is a window's sum that nothing reads yet: it only starts higher."""
        node = self.nodes[a]
        if node.op is not Op.WINDOW or any(a in other.args for other in self.nodes):
            return False
        self.nodes[a] = replace(node, value=node.value + constant)
        return True

    def at_stage(self, a: int, stage: int) -> int:
        """a, delayed until `stage`. Bits that never change take no registers."""
        node = self.nodes[a]
        if node.stage >= stage:
            return a
        if node.op is Op.CONSTANT:
            return self.constant(node.value, stage)
        if node.op is Op.SHIFT and node.value > 0:
            return self.shift(self.at_stage(node.args[0], stage), node.value)
        for _ in range(node.stage, stage):
            a = self.pipe(a)
        return a

    def finish(self, outputs: list[int]) -> Graph:
        return Graph(tuple(self.nodes), tuple(outputs), self.signed)

    def finish_pruned(self, outputs: list[int]) -> Graph:
        """Without the nodes that no output and no state depends on. The inputs stay."""
        whole = self.finish(outputs)
        needed = {*outputs, *whole.inputs, *whole.states, *(self.nodes[state].args[0] for state in whole.states)}
        for index in reversed(range(len(self.nodes))):
            if index in needed:
                needed.update(self.nodes[index].args)
        new_index = {old: new for new, old in enumerate(sorted(needed))}
        nodes = (self.nodes[index] for index in new_index)
        renumbered = tuple(replace(node, args=tuple(new_index[arg] for arg in node.args)) for node in nodes)
        return Graph(renumbered, tuple(new_index[index] for index in outputs), self.signed)

    def _adder(self, op: Op, a: int, b: int, name: str, size: float, places: int = 0) -> int:
        node = Node(op, (a, b), places, self.stage(a), name)
        depth = max(self.depth[a], self.depth[b]) + 1
        return self._find_or_append(node, depth, size, numbered=True)

    def _find_or_append(self, node: Node, depth: int, size: float, *, numbered: bool = False) -> int:
        """A node that becomes a signal of its own is `numbered`, which makes its name unique."""
        key = node.op, node.args, node.value, node.stage, node.length
        if key not in self._known:
            if numbered:
                node = replace(node, name=self._numbered(node.name))
            self._known[key] = self._append(node, depth, size)
        return self._known[key]

    def _numbered(self, name: str) -> str:
        number = self._uses_of_name[name]
        self._uses_of_name[name] += 1
        return f"{name}{number}"

    def _append(self, node: Node, depth: int, size: float) -> int:
        self.nodes.append(node)
        self.depth.append(depth)
        self.size.append(size)
        return len(self.nodes) - 1
