"""A core behind AXI4-Stream ports, as one flat module."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Const, Module, ResetSignal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from posreal.datapath.design import Design

from .datapath import Ports
from .filter import add_core, result_registers


class AxiFilter(wiring.Component):
    """Each lane is padded to whole bytes, lane 0 lowest. Signed output lanes are sign-extended."""

    def __init__(self, design: Design) -> None:
        self._design = design
        members = {"s_axis_tdata": In(design.input.bus_bits), "s_axis_tvalid": In(1), "s_axis_tready": Out(1)}
        members |= {"m_axis_tdata": Out(design.output.bus_bits), "m_axis_tvalid": Out(1), "m_axis_tready": In(1)}
        super().__init__(members | ({"expired": Out(1)} if design.horizon else {}))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        input, output = self._design.input, self._design.output
        samples = [self.s_axis_tdata[lane * input.lane_bits :][: input.bits] for lane in range(input.lanes)]
        results = result_registers(self._design)
        padding = [
            (result[-1] if output.signed else Const(0, 1)).replicate(output.lane_bits - output.bits)
            for result in results
        ]
        m.d.comb += self.m_axis_tdata.eq(Cat(zip(results, padding, strict=True)))
        expired = self.expired if self._design.horizon else None
        source, sink = (
            (samples, self.s_axis_tvalid, self.s_axis_tready),
            (results, self.m_axis_tvalid, self.m_axis_tready),
        )
        add_core(m, self._design, Ports(*source, *sink, expired, ResetSignal()))
        return m
