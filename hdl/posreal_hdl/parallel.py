"""The core that takes one sample a clock."""

from __future__ import annotations

from itertools import pairwise

from amaranth import Cat, Const, Module, Signal, Value

from posreal.datapath.banks import Place, banks_of
from posreal.datapath.design import Design
from posreal.datapath.graph import Role
from posreal.datapath.operations import reset_value

from .banks import Passage, Passages
from .counters import both, channel_counter, horizon_counter, is_due
from .dials import Dials
from .nodes import Nodes
from .registers import Registers
from .streams import Streams, out_of_reset


def parallel_core(m: Module, design: Design, streams: Streams) -> None:
    """The whole pipeline moves together, or stalls together. A state moves only when a sample is at its stage.

    The latency is `graph.stages` clocks, and the throughput one sample a clock.
    """
    graph = design.graph
    loads = streams.reset is not None and loads_itself(design)
    registers = Registers(m, loaded=loads)
    dials = Dials(m, graph, streams.config, graph.dials) if streams.config else None
    nodes = Nodes(m, design, streams.samples, registers=registers, dials=dials)

    # The handshake: valid[s] says that a sample is at stage s, ending[s] that it is the last of its block, and last[s]
    # that it is of the last channel.
    advance = Signal(name="advance")
    started = Signal(name="started", reset_less=True) if loads else Const(1)
    m.d.comb += advance.eq(streams.has_room)
    m.d.comb += streams.sample_ready.eq(advance & started & out_of_reset())
    stages = flagged_stages(design)
    valid = _flags(m, "valid", streams.sample_valid & started, stages, advance)
    last = [Const(1)] * stages
    if streams.result_last is not None:
        _, is_last = channel_counter(m, design.channels, advance & valid[0])
        last = _flags(m, "last", is_last, graph.stages, advance)
        with m.If(advance):
            m.d.sync += streams.result_last.eq(last[-1])
    ending = valid
    if graph.block > 1:
        ends_block = is_due(m, "block", graph.block, both(advance & valid[0], last[0]))
        ending = _flags(m, "ending", valid[0] & ends_block, stages, advance)
    leaving = ending[graph.stages - 1]
    is_kept = is_due(m, "kept", design.beats.stride // graph.block, both(advance & leaving, last[-1]))
    with m.If(advance):
        m.d.sync += streams.result_valid.eq(leaving & is_kept)

    # A new setting goes down the pipeline beside the first sample that it applies to, or the gap ahead of that.
    if dials:
        carrying = _flags(m, "config_stage", dials.pending, dials.last_stage, advance, reset_less=True)
        dials.apply(advance, [advance & there for there in carrying], Cat(carrying[1:]).any())

    # Past the horizon, samples still flow but no longer move the states.
    live = valid
    if design.horizon and streams.expired is not None:
        is_over = horizon_counter(m, design.horizon, streams.sample_valid & advance)
        frozen = _flags(m, "frozen", is_over, graph.stages, advance)
        live = [there & ~over for there, over in zip(valid, frozen, strict=True)]
        with m.If(advance):
            m.d.sync += streams.expired.eq(frozen[-1])

    # The nodes, made in order so that none has to wait for a long chain of others, and then set moving.
    values = [nodes[index] for index in range(len(graph.nodes))]
    fast = [advance & there for there in live]
    slow = [advance & there for there in ending]
    for index in graph.indices(Role.PIPE):
        nodes.move(index, advance, Const(0), Const(0))
    for index in graph.indices(Role.STATE, Role.LINE, Role.RUNNING_SUM):
        stage = graph.nodes[index].working_stage
        nodes.move(index, slow[stage] if graph.moves_slowly(index) else fast[stage], ending[stage], last[stage])
    for index, cic in nodes.cics.items():
        node = graph.nodes[index]
        own = slice(node.working_stage, node.stage)
        cic.move(values[node.args[0]], fast[own], slow[own], ending[own], last[own][node.cic.order - 1])

    # The other channels' words.
    def passage(place: Place) -> Passage:
        there, moves = (ending, slow) if place.is_slow else (valid, fast)
        return Passage(place.name, there[place.stage], moves[place.stage])

    nodes.banks.move(lambda bank: Passages(*map(passage, (bank.read_at, bank.place, bank.stored_at))))

    # The outputs.
    outputs = [result.eq(values[index]) for result, index in zip(streams.results, graph.outputs, strict=True)]
    if graph.ends_in_sums:
        m.d.comb += outputs
    else:
        with m.If(advance):
            m.d.sync += outputs

    # Reset values, on the first clock too.
    if loads:
        m.d.sync += started.eq(1)
        registers.load(streams.reset | ~started)


def flagged_stages(design: Design) -> int:
    """Those that know whether they hold a sample. A bank may store its word from the stage after the graph's last."""
    banks = banks_of(design.graph, design.channels, with_states=True)
    return max([design.graph.stages, *(bank.stored_at.stage + 1 for bank in banks)])


def loads_itself(design: Design) -> bool:
    """On an iCE40, a register that powers up as 1 costs two inverters. So the first clock loads the reset values."""
    graph = design.graph
    if graph.indices(Role.LINE) or design.channels > 1:
        return True
    return any(reset_value(graph, index, design.input) for index in graph.indices(Role.STATE, Role.RUNNING_SUM))


def _flags(m: Module, name: str, first: Value, stages: int, advance: Value, *, reset_less: bool = False) -> list[Value]:
    """One bit for each stage, which travels with the samples."""
    flags = [first, *(Signal(name=f"{name}{stage}", reset_less=reset_less) for stage in range(1, stages))]
    with m.If(advance):
        for earlier, later in pairwise(flags):
            m.d.sync += later.eq(earlier)
    return flags
