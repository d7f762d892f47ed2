"""The properties of a parallel core."""

from __future__ import annotations

from posreal.datapath.design import Design
from posreal.datapath.graph import Role

from ..parallel import loads_itself
from .nodes import NodeClaims, in_range
from .properties import Properties, number
from .streams import stream_claims

ADVANCE = "(m_axis_tready || !m_axis_tvalid)"


def parallel_properties(design: Design) -> Properties:
    properties = Properties()
    graph = design.graph
    input = design.input
    samples = [f"s_axis_tdata[{lane * input.lane_bits} +: {input.bits}]" for lane in range(input.lanes)]
    nodes = NodeClaims(properties, design, samples, {})
    started = "started" if loads_itself(design) else "1'd1"
    valid = [f"(s_axis_tvalid && {started})", *(f"valid{stage}" for stage in range(1, graph.stages)), "m_axis_tvalid"]

    # Every register is in its range, and so is all that is made from them.
    registers = graph.indices(Role.STATE, Role.PIPE)
    for index in registers:
        node = graph.nodes[index]
        nodes.support[index] = [properties.invariant(f"{node.name} stays in its range", in_range(node))]
    for index in registers:
        _takes_its_next_value(properties, design, index, nodes, valid, started)
    for index in graph.outputs:
        nodes.claims_for(index)

    # The handshake.
    properties.lemma("the core moves unless its output is stalled", f"s_axis_tready == ({ADVANCE} && {started})", [])
    for stage in range(graph.stages):
        later = valid[stage + 1]
        shadow = properties.shadow(f"valid{stage + 1}", 1, f"!rst && ({ADVANCE} ? {valid[stage]} : {later})")
        properties.invariant(f"a beat in stage {stage} goes on to the next", f"{later} == {shadow}")
    clocked = properties.shadow("clocked", 1, "1")
    properties.invariant("the core runs from its first clock on", f"{started} || !{clocked}")
    stream_claims(properties, design, " + ".join(valid[1:]), ADVANCE, nodes)

    if registers:
        at_top = (f"{graph.nodes[index].name} == {number(graph.nodes[index].high)}" for index in registers)
        properties.cover("every register is at the top of its range", " && ".join(at_top))
    return properties


def _takes_its_next_value(
    properties: Properties, design: Design, index: int, nodes: NodeClaims, valid: list[str], started: str
) -> None:
    """The shadow has one more bit, so it differs from the register if anything is cut off."""
    node = design.graph.nodes[index]
    source_is_bounded = nodes.claims_for(node.args[0])[-1:]
    source = nodes[node.args[0]]
    if node.role is Role.STATE:
        moved = f"{ADVANCE} && {valid[node.stage]} ? {source} : {node.name}"
        following = f"rst || !{started} ? {number(node.value)} : {moved}"
    else:
        following = f"{ADVANCE} ? {source} : {node.name}"
    shadow = properties.shadow(node.name, node.bits + 1, following)
    meaning = f"{node.name} takes its next value whole, once for each beat"
    whole = properties.invariant(meaning, f"{node.name} == {shadow}")
    for claim in (whole, *nodes.support[index]):
        properties.needs[claim] = source_is_bounded
