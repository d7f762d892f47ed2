"""The properties of a parallel core."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

from posreal.datapath.design import Design
from posreal.datapath.graph import Graph, Op, Role
from posreal.datapath.operations import cic_at_reset

from ..parallel import loads_itself
from .cic import cic_claims
from .counters import Phase, counter_claims, phase_of
from .feeds import FeedClaims
from .modular import modulo
from .nodes import NodeClaims, in_range
from .properties import Motion, Properties, all_of, implies, number
from .streams import stream_claims

ADVANCE = "(m_axis_tready || !m_axis_tvalid)"


@dataclass(frozen=True)
class _Pipeline:
    """Conditions in Verilog. The lists have an entry for each stage, and `valid` a last one for the output."""

    graph: Graph
    started: str
    valid: list[str]  # a sample is there
    phases: list[Phase]  # the place in its block of the next sample to leave

    def ending(self, stage: int) -> str:
        """The last sample of a block is there."""
        return f"({self.valid[stage]} && {self.phases[stage].is_due})"

    def motion(self, index: int) -> Motion:
        stage = self.graph.nodes[index].working_stage
        is_there = self.ending(stage) if self.graph.moves_slowly(index) else self.valid[stage]
        return _motion(is_there, self.started)

    def matters(self, stage: int) -> str:
        """When the values at a stage must be in range. At power-up a line may give any word, but to no sample."""
        return f"{self.started} && {self.valid[stage]}" if self.graph.indices(Role.LINE) else "1"


def parallel_properties(design: Design) -> Properties:
    properties = Properties()
    graph = design.graph
    input = design.input
    samples = [f"s_axis_tdata[{lane * input.lane_bits} +: {input.bits}]" for lane in range(input.lanes)]
    nodes = NodeClaims(properties, design, samples, {})
    pipeline = _pipeline(properties, design)
    skipped = _handshake(properties, design, pipeline)
    _datapath(properties, design, pipeline, nodes)
    load = None if graph.ends_in_sums else ADVANCE
    stream_claims(properties, design, " + ".join(pipeline.valid[1:]), load, nodes, skipped)
    return properties


def _motion(is_there: str, started: str) -> Motion:
    return Motion(f"({ADVANCE} && {is_there})", reset=f"(rst || !{started})", running=started)


def _pipeline(properties: Properties, design: Design) -> _Pipeline:
    """Each stage counts its own samples, so it is one behind the stage before it while it holds a sample."""
    graph = design.graph
    started = "started" if loads_itself(design) else "1'd1"
    valid = [f"(s_axis_tvalid && {started})", *(f"valid{stage}" for stage in range(1, graph.stages)), "m_axis_tvalid"]
    phases = [
        phase_of(properties, f"phase{stage}", graph.block, _motion(valid[stage], started))
        for stage in range(graph.stages)
    ]
    pipeline = _Pipeline(graph, started, valid, phases)
    if graph.block > 1:
        counter_claims(properties, "block", phases[0])
        for stage, (earlier, phase) in enumerate(pairwise(phases), 1):
            in_step = f"{earlier.count} == ({valid[stage]} ? {phase.following} : {phase.count})"
            is_marked = f"ending{stage} == {pipeline.ending(stage)}"
            properties.invariant(f"stage {stage} knows where each block ends", f"{in_step} && {is_marked}")
    return pipeline


def _handshake(properties: Properties, design: Design, pipeline: _Pipeline) -> str:
    """Each beat goes on to the last stage, and from there to the output if it is kept. Gives when one is skipped."""
    started = pipeline.started
    valid = pipeline.valid
    last = design.graph.stages - 1
    properties.lemma("the core moves unless its output is stalled", f"s_axis_tready == ({ADVANCE} && {started})", [])
    clocked = properties.shadow("clocked", 1, "1")
    is_empty = " && ".join(f"!{there}" for there in valid[1:])
    properties.invariant("the core runs from its first clock on", f"{started} || (!{clocked} && {is_empty})")

    blocks_per_output = design.decimate // design.graph.block
    blocks = phase_of(properties, "blocks", blocks_per_output, _motion(pipeline.ending(last), started))
    counter_claims(properties, "kept", blocks)
    is_kept = f"({pipeline.ending(last)} && {blocks.is_due})"

    for stage, goes_on in enumerate([*valid[:last], is_kept]):
        later = valid[stage + 1]
        shadow = properties.shadow(f"valid{stage + 1}", 1, f"!rst && ({ADVANCE} ? {goes_on} : {later})")
        meaning = f"a beat in stage {stage} goes on to the next"
        if stage == last and design.decimate > 1:
            meaning = f"just one beat in {design.decimate} goes on to the output"
        properties.invariant(meaning, f"{later} == {shadow}")
    return f"{ADVANCE} && {valid[last]} && !{is_kept}"


def _datapath(properties: Properties, design: Design, pipeline: _Pipeline, nodes: NodeClaims) -> None:
    """Every register is in its range, and so is all that is made from them. Of a modular one, only its bits count."""
    graph = design.graph
    registers = [index for index in graph.indices(Role.STATE, Role.PIPE) if index not in nodes.modular]
    modular = [index for index in graph.indices(Role.STATE, Role.PIPE) if index in nodes.modular]
    nodes.support |= {index: [] for index in modular}
    for index in registers:
        node = graph.nodes[index]
        fits = implies(_holds_a_value(pipeline, index), in_range(node))
        nodes.support[index] = [properties.invariant(f"{node.name} stays in its range", fits)]

    feeds = FeedClaims(properties, design, nodes)
    for index in graph.indices(Role.LINE, Role.RUNNING_SUM):
        stage = graph.nodes[index].working_stage
        if graph.nodes[index].op is Op.CIC:
            _cic(properties, design, pipeline, index, nodes)
        else:
            feeds.add(index, pipeline.motion(index), pipeline.phases[stage], pipeline.matters(stage))
    for index in registers:
        _takes_its_next_value(properties, pipeline, index, nodes)
    for index in modular:
        _takes_its_next_bits(properties, pipeline, index, nodes)
    for index in graph.outputs:
        nodes.claims_for(index, pipeline.matters(graph.nodes[index].stage))

    if registers:
        at_top = (f"{graph.nodes[index].name} == {number(graph.nodes[index].high)}" for index in registers)
        properties.cover("every register is at the top of its range", all_of(at_top))
    if states := [index for index in graph.states if index in modular]:
        lows = [(index, graph.nodes[index].low, nodes.bits.kept[index]) for index in states]
        at_bottom = (f"{nodes.bits.of(index, bits)} == {modulo(low, bits)}" for index, low, bits in lows)
        properties.cover("every state is at the bottom of its range", all_of(at_bottom))


def _cic(properties: Properties, design: Design, pipeline: _Pipeline, index: int, nodes: NodeClaims) -> None:
    graph = design.graph
    node = graph.nodes[index]
    stages = range(node.working_stage, node.stage)
    is_there = [pipeline.valid[stage] for stage in stages[: node.cic.order]]
    is_there += [pipeline.ending(stage) for stage in stages[node.cic.order :]]
    motions = [_motion(condition, pipeline.started) for condition in is_there]
    phases = [pipeline.phases[stage] for stage in stages]
    nodes.claims_for(node.args[0], pipeline.matters(node.working_stage))
    source = nodes.bits.of(node.args[0], node.bits)
    cic_claims(properties, node, cic_at_reset(graph, index, design.input), source, motions, phases)

    # Only a line or a running sum behind it needs its range.
    is_range_needed = len(graph.made_from([index]).intersection(graph.feeds)) > 1
    nodes.support[index] = []
    if is_range_needed:
        nodes.support[index] = [properties.assumption(f"{node.name} stays in its range", in_range(node))]


def _holds_a_value(pipeline: _Pipeline, index: int) -> str:
    node = pipeline.graph.nodes[index]
    return "1" if node.role is Role.STATE else pipeline.matters(node.stage)


def _takes_its_next_value(properties: Properties, pipeline: _Pipeline, index: int, nodes: NodeClaims) -> None:
    """The shadow has one more bit, so it differs from the register if anything is cut off."""
    node = pipeline.graph.nodes[index]
    source = nodes.source_of(index, pipeline.matters(node.working_stage))
    following = _following(pipeline, index, source.value, number(node.value))
    shadow = properties.shadow(node.name, node.bits + 1, following)
    meaning = f"{node.name} takes its next value whole, once for each beat"
    whole = properties.invariant(meaning, implies(_holds_a_value(pipeline, index), f"{node.name} == {shadow}"))
    for claim in (whole, *nodes.support[index]):
        properties.needs[claim] = source.claims


def _takes_its_next_bits(properties: Properties, pipeline: _Pipeline, index: int, nodes: NodeClaims) -> None:
    node = pipeline.graph.nodes[index]
    bits = nodes.bits.kept[index]
    nodes.claims_for(node.args[0], pipeline.matters(node.working_stage))
    following = _following(pipeline, index, nodes.bits.of(node.args[0], bits), modulo(node.value, bits))
    shadow = properties.shadow(node.name, bits, following)
    meaning = f"{node.name} takes the {bits} low bits of its next value, once for each beat"
    properties.invariant(meaning, f"{nodes.bits.of(index, bits)} == {shadow}")


def _following(pipeline: _Pipeline, index: int, source: str, at_reset: str) -> str:
    """What a register holds in the next clock."""
    node = pipeline.graph.nodes[index]
    if node.role is not Role.STATE:
        return f"{ADVANCE} ? {source} : {node.name}"
    motion = pipeline.motion(index)
    return f"{motion.reset} ? {at_reset} : {motion.enable} ? {source} : {node.name}"
