"""The claims about running sums. Each is bounded by the number of its terms so far, where the solver can follow."""

from __future__ import annotations

import math

from posreal.datapath.graph import Node, Op

from .banks import View
from .counters import Phase
from .lines import Watch
from .nodes import Source, in_range
from .properties import Motion, Properties, all_of, implies, number, runs_of_ones, times

# The solver goes through the numbers of terms one by one. Beyond these lengths that takes more than seconds,
# unless the bound is a single difference of two shifts.
MAX_ENUMERATED_WINDOW = 1024
MAX_ENUMERATED_BLOCK = 256


def window_claims(
    properties: Properties, node: Node, line: Node, watch: Watch, view: View, source: Source, motion: Motion
) -> str:
    """The window is `node.value` plus the words of its line. Gives the claim that it is in its range.

    `total` is `node.value` plus the watched word and all newer ones, so it is the whole window when that word is the
    oldest.
    """
    name = node.name
    motion = motion.only_if(view.is_turn)
    bits = node.bits + 1
    base = number(node.value, bits)
    is_fresh = properties.shadow(f"{name}_fresh", 1, motion.reset, initial=1)
    held = properties.register(f"{name}_held", bits)
    at_reset = f"{base} + {times(watch.age, line.value)}"
    total = properties.wire(f"{name}_total", bits, f"{is_fresh} ? {at_reset} : {held}")
    properties.drive(held, f"{motion.enable} ? ({watch.is_full_age} ? {base} : {total}) + {source.value} : {total}")

    bounded = _total_is_bounded(properties, node, line, watch, total)
    meaning = f"each word of {line.name} is a part of {name}"
    has_word = properties.invariant(meaning, f"{watch.word} <= {total}")

    # The same claim for the word ahead of the watched one says what stays in the sum when that word leaves.
    is_whole = implies(f"{motion.running} && {watch.is_full_age}", f"{view.word} == {total}")
    words = "its line's words" if node.dial else f"its last {node.length} words"
    whole = properties.invariant(f"{name} is the sum of {words}", is_whole, hard=True)
    keeps_none = f"{watch.length} == 1'd1"
    is_next = f"({keeps_none} || {watch.age} == {watch.length} - 1'd1) && {view.is_turn}"
    stays = f"{view.turn} - {line.name} == ({keeps_none} ? {base} : {total})"
    is_summed = properties.instance(f"{name} is the sum of its words", implies(f"{motion.running} && {is_next}", stays))
    for claim in (bounded, has_word, whole):
        properties.needs[claim] = source.claims

    nearly_full = f"{view.turn} - {line.name} == {number(node.high - line.high)}"
    meaning = f"{name} takes a word while all others are at their top"
    properties.cover(meaning, f"{is_next} && {nearly_full} && {motion.moves}")

    meaning = f"{name} is in its range, and no less than the word that leaves"
    fits = implies(motion.running, f"{view.turn} <= {number(node.high)} && {line.name} <= {view.turn}")
    given = [*watch.claims, *view.claims, bounded, has_word, whole]
    is_bounded = properties.for_every_choice(meaning, fits, watch.is_oldest, given)
    if node.dial:
        # Its register outlasts an emptying, with the last sum of the setting before.
        has_room = implies(motion.running, f"{view.turn} - {line.name} <= {number(node.high - line.high)}")
        properties.for_every_choice(f"{name} has room for a word", has_room, is_next, [is_summed, bounded])
        is_bounded = properties.invariant(f"{name} stays in its range", in_range(node))
        properties.needs[is_bounded] = source.claims
    if node.dial or view.word == name:
        return is_bounded
    is_watched = f"{watch.is_full_age} && {view.is_newest}"
    return properties.for_every_choice(
        f"{name} is in its range", implies(motion.running, in_range(node)), is_watched, given
    )


