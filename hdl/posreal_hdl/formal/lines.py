"""The claims about a delay line of any length, which follow one arbitrary word through it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from posreal.datapath.graph import Node
from posreal.datapath.ram import is_in_ram

from ..delay_line import RAM_SUFFIX
from .banks import View
from .nodes import Source, in_range
from .properties import Motion, Properties, all_of, implies, number, times


@dataclass(frozen=True)
class Watch:
    """The proof's copy of one `word` of a line. Its `age` is 1 after its push, and `length` while the line gives it.

    As that word leaves, the watch passes to the one that enters. The age powers up as any number and the core never
    reads it, so each word of each run is watched under some choice. A reset fills the line with its reset value.

    In a window's line the word is of the watched channel, and its age counts only that channel's pushes.
    """

    age: str
    word: str
    is_full_age: str
    is_oldest: str  # it is of full age, and the line gives it
    bounded: str  # the claim that the line's value is in its range
    claims: list[str]  # the invariants of the watched word
    length: str  # in the pushes of one channel


def line_claims(
    properties: Properties, node: Node, channels: int, source: Source, motion: Motion, window: View | None
) -> Watch:
    """The line gives the word that its channel pushed `node.length` pushes ago, or else its reset value."""
    name = node.name
    frames = node.length
    node = replace(node, length=frames * channels)
    if window is None or channels == 1:
        own_age = age = _age(properties, name, node.length, motion)
        is_full_age = f"({age} == {number(node.length)})"
    else:
        own_age = _age(properties, name, frames, motion.only_if(window.is_turn))
        is_full_age = f"({own_age} == {number(frames)})"
        in_pushes = f"{times(own_age, channels)} - {number(channels)} + {window.age}"
        age = properties.wire(f"{name}_pushes", node.length.bit_length() + 1, in_pushes)
    is_oldest = f"({age} == {number(node.length)})"

    def on_its_way(word: str) -> list[str]:
        if not is_in_ram(node.length, node.bits):
            return [implies(f"{age} == {number(k)}", f"{name}_age{k} == {word}") for k in range(1, node.length)]
        properties.cover(f"a word leaves {name}", f"{is_oldest} && {motion.moves}")
        return _in_the_ring(properties, node, age, word, motion)

    meaning = f"{name} gives the word of {node.length} pushes ago, or its reset value"
    word, bounded, claims = watch_word(properties, node, source, motion, is_oldest, on_its_way, meaning)
    return Watch(own_age, word, is_full_age, is_oldest, bounded, claims, number(frames))


def watch_word(
    properties: Properties,
    node: Node,
    source: Source,
    motion: Motion,
    is_oldest: str,
    on_its_way: Callable[[str], list[str]],
    meaning: str,
) -> tuple[str, str, list[str]]:
    """The `word`, `bounded` and `claims` of a `Watch`. `on_its_way` says where a word is until it is the oldest."""
    name = node.name
    # With one more bit, the copy differs from the line if anything is cut off.
    word = properties.register(f"{name}_word", node.bits + 1, node.value)
    passed_on = f"{motion.enable} && {is_oldest} ? {source.value} : {word}"
    properties.drive(word, f"{motion.reset} ? {number(node.value)} : {passed_on}")

    in_its_place = all_of([*on_its_way(word), implies(is_oldest, f"{name} == {word}")])
    claims = [
        properties.invariant(meaning, implies(motion.running, in_its_place), hard=True),
        properties.invariant(f"each word of {name} is in its range", f"{word} <= {number(node.high)}"),
    ]
    for claim in claims:
        properties.needs[claim] = source.claims

    fits = implies(motion.running, in_range(node))
    return word, properties.for_every_choice(f"{name} is in its range", fits, is_oldest, claims), claims


def _age(properties: Properties, name: str, length: int, motion: Motion) -> str:
    """Goes round from 1 to `length`, from anywhere."""
    turn = properties.register(f"{name}_turn", length.bit_length(), initial=None)
    age = properties.wire(f"{name}_age", length.bit_length(), f"{turn} < {number(length)} ? {turn} + 1'd1 : 1'd1")
    properties.drive(turn, f"{motion.enable} ? {age} : {turn}")
    return age


def _in_the_ring(properties: Properties, node: Node, age: str, word: str, motion: Motion) -> list[str]:
    """Add the claims about a RAM's addresses, and say where the watched word is until it is the oldest."""
    name = node.name
    properties.arrays[name + RAM_SUFFIX] = node.length - 1
    depth = number(node.length - 1)
    last = number(node.length - 2)
    pointer, previous, filled = (f"{name}_{part}" for part in ("pointer", "previous", "filled"))

    goes_round = f"{pointer} <= {last} && {previous} == ({pointer} == 1'd0 ? {last} : {pointer} - 1'd1)"
    ring = properties.invariant(f"the addresses of {name} go round its RAM", implies(motion.running, goes_round))
    apart = f"{name}_read_port_addr != {name}_write_port_addr"
    properties.lemma(f"no word of {name} is read and written at once", implies(motion.running, apart), [ring])

    behind = f"{previous} >= {age} ? {previous} - {age} : {previous} + {depth} - {age}"
    address = properties.wire(f"{name}_address", (node.length - 2).bit_length(), behind)
    was_pushed = f"{filled} || {age} <= {pointer}"
    at_reset = number(node.value)
    return [
        implies(f"{age} < {depth}", f"{word} == ({was_pushed} ? {name}{RAM_SUFFIX}[{address}] : {at_reset})"),
        implies(f"{age} == {depth}", f"{word} == ({filled} ? {name}_read_port_data : {at_reset})"),
    ]
