"""The core that takes one sample a clock."""

from __future__ import annotations

from itertools import pairwise

from amaranth import Const, Module, Signal

from posreal.datapath.design import Design
from posreal.datapath.graph import Op

from .datapath import Datapath, Ports, horizon_counter


def parallel_core(m: Module, design: Design, ports: Ports) -> None:
    """The whole pipeline moves together, or stalls together. A state moves only when a sample is at its stage."""
    nodes, stages = design.graph.nodes, design.graph.stages
    datapath = Datapath(m, design, ports.samples)
    loads = ports.reset is not None and loads_itself(design)
    for index, node in enumerate(nodes):
        if node.op is Op.STATE:
            datapath.values[index] = Signal(
                node.bits, name=node.name, init=0 if loads else node.value, reset_less=loads
            )
        elif node.op is Op.PIPE:
            datapath.values[index] = Signal(node.bits, name=node.name, reset_less=True)
        elif node.op is Op.UPDATED:
            datapath.values[index] = datapath[node.args[0]]
    wires = [datapath[index] for index in range(len(nodes))]

    advance = Signal()
    started = Signal(name="started", reset_less=True) if loads else Const(1)
    m.d.comb += [advance.eq(ports.result_ready | ~ports.result_valid), ports.sample_ready.eq(advance & started)]
    valid = [
        ports.sample_valid & started,
        *(Signal(name=f"valid{stage}") for stage in range(1, stages)),
        ports.result_valid,
    ]
    live = valid
    with m.If(advance):
        m.d.sync += [later.eq(earlier) for earlier, later in pairwise(valid)]
        m.d.sync += [wires[index].eq(wires[nodes[index].args[0]]) for index in design.graph.indices(Op.PIPE)]
        m.d.sync += [result.eq(wires[index]) for result, index in zip(ports.results, design.graph.outputs, strict=True)]
    if design.horizon:
        frozen = [horizon_counter(m, design.horizon, ports.sample_valid & advance)]
        frozen += [*(Signal(name=f"frozen{stage}") for stage in range(1, stages)), ports.expired]
        with m.If(advance):
            m.d.sync += [later.eq(earlier) for earlier, later in pairwise(frozen)]
        live = [there & ~over for there, over in zip(valid, frozen, strict=True)]
    for stage in range(stages):
        with m.If(advance & live[stage]):
            states = (index for index in design.graph.indices(Op.STATE) if nodes[index].stage == stage)
            m.d.sync += [wires[index].eq(wires[nodes[index].args[0]]) for index in states]
    if loads:
        m.d.sync += started.eq(1)
        with m.If(ports.reset | ~started):
            m.d.sync += [wires[index].eq(nodes[index].value) for index in design.graph.indices(Op.STATE)]


def loads_itself(design: Design) -> bool:
    """On an iCE40, a register that powers up as 1 costs two inverters. So the first clock loads the reset values."""
    return any(node.value for node in design.graph.nodes if node.op is Op.STATE)