def _total_is_bounded(properties: Properties, node: Node, line: Node, watch: Watch, total: str) -> str:
    """The total has `watch.age` words, so until it has them all it leaves room for another."""
    if line.longest <= MAX_ENUMERATED_WINDOW or len(runs_of_ones(line.high)) == 1:
        at_full_scale = f"{number(node.value)} + {times(watch.age, line.high)}"
        most = properties.wire(f"{node.name}_most", node.bits + 1, at_full_scale)
    else:
        most = number(node.high)
        words = line.length - 1
        has_room = implies(f"!{watch.is_full_age}", f"{total} <= {number(node.high - line.high)}")
        properties.assumption(f"{words} words of {line.name} sum to {words * line.high} at most", has_room)
    return properties.invariant(f"each part of {node.name} is in its range", f"{total} <= {most}", hard=True)


def block_sum_claims(
    properties: Properties,
    node: Node,
    summed: Node,
    at_reset: int,
    view: View,
    source: Source,
    motion: Motion,
    frames: Phase,
) -> str:
    """The register adds up each block. Gives the claim that it is in its range.

    `frames` counts those that have moved it. If it sums another block sum, the caller must tie their counts together.
    """
    name = node.name
    word = view.word
    motion = motion.only_if(view.is_turn)
    phase = view.phase(frames)
    bits = node.bits + 1
    # Sample 0 ends a block, so sample 1 starts the next.
    starts_block = f"({phase.count} == 1'd1)"
    added = properties.wire(f"{name}_added", bits, f"({starts_block} ? 1'd0 : {word}) + {source.value}")
    following = f"{motion.reset} ? {number(at_reset)} : {motion.enable} ? {added} : {word}"
    shadow = properties.shadow(name, bits, following, at_reset)
    is_whole = implies(motion.running, f"{word} == {shadow} && {name}_new_block == ({frames.count} == 1'd1)")
    whole = properties.invariant(f"{name} is the whole sum of its block so far", is_whole, hard=True)

    ceiling = _ceiling(properties, node, summed, motion, phase)
    fits = f"{word} <= {ceiling} && {word} <= {number(node.high)}"
    bounded = properties.invariant(f"{name} stays in its range", fits, hard=True)
    for claim in (whole, bounded):
        properties.needs[claim] = source.claims

    nearly_full = f"{phase.is_due} && {word} == {number(_partial_high(node, node.length - 1))}"
    properties.cover(f"{name} ends a block at full scale", f"{nearly_full} && {motion.moves}")
    if word == name:
        return bounded
    return properties.for_every_choice(f"{name} is in its range", in_range(node), view.is_newest, [bounded])


def _ceiling(properties: Properties, node: Node, summed: Node, motion: Motion, phase: Phase) -> str:
    """The same block sum, fed with full scale. It depends on none of the core's data."""
    bits = node.bits + 1
    at_reset = _partial_high(node, node.length - 1)
    ceiling = properties.register(f"{node.name}_ceiling", bits, at_reset)
    full_scale = f"proof_{summed.name}_ceiling" if summed.op is Op.BLOCK_SUM else number(summed.high)
    raised = properties.wire(f"{node.name}_raised", bits, f"({phase.count} == 1'd1 ? 1'd0 : {ceiling}) + {full_scale}")
    properties.drive(ceiling, f"{motion.reset} ? {number(at_reset)} : {motion.enable} ? {raised} : {ceiling}")

    meaning = f"a block of {node.length} at full scale brings {node.name} to {node.high} at most"
    values = [f"{ceiling} <= {number(node.high)}"]
    if node.length <= MAX_ENUMERATED_BLOCK:
        for terms in range(1, node.length + 1):
            holds_terms = f"{phase.count} == {number((terms + 1) % node.length)}"
            values.append(implies(holds_terms, f"{ceiling} == {number(_partial_high(node, terms))}"))
    else:
        properties.assumption(meaning, implies(motion.enable, f"{raised} <= {number(node.high)}"))
    properties.invariant(meaning, all_of(values), hard=True)
    return ceiling


def _partial_high(node: Node, terms: int) -> int:
    """After n terms, a constant that is summed k times over has grown by binomial(n + k - 1, k)."""
    order = node.value
    return node.high * math.comb(terms + order - 1, order) // math.comb(node.length + order - 1, order)
