"""The core that takes one sample a clock."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from amaranth import Const, Module, Signal, Value

from posreal.datapath.design import Design
from posreal.datapath.graph import Role

from .nodes import Nodes
from .streams import Streams, horizon_counter


def parallel_core(m: Module, design: Design, streams: Streams) -> None:
    """The whole pipeline moves together, or stalls together. A state moves only when a sample is at its stage.

    The latency is `graph.stages` clocks, and the throughput one sample a clock.
    """
    graph = design.graph
    loads = streams.reset is not None and loads_itself(design)
    nodes = Nodes(m, design, streams.samples, loads_reset_values=loads)
    # In order, so that no node has to wait for a long chain of others.
    for index in range(len(graph.nodes)):
        nodes[index]

    # The handshake: valid[s] says that a sample is at stage s.
    advance = Signal(name="advance")
    started = Signal(name="started", reset_less=True) if loads else Const(1)
    m.d.comb += advance.eq(streams.has_room)
    m.d.comb += streams.sample_ready.eq(advance & started)
    valid = _flags(m, "valid", streams.sample_valid & started, graph.stages, streams.result_valid, advance)

    # Past the horizon, samples still flow but no longer move the states.
    live = valid
    if design.horizon:
        is_over = horizon_counter(m, design.horizon, streams.sample_valid & advance)
        frozen = _flags(m, "frozen", is_over, graph.stages, streams.expired, advance)
        live = [there & ~over for there, over in zip(valid, frozen, strict=True)]

    # The pipeline's registers.
    with m.If(advance):
        for index in graph.indices(Role.PIPE):
            nodes.move(index)
        for result, index in zip(streams.results, graph.outputs, strict=True):
            m.d.sync += result.eq(nodes[index])

    # The states.
    for stage in range(graph.stages):
        with m.If(advance & live[stage]):
            for index in graph.states:
                if graph.nodes[index].stage == stage:
                    nodes.move(index)

    # Reset values, on the first clock too.
    if loads:
        m.d.sync += started.eq(1)
        with m.If(streams.reset | ~started):
            for index in graph.states:
                m.d.sync += nodes[index].eq(graph.nodes[index].value)


def loads_itself(design: Design) -> bool:
    """On an iCE40, a register that powers up as 1 costs two inverters. So the first clock loads the reset values."""
    return any(design.graph.nodes[index].value for index in design.graph.states)


def _flags(m: Module, name: str, first: Value, stages: int, last: Value, advance: Value) -> Sequence[Value]:
    """One bit for each stage and one for the output, which travel with the samples."""
    flags = [first, *(Signal(name=f"{name}{stage}") for stage in range(1, stages)), last]
    with m.If(advance):
        for earlier, later in pairwise(flags):
            m.d.sync += later.eq(earlier)
    return flags
