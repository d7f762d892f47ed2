"""The claims about a serial core's steps, and about the front that moves with them."""

from __future__ import annotations

from dataclasses import dataclass

from posreal.datapath.banks import Bank, banks_of
from posreal.datapath.design import Design
from posreal.datapath.graph import Graph, Node, Role
from posreal.datapath.program import front_registers, is_held_already, program_stage
from posreal.datapath.timing import Timing

from .banks import BankClaims, Passing
from .counters import Phase, counter_claims, phase_of
from .feeds import FeedClaims
from .nodes import NodeClaims, Source, in_range
from .properties import Motion, Properties
from .streams import TAKEN, last_channel_claims


@dataclass(frozen=True)
class Steps:
    """Conditions in Verilog, for the sample that is in the core or else the next one."""

    timing: Timing
    in_frame: Phase  # counts the samples that are finished
    in_block: Phase  # counts the frames
    in_period: Phase  # counts the blocks, from one kept output to the next

    @property
    def delivers(self) -> str:
        return f"(step == {self.timing.kept - 1})"

    @property
    def last(self) -> str:
        """The step at which the sample is finished."""
        timing = self.timing
        if_it_ends_a_block = f"{self.in_period.is_due} ? {timing.kept - 1} : {timing.dropped - 1}"
        return f"({self.in_block.is_due} ? ({if_it_ends_a_block}) : {timing.within_block - 1})"

    @property
    def finishes(self) -> str:
        return f"(step == {self.last})"

    @property
    def skips(self) -> str:
        """The sample is finished without an output."""
        return f"{self.finishes} && !({self.in_block.is_due} && {self.in_period.is_due})"

    def moves(self, graph: Graph, stage: int) -> str:
        if stage == program_stage(graph):
            return self.finishes
        return f"(step == {stage})" if stage else TAKEN

    def phase_at(self, stage: int) -> Phase:
        """Counts the frames that have passed a stage: those that are finished, and one whose end is beyond it."""
        return self.in_block.after(f"step > {stage} && {self.in_frame.is_last}")

    def passing(self, graph: Graph, bank: Bank) -> Passing:
        stage = bank.place.stage
        motion = Motion(self.moves(graph, stage))
        turns = self.in_frame.after(f"step > {stage}")
        if bank.place.is_slow:
            motion = motion.only_if(self.in_block.is_due)
            turns = turns.only_while(self.phase_at(stage).is_due)
        return Passing(motion, turns, bank.place.name, f"{bank.name}_store", "1'd0", f"{bank.name}_stores")


def step_claims(properties: Properties, timing: Timing, channels: int, *, clears: bool) -> Steps:
    """Each sample takes the steps that `timing` gives it."""
    # The counts follow the core's own signals, each of which is there only where a count needs it.
    has_blocks = timing.block > 1
    drops = timing.decimate > timing.block
    finishes = "finishes" if has_blocks else "finishes_block" if drops else f"(step == {timing.kept - 1})"
    in_frame = phase_of(properties, "turn", channels, Motion(finishes))
    in_block = phase_of(properties, "phase", timing.block, Motion("finishes").only_if(in_frame.is_last))
    block_ends = Motion("finishes_block").only_if(in_frame.is_last)
    in_period = phase_of(properties, "blocks", timing.decimate // timing.block, block_ends)
    steps = Steps(timing, in_frame, in_block, in_period)
    if channels > 1:
        _channel_claims(properties, steps, "clearing" if clears else "1'd0")
    counter_claims(properties, "block", in_block)
    counter_claims(properties, "kept", in_period)
    if in_block.period > 1:
        properties.invariant("each sample is counted once", f"finishes == {steps.finishes}")
    if in_period.period > 1:
        properties.invariant("each block is counted once", f"finishes_block == ({steps.finishes} && {in_block.is_due})")

    following = f"rst || {steps.finishes} ? 1'd0 : step + (step != 0 || {TAKEN})"
    shadow = properties.shadow("step", (timing.kept - 1).bit_length() + 1, following)
    properties.invariant("the steps follow one another", f"step == {shadow} && step <= {steps.last}")
    properties.invariant("a result never lands on one that is waiting", "step == 0 || !m_axis_tvalid")
    if timing.decimate > 1:
        properties.cover("a sample is finished without an output", steps.skips)
    return steps


def _channel_claims(properties: Properties, steps: Steps, clearing: str) -> None:
    """While the core clears its memory, its counter goes round the channels once."""
    turns = steps.in_frame
    last = turns.period - 1
    counts = f"channel <= {last} && channel_is_last == (channel == {last})"
    agrees = f"{clearing} ? step == 0 && {turns.is_due} : channel == {turns.count}"
    properties.invariant("the channels take turns", f"{counts} && ({agrees})")
    last_channel_claims(properties, turns.only_while(f"{steps.in_block.is_due} && {steps.in_period.is_due}"))


def front_claims(properties: Properties, design: Design, steps: Steps, nodes: NodeClaims) -> None:
    """Each register of the front moves once for each sample, or each block. Unless modular, it stays in its range."""
    graph = design.graph
    banks = BankClaims(properties, design)
    for bank in banks_of(graph, design.channels, with_states=False):
        banks.add(bank, steps.passing(graph, bank))
    feeds = FeedClaims(properties, design, nodes, banks)
    for index in front_registers(graph):
        node = graph.nodes[index]
        moves = steps.moves(graph, node.working_stage)
        if is_held_already(graph, index):
            nodes.pass_on(index)
        elif index in nodes.modular:
            _modular_pipe_claim(properties, index, node, nodes, moves)
        elif node.role is Role.PIPE:
            nodes.support[index] = [_pipe_claim(properties, node, nodes.source_of(index), moves)]
        else:
            enable = f"({moves} && {steps.in_block.is_due})" if graph.moves_slowly(index) else moves
            feeds.add(index, Motion(enable), steps.phase_at(node.working_stage))


def _modular_pipe_claim(properties: Properties, index: int, node: Node, nodes: NodeClaims, moves: str) -> None:
    (source,) = node.args
    nodes.claims_for(source)
    nodes.support[index] = []
    bits = nodes.bits.kept[index]
    held = nodes.bits.of(index, bits)
    shadow = properties.shadow(node.name, bits, f"{moves} ? {nodes.bits.of(source, bits)} : {held}")
    meaning = f"{node.name} takes the {bits} low bits of its next value, once for each beat"
    properties.invariant(meaning, f"{held} == {shadow}")


def _pipe_claim(properties: Properties, node: Node, source: Source, moves: str) -> str:
    """The shadow has one more bit, so it differs from the register if anything is cut off."""
    shadow = properties.shadow(node.name, node.bits + 1, f"{moves} ? {source.value} : {node.name}")
    meaning = f"{node.name} takes its next value whole, once for each beat"
    whole = properties.invariant(meaning, f"{node.name} == {shadow} && {in_range(node)}")
    properties.needs[whole] = source.claims
    return whole
