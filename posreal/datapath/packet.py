"""How a setting rides on the words of the configuration port."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from .graph import Graph, Node, Role, dial_of

WORD_BITS = 32


def field_bits(node: Node) -> int:
    """A length is held less 1. A tap is held as its magnitude, below a sign if it can have one."""
    dial = dial_of(node)
    if node.length:
        return (dial.most - 1).bit_length()
    return dial.magnitude_bits + dial.has_sign


def field_of(node: Node) -> int:
    if node.length:
        return node.length - 1
    return abs(node.value) | (node.value < 0) << dial_of(node).magnitude_bits


def _number_in(field: int, node: Node) -> int:
    field %= 1 << field_bits(node)
    if node.length:
        return field + 1
    sign, magnitude = divmod(field, 1 << dial_of(node).magnitude_bits)
    return -magnitude if sign else magnitude


def _with_whole_field(node: Node) -> Node:
    if node.dial is None or node.length:
        return node
    most = (1 << node.dial.magnitude_bits) - 1
    return replace(node, dial=replace(node.dial, least=-most if node.dial.has_sign else 0, most=most))


@dataclass(frozen=True)
class Packet:
    """Each dial has whole words, the lowest bits first. Bits beyond its field are ignored.

    The factors of the multipliers come first. Each has the same power of two of words, so that a serial core finds
    its address in the upper bits of a word's number.
    """

    graph: Graph

    @cached_property
    def factors(self) -> list[int]:
        """The numbers of their dials."""
        return [number for number, node in self.graph.dials.items() if node.role is Role.MULTIPLIER]

    @cached_property
    def factor_bits(self) -> int:
        return max((field_bits(self.graph.dials[number]) for number in self.factors), default=1)

    @cached_property
    def words_of_factor(self) -> int:
        return 1 << (math.ceil(self.factor_bits / WORD_BITS) - 1).bit_length()

    @cached_property
    def places(self) -> dict[int, range]:
        """The words of each dial, by its number and in their order."""
        sizes = dict.fromkeys(self.factors, self.words_of_factor)
        for number, node in self.graph.dials.items():
            sizes.setdefault(number, math.ceil(field_bits(node) / WORD_BITS))
        places = {}
        start = 0
        for number, size in sizes.items():
            places[number] = range(start, start + size)
            start += size
        return places

    @property
    def length(self) -> int:
        return sum(map(len, self.places.values()))

    @property
    def words(self) -> tuple[int, ...]:
        """Of the graph's own setting."""
        words = []
        for number, place in self.places.items():
            field = field_of(self.graph.dials[number])
            words += [field >> WORD_BITS * part & (1 << WORD_BITS) - 1 for part in range(len(place))]
        return tuple(words)

    def graph_under(self, words: Sequence[int]) -> Graph:
        """What the hardware makes of any packet of the right length, which may lie beyond every setting."""
        setting = []
        for number, node in self.graph.dials.items():
            field = sum(words[at] << WORD_BITS * part for part, at in enumerate(self.places[number]))
            setting.append(_number_in(field, node))
        nodes = tuple(map(_with_whole_field, self.graph.nodes))
        return replace(self.graph, nodes=nodes).set_to(setting)
