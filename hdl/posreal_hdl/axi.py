"""A core behind AXI4-Stream ports, as one flat module."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Const, Module, ResetSignal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from posreal.datapath.design import Design
from posreal.datapath.packet import WORD_BITS

from .clip import results_and_outputs
from .filter import add_core
from .streams import ConfigPort, Streams


class AxiFilter(wiring.Component):
    """Each lane is padded to whole bytes, lane 0 lowest. Signed output lanes are sign-extended."""

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__(self.signature_for(design))

    @staticmethod
    def signature_for(design: Design) -> wiring.Signature:
        members = {
            "s_axis_tdata": In(design.beats.input.bus_bits),
            "s_axis_tvalid": In(1),
            "s_axis_tready": Out(1),
            "m_axis_tdata": Out(design.beats.output.bus_bits),
            "m_axis_tvalid": Out(1),
            "m_axis_tready": In(1),
        }
        if design.channels > 1:
            members["m_axis_tlast"] = Out(1)
        if design.horizon:
            members["expired"] = Out(1)
        if design.tunable:
            members |= {
                "s_axis_config_tdata": In(WORD_BITS),
                "s_axis_config_tvalid": In(1),
                "s_axis_config_tready": Out(1),
                "s_axis_config_tlast": In(1),
            }
        return wiring.Signature(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        input = self._design.beats.input
        samples = [self.s_axis_tdata[lane * input.lane_bits :][: input.bits] for lane in range(input.lanes)]
        results, outputs = results_and_outputs(m, self._design)
        m.d.comb += self.m_axis_tdata.eq(Cat(self._padded(output) for output in outputs))
        streams = Streams(
            samples=samples,
            sample_valid=self.s_axis_tvalid,
            sample_ready=self.s_axis_tready,
            results=results,
            result_valid=self.m_axis_tvalid,
            result_ready=self.m_axis_tready,
            expired=self.expired if self._design.horizon else None,
            result_last=self.m_axis_tlast if self._design.channels > 1 else None,
            config=self._config_port(),
            reset=ResetSignal(),
        )
        add_core(m, self._design, streams)
        return m

    def _config_port(self) -> ConfigPort | None:
        if not self._design.tunable:
            return None
        return ConfigPort(
            self.s_axis_config_tdata, self.s_axis_config_tlast, self.s_axis_config_tvalid, self.s_axis_config_tready
        )

    def _padded(self, result: Value) -> Value:
        output = self._design.output
        fill = result[-1] if output.signed else Const(0, 1)
        return Cat(result, fill.replicate(output.lane_bits - output.bits))
