"""A design as an Amaranth component."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Shape, Value
from amaranth.lib import data, stream, wiring

from posreal.datapath.design import Design
from posreal.datapath.packet import WORD_BITS
from posreal.datapath.ports import Port

from .clip import results_and_outputs
from .parallel import parallel_core
from .serial import serial_core
from .streams import ConfigPort, Streams
from .tuned_serial import tuned_serial_core


class PositiveFilter(wiring.Component):
    """A filter whose states never overflow: x' = A x + B u, y = C x + D u.

    The states are unsigned if `design.positive`. Otherwise, which takes ``state="any"``, they are in two's complement.

    Output beat k answers input beat k, `design.latency` clocks later if nothing stalls, and holds the same codes as
    `design.simulate`; with `design.decimate` R it answers input beat k R.
    A beat is taken every `design.cycles_per_sample` clocks. Resetting the ``sync`` domain clears
    all history. With `design.channels` N, the beats of N streams take turns, and each stream is filtered like that.

    Attributes
    ----------
    i : In(stream)
        Input codes: a plain integer for one input, and an array of them for several. With
        `design.samples_per_clock`, the array has all the inputs of the earliest sample first.
    o : Out(stream)
        Output codes, likewise, each worth `design.output.lsb`.
    last : Out(1)
        Only with several channels: high with the last channel's output beat.
    config : In(stream)
        Only of a tunable core. Its payload has a ``word``, one of the `words` of a setting, and ``last``, which is
        high with the last of them.
    expired : Out(1)
        Only with a horizon: high once the last output that the promise covers has been taken.

    Examples
    --------
    >>> import posreal
    >>> from amaranth.back import rtlil
    >>> core = PositiveFilter(posreal.build({"b": [0.5, 0.5]}, input="s12"))
    >>> core.i.payload.shape(), core.o.payload.shape()
    (signed(12), signed(12))
    >>> "module" in rtlil.convert(core)
    True
    """

    def __init__(self, design: Design) -> None:
        if not isinstance(design, Design):
            raise TypeError(f"expected a Design from posreal.build or posreal.quantize, not {design!r}")
        self._design = design
        members = {"i": wiring.In(_stream(design.beats.input)), "o": wiring.Out(_stream(design.beats.output))}
        if design.channels > 1:
            members["last"] = wiring.Out(1)
        if design.horizon:
            members["expired"] = wiring.Out(1)
        if design.tunable:
            members["config"] = wiring.In(stream.Signature(data.StructLayout({"word": WORD_BITS, "last": 1})))
        super().__init__(members)

    @property
    def design(self) -> Design:
        """The design that this component was made from."""
        return self._design

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self._design
        results, outputs = results_and_outputs(m, design)
        for lane, output in zip(_lanes(self.o.payload, design.beats.output), outputs, strict=True):
            m.d.comb += lane.eq(output)
        streams = Streams(
            samples=_lanes(self.i.payload, design.beats.input),
            sample_valid=self.i.valid,
            sample_ready=self.i.ready,
            results=results,
            result_valid=self.o.valid,
            result_ready=self.o.ready,
            expired=self.expired if design.horizon else None,
            result_last=self.last if design.channels > 1 else None,
            config=self._config_port(),
        )
        add_core(m, design, streams)
        return m

    def _config_port(self) -> ConfigPort | None:
        if not self._design.tunable:
            return None
        return ConfigPort(self.config.payload.word, self.config.payload.last, self.config.valid, self.config.ready)


def add_core(m: Module, design: Design, streams: Streams) -> None:
    if design.program and design.tunable:
        tuned_serial_core(m, design, design.program, streams)
    elif design.program:
        serial_core(m, design, design.program, streams)
    else:
        parallel_core(m, design, streams)


def _stream(port: Port) -> Any:
    code = Shape(port.bits, port.signed)
    return stream.Signature(code if port.lanes == 1 else data.ArrayLayout(code, port.lanes))


def _lanes(payload: Any, port: Port) -> list[Value]:
    return [Value.cast(payload)[lane * port.bits :][: port.bits] for lane in range(port.lanes)]
