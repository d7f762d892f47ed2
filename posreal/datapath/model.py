"""The bit-exact model: the dataflow graph, written out as one Python loop."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from string import Template
from textwrap import indent
from typing import Any

from .graph import Graph
from .operations import python_expression
from .ports import Port

# `left` counts the samples until the horizon freezes the state. Without a horizon it starts below 0.
_PROGRAM = Template("""
def run(samples, memory, left):
    $states = memory
    results = []
    for lanes in samples:
$nodes
        results.append($outputs)
        if left:
            left -= 1
            $states = $following
    return results, $states, left
""")


class Model:
    """A core just after reset. Each call goes on from where the last one stopped."""

    def __init__(self, graph: Graph, input: Port, output: Port, horizon: int | None) -> None:
        scope: dict[str, Any] = {}
        exec(_program(graph, input, output), scope)
        self._run = scope["run"]
        self._memory = tuple(graph.nodes[index].value for index in graph.states)
        self._left = -1 if horizon is None else horizon

    def __call__(self, samples: Iterable[Sequence[int]]) -> list[tuple[int, ...]]:
        """The output codes [sample][output] for the input codes [sample][input]."""
        results, self._memory, self._left = self._run(samples, self._memory, self._left)
        return list(results)


def _program(graph: Graph, input: Port, output: Port) -> str:
    lines = [f"n{index} = {python_expression(graph, index, input)}" for index in range(len(graph.nodes))]
    return _PROGRAM.substitute(
        states=_tuple(f"n{index}" for index in graph.states),
        nodes=indent("\n".join(lines), 8 * " "),
        outputs=_tuple(_wrapped(f"n{index}", output) for index in graph.outputs),
        following=_tuple(f"n{graph.nodes[index].args[0]}" for index in graph.states),
    )


def _wrapped(value: str, port: Port) -> str:
    """Within the promise no output wraps. After a horizon it may, as it does in hardware."""
    mask = (1 << port.bits) - 1
    return f"(({value} + {-port.low}) & {mask}) - {-port.low}"


def _tuple(items: Iterable[str]) -> str:
    return "(" + "".join(f"{item}, " for item in items) + ")"
