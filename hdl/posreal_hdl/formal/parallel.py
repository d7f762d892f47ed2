"""The properties of a parallel core."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

from posreal.datapath.banks import Bank, Place, banks_of
from posreal.datapath.design import Design
from posreal.datapath.graph import Graph, Op, Role
from posreal.datapath.operations import cic_at_reset

from ..parallel import flagged_stages, loads_itself
from .banks import BankClaims, Passing
from .cic import cic_claims
from .counters import Phase, counter_claims, phase_of
from .dials import dial_claims
from .feeds import FeedClaims
from .modular import modulo
from .nodes import NodeClaims, in_range
from .properties import TRUE, Motion, Properties, all_of, implies, number
from .streams import last_channel_claims, stream_claims

ADVANCE = "(m_axis_tready || !m_axis_tvalid)"


@dataclass(frozen=True)
class _Pipeline:
    """Conditions in Verilog. The lists have an entry for each stage that knows whether it holds a sample."""

    graph: Graph
    started: str
    valid: list[str]  # a sample is there
    phases: list[Phase]  # the place in its block of the next sample to leave
    turns: list[Phase]  # the channel of that sample

    @property
    def holding(self) -> list[str]:
        """For each stage of the graph and then for the output, that it holds a beat."""
        return [*self.valid[: self.graph.stages], "m_axis_tvalid"]

    def ending(self, stage: int) -> str:
        """The last sample of a block is there."""
        return f"({self.valid[stage]} && {self.phases[stage].is_due})"

    def motion(self, index: int) -> Motion:
        place = Place(self.graph.nodes[index].working_stage, self.graph.moves_slowly(index))
        return _motion(self._is_at(place), self.started)

    def passing(self, bank: Bank) -> Passing:
        place = bank.place
        turns = self.turns[place.stage]
        return Passing(
            motion=_motion(self._is_at(place), self.started),
            turns=turns.only_while(self.phases[place.stage].is_due) if place.is_slow else turns,
            read=bank.read_at.name,
            store=bank.stored_at.name,
            is_ahead=self._is_at(place) if bank.is_early else "1'd0",
            is_unstored=self._is_at(bank.stored_at),
        )

    def _is_at(self, place: Place) -> str:
        return self.ending(place.stage) if place.is_slow else self.valid[place.stage]

    def matters(self, stage: int) -> str:
        """When the values at a stage must be in range. At power-up a RAM may give any word, but to no sample."""
        has_memory = self.graph.indices(Role.LINE) or self.turns[0].period > 1
        # A graph that ends in sums has its last nodes in the output's own stage.
        is_there = [*self.valid, "m_axis_tvalid"][stage]
        return f"{self.started} && {is_there}" if has_memory else "1"


def parallel_properties(design: Design, is_awake: str) -> Properties:
    """The core takes no beat unless it `is_awake`."""
    properties = Properties()
    graph = design.graph
    input = design.beats.input
    samples = [f"s_axis_tdata[{lane * input.lane_bits} +: {input.bits}]" for lane in range(input.lanes)]
    nodes = NodeClaims(properties, design, samples, {})
    pipeline = _pipeline(properties, design)
    skipped = _handshake(properties, design, pipeline, is_awake)
    if design.tunable:
        _settings_travel(properties, graph, is_awake)
    _datapath(properties, design, pipeline, nodes)
    load = None if graph.ends_in_sums else ADVANCE
    stream_claims(properties, design, " + ".join(pipeline.holding[1:]), load, nodes, skipped)
    return properties


def _motion(is_there: str, started: str) -> Motion:
    return Motion(f"({ADVANCE} && {is_there})", reset=f"(rst || !{started})", running=started)


def _pipeline(properties: Properties, design: Design) -> _Pipeline:
    """Each stage counts its own samples, so it is one behind the stage before it while it holds a sample."""
    graph = design.graph
    started = "started" if loads_itself(design) else "1'd1"
    stages = range(flagged_stages(design))
    valid = [f"(s_axis_tvalid && {started})", *(f"valid{stage}" for stage in stages[1:])]
    motions = [_motion(there, started) for there in valid]
    turns = [phase_of(properties, f"turn{stage}", design.channels, motions[stage]) for stage in stages]
    phases = [
        phase_of(properties, f"phase{stage}", graph.block, motions[stage].only_if(turns[stage].is_last))
        for stage in stages
    ]
    pipeline = _Pipeline(graph, started, valid, phases, turns)
    if design.channels > 1:
        agrees = f"channel == {turns[0].count} && channel_is_last == {turns[0].is_last}"
        properties.invariant("the channels take turns", agrees)
        for stage, (earlier, turn) in enumerate(pairwise(turns), 1):
            in_step = f"{earlier.count} == {turn.after(valid[stage]).count}"
            is_marked = implies(valid[stage], f"last{stage} == {turn.is_last}") if stage < graph.stages else TRUE
            properties.invariant(f"stage {stage} knows where each frame ends", f"{in_step} && {is_marked}")
    if graph.block > 1:
        counter_claims(properties, "block", phases[0])
        for stage, (earlier, phase) in enumerate(pairwise(phases), 1):
            in_step = f"{earlier.count} == {phase.after(f'{valid[stage]} && {turns[stage].is_last}').count}"
            is_marked = f"ending{stage} == {pipeline.ending(stage)}"
            properties.invariant(f"stage {stage} knows where each block ends", f"{in_step} && {is_marked}")
    return pipeline


def _handshake(properties: Properties, design: Design, pipeline: _Pipeline, is_awake: str) -> str:
    """Each beat goes on to the last stage, and from there to the output if it is kept. Gives when one is skipped."""
    started = pipeline.started
    valid = pipeline.holding
    last = design.graph.stages - 1
    properties.lemma(
        "the core moves unless its output is stalled", f"s_axis_tready == ({ADVANCE} && {started} && {is_awake})", []
    )
    clocked = properties.clocked
    is_empty = " && ".join(f"!{there}" for there in dict.fromkeys([*valid[1:], *pipeline.valid[1:]]))
    properties.invariant("the core runs from its first clock on", f"{started} || (!{clocked} && {is_empty})")
    if loads_itself(design):
        properties.invariant("the first clock loads the reset values", f"{clocked} || !{started}")

    stride = design.beats.stride
    turns = pipeline.turns[last]
    block_leaves = _motion(pipeline.ending(last), started).only_if(turns.is_last)
    blocks = phase_of(properties, "blocks", stride // design.graph.block, block_leaves)
    last_channel_claims(properties, turns.only_while(f"{pipeline.phases[last].is_due} && {blocks.is_due}"))
    counter_claims(properties, "kept", blocks)
    is_kept = f"({pipeline.ending(last)} && {blocks.is_due})"

    for stage, goes_on in enumerate([*valid[:last], is_kept]):
        later = valid[stage + 1]
        shadow = properties.shadow(f"valid{stage + 1}", 1, f"!rst && ({ADVANCE} ? {goes_on} : {later})")
        meaning = f"a beat in stage {stage} goes on to the next"
        if stage == last and stride > 1:
            meaning = f"just one beat in {stride} goes on to the output"
        properties.invariant(meaning, f"{later} == {shadow}")
    return f"{ADVANCE} && {valid[last]} && !{is_kept}"


def _settings_travel(properties: Properties, graph: Graph, is_awake: str) -> None:
    last_stage = max(node.working_stage for node in graph.dials.values())
    carrying = ["config_pending", *(f"config_stage{stage}" for stage in range(1, last_stage))]
    for earlier, later in pairwise(carrying):
        properties.takes(later, 1, f"{ADVANCE} ? {earlier} : {later}", "a setting along with the samples")
    enters = [f"({ADVANCE} && {there})" for there in carrying]
    dial_claims(properties, graph, list(graph.dials), ADVANCE, enters, f"!({' || '.join(carrying)}) && {is_awake}")


def _datapath(properties: Properties, design: Design, pipeline: _Pipeline, nodes: NodeClaims) -> None:
    """Every register is in its range, and so is all that is made from them. Of a modular one, only its bits count."""
    graph = design.graph
    registers = [index for index in graph.indices(Role.STATE, Role.PIPE) if index not in nodes.modular]
    modular = [index for index in graph.indices(Role.STATE, Role.PIPE) if index in nodes.modular]
    nodes.support |= {index: [] for index in modular}
    banks = BankClaims(properties, design)
    for bank in banks_of(graph, design.channels, with_states=True):
        banks.add(bank, pipeline.passing(bank))
    bounded = {index: _stays_in_range(properties, pipeline, index, nodes, banks) for index in registers}
    for index in graph.indices(Role.UPDATED):
        (state,) = graph.nodes[index].args
        nodes.support[index] = [bounded[state]] if state in bounded else []
    in_order = {index: _is_in_order(properties, pipeline, index, nodes) for index in graph.split_subtractions}

    feeds = FeedClaims(properties, design, nodes, banks)
    for index in graph.indices(Role.LINE, Role.RUNNING_SUM):
        stage = graph.nodes[index].working_stage
        if graph.nodes[index].op is Op.CIC:
            _cic(properties, design, pipeline, index, nodes, banks)
        else:
            feeds.add(index, pipeline.motion(index), pipeline.phases[stage], pipeline.matters(stage))
    for index in registers:
        _takes_its_next_value(properties, pipeline, index, nodes, bounded[index])
    for index, claim in in_order.items():
        properties.needs[claim] = [_enters_in_order(properties, pipeline, index, nodes)]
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


def _stays_in_range(
    properties: Properties, pipeline: _Pipeline, index: int, nodes: NodeClaims, banks: BankClaims
) -> str:
    """Gives the claim about the register itself. What reads the node gets that about the word whose turn it is."""
    node = pipeline.graph.nodes[index]
    fits = implies(_holds_a_value(pipeline, index), in_range(node))
    bounded = properties.invariant(f"{node.name} stays in its range", fits)
    nodes.support[index] = [bounded]
    if node.role is Role.STATE and (view := banks[node.name]).claims:
        high = number(node.high)
        meaning = f"each channel's {node.name} stays in its range"
        is_kept = properties.invariant(meaning, implies(f"!{view.is_newest}", f"{view.word} <= {high}"))
        given = [bounded, is_kept, *view.claims]
        fits = implies(pipeline.started, f"{view.turn} <= {high}")
        nodes.support[index] = [properties.for_every_choice(meaning, fits, view.is_turn, given)]
    return bounded


def _is_in_order(properties: Properties, pipeline: _Pipeline, index: int, nodes: NodeClaims) -> str:
    """The two registers ahead of a split subtraction have a difference that is in its range."""
    node = pipeline.graph.nodes[index]
    a, b = node.args
    holds = implies(pipeline.matters(node.stage), _differ_by_at_most(nodes[a], nodes[b], node.high))
    claim = properties.invariant(f"the operands of {node.name} stay in order", holds)
    nodes.support[b] = [claim, *nodes.support[b]]
    return claim


def _enters_in_order(properties: Properties, pipeline: _Pipeline, index: int, nodes: NodeClaims) -> str:
    node = pipeline.graph.nodes[index]
    when = pipeline.matters(node.stage - 1)
    a, b = pipeline.graph.split_subtractions[index]
    given = [*nodes.claims_for(a, when), *nodes.claims_for(b, when)]
    holds = implies(when, _differ_by_at_most(nodes[a], nodes[b], node.high))
    return properties.lemma(f"{node.name} is not negative and is in its range", holds, given, hard=True)


def _differ_by_at_most(a: str, b: str, most: int) -> str:
    return f"{a} >= {b} && {a} - {b} <= {number(most)}"


def _cic(
    properties: Properties, design: Design, pipeline: _Pipeline, index: int, nodes: NodeClaims, banks: BankClaims
) -> None:
    graph = design.graph
    node = graph.nodes[index]
    stages = range(node.working_stage, node.stage)
    is_there = [pipeline.valid[stage] for stage in stages[: node.cic.order]]
    is_there += [pipeline.ending(stage) for stage in stages[node.cic.order :]]
    motions = [_motion(condition, pipeline.started) for condition in is_there]
    phases = [pipeline.phases[stage] for stage in stages]
    nodes.claims_for(node.args[0], pipeline.matters(node.working_stage))
    source = nodes.bits.of(node.args[0], node.bits)
    cic_claims(properties, node, cic_at_reset(graph, index, design.input), banks, source, motions, phases)

    # Only a line or a running sum behind it needs its range.
    is_range_needed = len(graph.made_from([index]).intersection(graph.feeds)) > 1
    nodes.support[index] = []
    if is_range_needed:
        nodes.support[index] = [properties.assumption(f"{node.name} stays in its range", in_range(node))]


def _holds_a_value(pipeline: _Pipeline, index: int) -> str:
    node = pipeline.graph.nodes[index]
    return "1" if node.role is Role.STATE else pipeline.matters(node.stage)


def _takes_its_next_value(
    properties: Properties, pipeline: _Pipeline, index: int, nodes: NodeClaims, bounded: str
) -> None:
    """The shadow has one more bit, so it differs from the register if anything is cut off."""
    node = pipeline.graph.nodes[index]
    source = nodes.source_of(index, pipeline.matters(node.working_stage))
    following = _following(pipeline, index, source.value, number(node.value))
    shadow = properties.shadow(node.name, node.bits + 1, following)
    meaning = f"{node.name} takes its next value whole, once for each beat"
    whole = properties.invariant(meaning, implies(_holds_a_value(pipeline, index), f"{node.name} == {shadow}"))
    for claim in (whole, bounded):
        properties.needs[claim] = source.claims


def _takes_its_next_bits(properties: Properties, pipeline: _Pipeline, index: int, nodes: NodeClaims) -> None:
    node = pipeline.graph.nodes[index]
    bits = nodes.bits.kept[index]
    nodes.claims_for(node.args[0], pipeline.matters(node.working_stage))
    following = _following(pipeline, index, nodes.bits.of(node.args[0], bits), modulo(node.value, bits))
    shadow = properties.shadow(node.name, bits, following)
    meaning = f"{node.name} takes the {bits} low bits of its next value, once for each beat"
    properties.invariant(meaning, f"{nodes.bits.of_register(index)} == {shadow}")


def _following(pipeline: _Pipeline, index: int, source: str, at_reset: str) -> str:
    """What a register holds in the next clock."""
    node = pipeline.graph.nodes[index]
    if node.role is not Role.STATE:
        return f"{ADVANCE} ? {source} : {node.name}"
    motion = pipeline.motion(index)
    return f"{motion.reset} ? {at_reset} : {motion.enable} ? {source} : {node.name}"
