"""The bit-exact model: the dataflow graph, written out as one Python loop."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from string import Template
from textwrap import indent
from typing import Any

from .cic import Cic, CicRegisters
from .graph import Graph, Role
from .operations import in_python
from .ports import Port

# `count` is the number of samples since the reset. From the horizon on, nothing moves.
_PROGRAM = Template("""
def at_reset():
    return $at_reset

def run(samples, memory, count):
    $memory = memory
    results = []
    for lanes in samples:
        ends_block = count % $block == 0
$nodes
        if count % $decimate == 0:
            results.append($outputs)
        if $within_horizon:
$fast_moves
            if ends_block:
$slow_moves
        count += 1
    return results, $memory, count
""")


class Model:
    """A core just after reset. Each call goes on from where the last one stopped."""

    def __init__(self, graph: Graph, input: Port, output: Port, horizon: int | None, decimate: int) -> None:
        scope: dict[str, Any] = {"deque": deque, "pushed": _pushed, "Cic": Cic, "CicRegisters": CicRegisters}
        exec(_program(graph, input, output, horizon, decimate), scope)
        self._run = scope["run"]
        self._memory = scope["at_reset"]()
        self._count = 0
        remembering = graph.indices(Role.STATE, Role.LINE, Role.RUNNING_SUM)
        self._state_places = [place for place, index in enumerate(remembering) if graph.nodes[index].role is Role.STATE]

    @property
    def states(self) -> list[int]:
        """The values of `graph.states`."""
        return [self._memory[place] for place in self._state_places]

    @states.setter
    def states(self, values: Sequence[int]) -> None:
        loaded = dict(zip(self._state_places, values, strict=True))
        self._memory = tuple(loaded.get(place, kept) for place, kept in enumerate(self._memory))

    def __call__(self, samples: Iterable[Sequence[int]]) -> list[tuple[int, ...]]:
        """The output codes [kept sample][output] for the input codes [sample][input]."""
        results, self._memory, self._count = self._run(samples, self._memory, self._count)
        return list(results)


def _program(graph: Graph, input: Port, output: Port, horizon: int | None, decimate: int) -> str:
    nodes = [in_python(graph, index, input) for index in range(len(graph.nodes))]
    remembering = [index for index, node in enumerate(nodes) if node.memory is not None]
    moves: dict[bool, list[str]] = {False: [], True: []}
    for index in remembering:
        moves[graph.moves_slowly(index)].append(f"m{index} = {nodes[index].next_memory}")
    return _PROGRAM.substitute(
        at_reset=_tuple(f"{nodes[index].memory}" for index in remembering),
        memory=_tuple(f"m{index}" for index in remembering),
        block=graph.block,
        nodes=_indented([f"n{index} = {node.value}" for index, node in enumerate(nodes)], levels=2),
        decimate=decimate,
        outputs=_tuple(_wrapped(f"n{index}", output) for index in graph.outputs),
        within_horizon="True" if horizon is None else f"count < {horizon}",
        fast_moves=_indented(moves[False], levels=3),
        slow_moves=_indented(moves[True], levels=4),
    )


def _pushed(line: deque[int], value: int) -> deque[int]:
    """The line is full, so its oldest value drops out."""
    line.append(value)
    return line


def _indented(lines: list[str], levels: int) -> str:
    return indent("\n".join(lines or ["pass"]), levels * "    ")


def _wrapped(value: str, port: Port) -> str:
    """Within the promise no output wraps. After a horizon it may, as it does in hardware."""
    mask = (1 << port.bits) - 1
    return f"(({value} + {-port.low}) & {mask}) - {-port.low}"


def _tuple(items: Iterable[str]) -> str:
    return "(" + "".join(f"{item}, " for item in items) + ")"
