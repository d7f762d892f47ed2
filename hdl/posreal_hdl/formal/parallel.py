"""The properties of a parallel core."""

from __future__ import annotations

from posreal.datapath.design import Design
from posreal.datapath.graph import Op

from ..parallel import loads_itself
from .properties import Nodes, Properties, number, stream_claims

ADVANCE = "(m_axis_tready || !m_axis_tvalid)"


def parallel_properties(design: Design) -> Properties:
    properties, graph, input = Properties(), design.graph, design.input
    samples = [f"s_axis_tdata[{lane * input.lane_bits} +: {input.bits}]" for lane in range(input.lanes)]
    nodes = Nodes(properties, design, samples, {})
    started = "started" if loads_itself(design) else "1'd1"
    valid = [f"(s_axis_tvalid && {started})", *(f"valid{stage}" for stage in range(1, graph.stages)), "m_axis_tvalid"]
    registers = graph.indices(Op.STATE, Op.PIPE)
    for index in registers:
        node = graph.nodes[index]
        nodes.support[index] = [
            properties.invariant(f"{node.name} stays in its range", f"{node.name} <= {number(node.high)}")
        ]
    for index in registers:
        node = graph.nodes[index]
        bounded = nodes.claims_for(node.args[0])[-1:]
        moves = f"{ADVANCE} && {valid[node.stage]}" if node.op is Op.STATE else ADVANCE
        following = f"{moves} ? {nodes[node.args[0]]} : {node.name}"
        if node.op is Op.STATE:
            following = f"rst || !{started} ? {number(node.value)} : {following}"
        shadow = properties.shadow(node.name, node.bits + 1, following)
        whole = properties.invariant(
            f"{node.name} takes its next value whole, once for each beat", f"{node.name} == {shadow}"
        )
        properties.needs |= dict.fromkeys([whole, *nodes.support[index]], bounded)
    for index in graph.outputs:
        nodes.claims_for(index)

    properties.lemma("the core moves unless its output is stalled", f"s_axis_tready == ({ADVANCE} && {started})", [])
    for stage, there in enumerate(valid[1:]):
        shadow = properties.shadow(f"valid{stage + 1}", 1, f"!rst && ({ADVANCE} ? {valid[stage]} : {there})")
        properties.invariant(f"a beat in stage {stage} goes on to the next", f"{there} == {shadow}")
    properties.invariant(
        "the core runs from its first clock on", f"{started} || !{properties.shadow('clocked', 1, '1')}"
    )
    stream_claims(properties, design, " + ".join(valid[1:]), ADVANCE, nodes)
    if registers:
        at_top = (f"{graph.nodes[index].name} == {number(graph.nodes[index].high)}" for index in registers)
        properties.cover("every register is at the top of its range", " && ".join(at_top))
    return properties
