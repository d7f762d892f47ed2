"""With several channels, each register that carries a value from sample to sample has a word for every channel."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from .graph import Graph, Op, Role
from .operations import cic_at_reset, reset_value
from .ports import Port
from .ram import is_in_ram

# Of the words of a bank in RAM, these are in registers on their way out: the RAM's own, and one after it.
WORDS_READ_AHEAD = 2
# A state can be read early if its word is back by then, with a beat to spare for choosing where to take it from.
LEAST_CHANNELS_TO_READ_EARLY = 3


class Place(NamedTuple):
    """In a pipeline: a stage, and whether only the last frame of each block counts there."""

    stage: int
    is_slow: bool

    @property
    def name(self) -> str:
        return f"{'slow' if self.is_slow else 'stage'}{self.stage}"

    def later(self, stages: int) -> Place:
        return Place(self.stage + stages, self.is_slow)


class Member(NamedTuple):
    """A register, which holds the word of the channel that moved it last."""

    name: str
    bits: int


@dataclass(frozen=True)
class Bank:
    """The other channels' words of all the registers that move together and are read together, side by side."""

    name: str
    place: Place  # where its members move
    is_early: bool  # they are read one stage before that
    members: tuple[Member, ...]
    channels: int

    @property
    def bits(self) -> int:
        return sum(member.bits for member in self.members)

    @property
    def is_in_ram(self) -> bool:
        return is_in_ram(self.channels, self.bits)

    @property
    def depth(self) -> int:
        """Of its RAM."""
        return self.channels - WORDS_READ_AHEAD

    @property
    def read_at(self) -> Place:
        return self.place.later(-1) if self.is_early else self.place

    @property
    def stored_at(self) -> Place:
        """Where a new word goes from its register into the RAM."""
        return self.place.later(1)


def banks_of(graph: Graph, channels: int, *, with_states: bool) -> list[Bank]:
    """A serial core has its states in a memory of their own, and so asks for the banks without them."""
    if channels == 1:
        return []
    members: dict[tuple[Place, bool], list[Member]] = defaultdict(list)
    for index in graph.indices(Role.RUNNING_SUM) + (graph.states if with_states else []):
        for place, member in members_of(graph, index):
            members[place, index in graph.early].append(member)
    return [
        Bank(f"bank{number}", place, is_early, tuple(together), channels)
        for number, ((place, is_early), together) in enumerate(sorted(members.items()))
    ]


def members_of(graph: Graph, index: int) -> list[tuple[Place, Member]]:
    """The registers of a state or a running sum."""
    node = graph.nodes[index]
    if node.op is not Op.CIC:
        return [(Place(node.working_stage, graph.moves_slowly(index)), Member(node.name, node.bits))]
    order = node.cic.order
    names = [f"{node.name}_integrator{number}" for number in range(order)]
    names += [f"{node.name}_held{number}" for number in range(order - 1)]
    return [
        (Place(node.working_stage + stage, is_slow=stage >= order), Member(name, bits))
        for stage, (name, bits) in enumerate(zip(names, node.cic.widths(node.bits), strict=True))
    ]


def words_at_reset(graph: Graph, input: Port) -> dict[str, int]:
    """Of every register that can be in a bank, by its name."""
    words = {}
    for index in graph.indices(Role.RUNNING_SUM, Role.STATE):
        if graph.nodes[index].op is Op.CIC:
            registers = cic_at_reset(graph, index, input)
            values = registers.integrators + registers.combs
        else:
            values = [reset_value(graph, index, input)]
        for (_, member), value in zip(members_of(graph, index), values, strict=True):
            words[member.name] = value % (1 << member.bits)
    return words


def turn_name(register: str, channels: int) -> str:
    """The wire with a register's word of the channel whose turn it is."""
    return register if channels == 1 else f"{register}_turn"
