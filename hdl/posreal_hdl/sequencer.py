"""The counter that takes a serial core through the steps of each sample."""

from __future__ import annotations

from amaranth import Module, Signal, Value

from posreal.datapath.timing import Timing

from .counters import is_due
from .streams import Streams


class Sequencer:
    """Waits at step 0 for a sample, and then goes through the steps that it needs without a pause.

    `delivers` is high at the last step of a sample whose output is kept, and `finishes` at that of any sample.
    """

    def __init__(self, m: Module, timing: Timing, streams: Streams, clearing: Value) -> None:
        self.step = Signal(range(timing.kept), name="step")
        self.delivers = self.step == timing.kept - 1
        self.finishes = self.delivers

        # A sample whose output is dropped leaves after the rows of the states.
        if timing.decimate > 1:
            self.finishes = Signal(name="finishes")
            is_kept = is_due(m, "kept", timing.decimate, self.finishes)
            m.d.comb += self.finishes.eq(self.delivers | (~is_kept & (self.step == timing.dropped - 1)))

        m.d.comb += streams.sample_ready.eq((self.step == 0) & ~clearing & streams.has_room)
        taken = streams.sample_valid & streams.sample_ready
        with m.If(self.finishes):
            m.d.sync += self.step.eq(0)
        with m.Elif(taken | (self.step != 0)):
            m.d.sync += self.step.eq(self.step + 1)
