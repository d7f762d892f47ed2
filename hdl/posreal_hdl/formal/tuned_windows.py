"""The claims about a window whose length may change in any clock. They watch one word, as for any line."""

from __future__ import annotations

from dataclasses import replace

from posreal.datapath.graph import Node

from ..delay_line import RAM_SUFFIX
from ..dials import dial_name
from .banks import View
from .lines import Watch, watch_word
from .nodes import Source
from .properties import Motion, Properties, implies, number, times


def emptied(node: Node, motion: Motion) -> Motion:
    """To a line and its window, a new length is a reset."""
    return replace(motion, reset=f"({motion.reset} || {dial_name(node)}_empties)")


def tuned_line_claims(
    properties: Properties, node: Node, channels: int, source: Source, motion: Motion, window: View
) -> Watch:
    name = node.name
    frame_bits = node.longest.bit_length()
    bits = (node.longest * channels).bit_length() + 1
    length = properties.wire(f"{name}_length", frame_bits, f"{dial_name(node)} + 1'd1")
    span = properties.wire(f"{name}_span", bits, times(length, channels))

    # Each emptying starts the watch at one arbitrary age, so under some choice it meets any word that follows.
    start = properties.anything(f"{name}_start", frame_bits)
    turn = properties.register(f"{name}_turn", frame_bits, initial=None)
    own_age = properties.wire(f"{name}_age", frame_bits, f"{turn} < {length} ? {turn} + 1'd1 : 1'd1")
    properties.drive(turn, f"{motion.reset} ? {start} : {motion.only_if(window.is_turn).enable} ? {own_age} : {turn}")
    age = properties.wire(f"{name}_pushes", bits, f"{times(own_age, channels)} - {number(channels)} + {window.age}")
    is_oldest = f"({age} == {span})"

    def on_its_way(word: str) -> list[str]:
        properties.arrays[name + RAM_SUFFIX] = 1 << (node.longest * channels - 1).bit_length()
        address = properties.wire(
            f"{name}_address", (node.longest * channels - 1).bit_length(), f"{name}_pointer - {age}"
        )
        held = f"{age} <= {name}_count ? {name}{RAM_SUFFIX}[{address}] : {number(node.value)}"
        return [f"{word} == ({held})"]

    counted = implies(motion.running, f"{name}_count <= {span}")
    properties.invariant(f"{name} is emptied whenever its length changes", counted)
    properties.cover(f"a word leaves {name}", f"{is_oldest} && {name}_count == {span} && {motion.moves}")
    meaning = f"{name} gives the word of as many pushes ago as its dial says, or its reset value"
    word, bounded, claims = watch_word(properties, node, source, motion, is_oldest, on_its_way, meaning)
    return Watch(own_age, word, f"({own_age} == {length})", is_oldest, bounded, claims, length)


def since_emptied(properties: Properties, node: Node, line: Node, watch: Watch, view: View, channels: int) -> View:
    """The window's register counts only for a channel that has moved it since the line was emptied."""
    at_rest = times(watch.length, line.value)
    count = f"{line.name}_count"
    word = properties.wire(f"{node.name}_counted", node.bits, f"{count} < {view.age} ? {at_rest} : {view.word}")
    turn = properties.wire(f"{node.name}_so_far", node.bits, f"{count} < {number(channels)} ? {at_rest} : {view.turn}")
    return replace(view, word=word, turn=turn)
