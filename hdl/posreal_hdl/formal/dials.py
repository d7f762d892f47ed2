"""The claims about the configuration port: just the packets of the right length come into force, whole and in time."""

from __future__ import annotations

from collections.abc import Sequence

from posreal.datapath.graph import Graph
from posreal.datapath.packet import WORD_BITS, Packet, field_bits, field_of

from ..dials import dial_name
from .properties import Properties, number

WORD_TAKEN = "(s_axis_config_tvalid && s_axis_config_tready)"


def dial_claims(
    properties: Properties, graph: Graph, in_registers: Sequence[int], leaves: str, enters: Sequence[str], is_ready: str
) -> None:
    """The conditions are those of `Dials.apply`."""
    packet = Packet(graph)
    length = number(packet.length)
    properties.lemma(
        "the core takes a word unless a setting is on its way", f"s_axis_config_tready == ({is_ready})", []
    )
    counted = f"s_axis_config_tlast ? 1'd0 : config_count + (config_count != {length})"
    following = f"rst ? 1'd0 : {WORD_TAKEN} ? ({counted}) : config_count"
    properties.takes("config_count", packet.length.bit_length(), following, "the number of each word")
    properties.invariant("config_count stops one past the last word", f"config_count <= {length}")
    completes = f"{WORD_TAKEN} && s_axis_config_tlast && config_count == {number(packet.length - 1)}"
    properties.takes("config_pending", 1, f"({completes}) || (config_pending && !{leaves})", "each whole packet")

    nodes = [graph.dials[dial] for dial in in_registers]
    for dial, node in zip(in_registers, nodes, strict=True):
        name, bits = dial_name(node), field_bits(node)
        parts = []
        for low, place in zip(range(0, bits, WORD_BITS), packet.places[dial], strict=False):
            held = f"{name}_arriving[{min(low + WORD_BITS, bits) - 1}:{low}]"
            parts.append(f"({WORD_TAKEN} && config_count == {number(place)} ? s_axis_config_tdata : {held})")
        properties.takes(f"{name}_arriving", bits, "{" + ", ".join(reversed(parts)) + "}", "its own words")
        in_force = f"{enters[node.working_stage - 1]} ? {name}_arriving : {name}"
        properties.takes(name, bits, in_force, "a setting just ahead of its first sample", initial=field_of(node))

    lines = [node for node in nodes if node.length]
    if lines:
        differs = "(" + " || ".join(f"{dial_name(node)}_arriving != {dial_name(node)}" for node in lines) + ")"
        properties.takes("config_resized", 1, f"config_pending ? {differs} : config_resized", "any change of a length")
    for node in lines:
        empties = f"{enters[node.working_stage - 1]} && ({differs} || (config_resized && !config_pending))"
        properties.lemma(
            "the windows are emptied just when a length changes", f"{dial_name(node)}_empties == ({empties})", []
        )
