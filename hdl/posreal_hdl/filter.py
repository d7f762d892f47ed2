"""A design as an Amaranth component."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Shape, Signal, Value
from amaranth.lib import data, stream, wiring

from posreal.datapath.design import Design
from posreal.datapath.ports import Port

from .datapath import Ports
from .parallel import parallel_core
from .serial import serial_core


class PositiveFilter(wiring.Component):
    """A filter whose states are unsigned and never overflow: x' = A x + B u, y = C x + D u.

    Output beat k answers input beat k, `design.latency` clocks later if nothing stalls, and holds the same codes as
    `design.simulate`. A beat is taken every `design.cycles_per_sample` clocks. Resetting the ``sync`` domain clears
    all history.

    Attributes
    ----------
    i : In(stream)
        Input codes: a plain integer for one input, and an array of them for several.
    o : Out(stream)
        Output codes, likewise, each worth `design.output.lsb`.
    expired : Out(1)
        Only with a horizon: high once the last output that the promise covers has been taken.
    """

    def __init__(self, design: Design) -> None:
        if not isinstance(design, Design):
            raise TypeError(f"expected a Design from posreal.build or posreal.quantize, not {design!r}")
        self._design = design
        members = {"i": wiring.In(_stream(design.input)), "o": wiring.Out(_stream(design.output))}
        super().__init__(members | ({"expired": wiring.Out(1)} if design.horizon else {}))

    @property
    def design(self) -> Design:
        return self._design

    def elaborate(self, platform: Any) -> Module:
        m, design = Module(), self._design
        samples, results = _lanes(self.i.payload, design.input), result_registers(design)
        m.d.comb += [
            lane.eq(result) for lane, result in zip(_lanes(self.o.payload, design.output), results, strict=True)
        ]
        expired = self.expired if design.horizon else None
        add_core(m, design, Ports(samples, self.i.valid, self.i.ready, results, self.o.valid, self.o.ready, expired))
        return m


def add_core(m: Module, design: Design, ports: Ports) -> None:
    (serial_core if design.program else parallel_core)(m, design, ports)


def result_registers(design: Design) -> list[Signal]:
    return [Signal(design.output.bits, name=f"y{lane}", reset_less=True) for lane in range(design.output.lanes)]


def _stream(port: Port) -> Any:
    code = Shape(port.bits, port.signed)
    return stream.Signature(code if port.lanes == 1 else data.ArrayLayout(code, port.lanes))


def _lanes(payload: Any, port: Port) -> list[Value]:
    return [Value.cast(payload)[lane * port.bits :][: port.bits] for lane in range(port.lanes)]
