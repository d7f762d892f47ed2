"""The bit-exact model: the dataflow graph, written out as one Python loop."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from copy import deepcopy
from string import Template
from textwrap import indent
from typing import Any

from .beats import Beats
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
    """One channel of a core just after reset. Each call goes on from where the last one stopped.

    A sample here is all that one beat holds. The results, which fit `output`, are then clipped to any `limits`.
    """

    def __init__(
        self, graph: Graph, input: Port, output: Port, horizon: int | None, decimate: int, limits: Port | None = None
    ) -> None:
        scope: dict[str, Any] = {"deque": deque, "pushed": _pushed, "Cic": Cic, "CicRegisters": CicRegisters}
        exec(_program(graph, input, output, horizon, decimate, limits or output), scope)
        self._run = scope["run"]
        self._at_reset = scope["at_reset"]
        self._memory = self._at_reset()
        self._lengths = [node.length for node in graph.nodes]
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

    def switch_to(self, other: Model) -> None:
        """Go on under the setting of another model of the same tunable core. A new length empties the windows."""
        self._run = other._run
        if other._lengths != self._lengths:
            self._lengths = other._lengths
            self._memory = other._at_reset()

    def __call__(self, samples: Iterable[Sequence[int]]) -> list[tuple[int, ...]]:
        """The output codes [kept sample][output] for the input codes [sample][input]."""
        results, self._memory, self._count = self._run(samples, self._memory, self._count)
        return list(results)


class ChannelModels:
    """All channels of a core just after reset, which take its beats in turn."""

    def __init__(self, model: Model, beats: Beats) -> None:
        self._beats = beats
        self._models = [model, *(deepcopy(model) for _ in range(beats.channels - 1))]
        self._count = 0

    def switch_to(self, other: Model) -> None:
        for model in self._models:
            model.switch_to(other)

    def __call__(self, samples: Sequence[Sequence[int]]) -> list[tuple[int, ...]]:
        """The output codes [kept beat][lane] for the input codes [beat][lane]."""
        channels = self._beats.channels
        first = self._count
        self._count += len(samples)
        if channels == 1:
            return self._models[0](samples)
        results = [iter(model(samples[(k - first) % channels :: channels])) for k, model in enumerate(self._models)]
        kept = self._beats.kept_among(first, len(samples))
        return [next(results[beat % channels]) for beat in kept.tolist()]


def _program(graph: Graph, input: Port, output: Port, horizon: int | None, decimate: int, limits: Port) -> str:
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
        outputs=_tuple(_clipped(_wrapped(f"n{index}", output), output, limits) for index in graph.outputs),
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


def _clipped(value: str, port: Port, limits: Port) -> str:
    if limits == port:
        return value
    return f"min(max({value}, {limits.low}), {limits.high})"


def _tuple(items: Iterable[str]) -> str:
    return "(" + "".join(f"{item}, " for item in items) + ")"
