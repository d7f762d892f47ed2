"""The bit-exact model: the dataflow graph, written out as one Python loop."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .graph import Graph, Node, Op
from .ports import Port


def _expression(node: Node, graph: Graph, input: Port) -> str:
    """A node's value in Python, where n3 is node 3 and lane is the input sample. Only integers enter the text."""
    a, b = (f"n{arg}" for arg in (*node.args, 0, 0)[:2])
    shift = f"<< {node.value}" if node.value >= 0 else f">> {-node.value}"
    if node.op is Op.UPDATED:
        return f"n{graph.nodes[node.args[0]].args[0]}"
    return {
        Op.INPUT: f"lane[{node.value}] + {-input.low}",
        Op.POSITIVE: f"max(lane[{node.value}], 0)",
        Op.NEGATIVE: f"max(-lane[{node.value}], 0)",
        Op.CONSTANT: f"{node.value}",
        Op.PIPE: a,
        Op.SHIFT: f"{a} {shift}",
        Op.PRODUCT: f"{a} * {node.value}",
        Op.ADD: f"{a} + {b}",
        Op.SUBTRACT: f"{a} - {b}",
        Op.DIFFERENCE: f"({a} - {b}) {shift}",
    }[node.op]


class Model:
    """A core just after reset. Each call goes on from where the last one stopped."""

    def __init__(self, graph: Graph, input: Port, output: Port, horizon: int | None) -> None:
        states = graph.indices(Op.STATE)
        names = _tuple(states)
        body = [f"n{k} = {_expression(n, graph, input)}" for k, n in enumerate(graph.nodes) if n.op is not Op.STATE]
        # Within the promise no output wraps. After a horizon it may, as it does in hardware.
        wrapped = (f"(n{k} + {-output.low} & {(1 << output.bits) - 1}) - {-output.low}, " for k in graph.outputs)
        body += [
            f"results.append(({''.join(wrapped)}))",
            f"if left: left, {names} = left - 1, {_tuple(graph.nodes[k].args[0] for k in states)}",
        ]
        lines = [f"{names} = state", "results = []", "for lane in samples:", *(f" {line}" for line in body)]
        scope: dict[str, Any] = {}
        exec("\n ".join(["def run(samples, state, left):", *lines, f"return results, {names}, left"]), scope)
        self._run: Callable[..., tuple[list[tuple[int, ...]], tuple[int, ...], int]] = scope["run"]
        self._state = tuple(graph.nodes[k].value for k in states)
        self._left = -1 if horizon is None else horizon

    def __call__(self, samples: Iterable[Sequence[int]]) -> list[tuple[int, ...]]:
        results, self._state, self._left = self._run(samples, self._state, self._left)
        return results


def _tuple(indices: Iterable[int]) -> str:
    return "(" + "".join(f"n{index}, " for index in indices) + ")"
