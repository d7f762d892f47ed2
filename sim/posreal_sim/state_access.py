"""Verilog that reaches into an idle core, to read and write its states as one bus. stream.v includes it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from posreal.datapath.design import Design
from posreal.datapath.graph import Node
from posreal.files.build_folder import Folder

from .trajectory import can_follow

FILE = "state_access.vh"


class StateAccess:
    """The states lie on the bus in the graph's order, the first lowest, each in the same whole number of bytes."""

    def __init__(self, design: Design) -> None:
        self._design = design
        graph = design.graph
        bits = max(graph.nodes[state].bits for state in graph.states)
        # A serial core holds a state's sign in all the upper bits of a word.
        self._state_bytes = math.ceil((design.program.format.word if design.program else bits) / 8)
        self.bus_bytes = self._state_bytes * len(graph.states)

    @property
    def verilog(self) -> str:
        bits = 8 * self._state_bytes
        lines = []
        for number, place in enumerate(self.places()):
            lines.append(f"always @(posedge peek) states_out[{number * bits} +: {bits}] <= {place};")
            lines.append(f"always @(posedge load) {place} <= states_in[{number * bits} +: {bits}];")
        return "\n".join(lines) + "\n"

    def places(self) -> list[str]:
        """Where the instance `core` holds each state."""
        design = self._design
        graph = design.graph
        if design.program is None:
            return [f"core.{graph.nodes[state].name}" for state in graph.states]
        addresses = design.program.addresses(graph).read
        depth = design.program.memory_depth(graph)
        return [f"core.states[(core.pointer + {addresses[state]}) % {depth}]" for state in graph.states]

    def to_bytes(self, states: Sequence[int]) -> bytes:
        return b"".join(state.to_bytes(self._state_bytes, "little", signed=state < 0) for state in states)

    def from_bytes(self, data: bytes) -> list[int]:
        size = self._state_bytes
        graph = self._design.graph
        words = [int.from_bytes(data[start : start + size], "little") for start in range(0, len(data), size)]
        return [_value(word, graph.nodes[state]) for word, state in zip(words, graph.states, strict=True)]


def _value(word: int, state: Node) -> int:
    """A state that may be negative is in two's complement, whether or not the bus has extended its sign."""
    if not state.low:
        return word
    half = 1 << (state.bits - 1)
    return (word + half) % (2 * half) - half


def access_to(folder: Folder) -> StateAccess | None:
    """None if the core's states cannot be worked out far ahead, or not be loaded."""
    design = folder.design
    can_load = design.channels == 1 and can_follow(design.graph) and has_named_states(folder)
    return StateAccess(design) if can_load else None


def has_named_states(folder: Folder) -> bool:
    """Whether the Verilog, which may have been edited, still holds its states under their names."""
    graph = folder.design.graph
    names = {"states", "pointer"} if folder.design.program else {graph.nodes[state].name for state in graph.states}
    return names <= set(re.findall(r"\breg (?:signed )?(?:\[\d+:0\] )?(\w+)", folder.verilog))
