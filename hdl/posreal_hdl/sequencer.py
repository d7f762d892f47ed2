"""The counter that takes a serial core through the steps of each sample."""

from __future__ import annotations

from amaranth import Module, Signal, Value

from posreal.datapath.timing import Timing

from .counters import both, channel_counter, is_due
from .streams import Streams, out_of_reset


class Sequencer:
    """Waits at step 0 for a sample, and then goes through the steps that it needs without a pause.

    Attributes
    ----------
    finishes : high at the last step of each sample
    finishes_block : the same, if the sample is the last of its block, as all are in a core without block sums
    delivers : the same, if its output is kept
    ends_block : high throughout a sample that is the last of its block
    channel : the number of the sample's channel
    ends_frame : high throughout a sample of the last channel
    """

    def __init__(
        self, m: Module, timing: Timing, channels: int, streams: Streams, clearing: Value, clears_channel: Value
    ) -> None:
        """While the memory is `clearing`, `clears_channel` moves on to the next channel."""
        self.step = Signal(range(timing.kept), name="step")
        self.delivers = self.step == timing.kept - 1

        # The ways out of the sequence. A core has only those that it needs.
        drops = timing.decimate > timing.block
        has_blocks = timing.block > 1
        self.finishes_block = Signal(name="finishes_block") if drops else self.delivers
        self.finishes = Signal(name="finishes") if has_blocks else self.finishes_block
        self.channel, self.ends_frame = channel_counter(m, channels, self.finishes | clears_channel)
        self.ends_block = is_due(m, "block", timing.block, both(self.finishes, self.ends_frame))
        is_kept = is_due(m, "kept", timing.decimate // timing.block, both(self.finishes_block, self.ends_frame))
        if drops:
            is_dropped = self.ends_block & ~is_kept & (self.step == timing.dropped - 1)
            m.d.comb += self.finishes_block.eq(self.delivers | is_dropped)
        if has_blocks:
            is_summed = ~self.ends_block & (self.step == timing.within_block - 1)
            m.d.comb += self.finishes.eq(self.finishes_block | is_summed)

        # The counter.
        m.d.comb += streams.sample_ready.eq((self.step == 0) & ~clearing & streams.has_room & out_of_reset())
        self._takes = streams.sample_valid & streams.sample_ready
        with m.If(self.finishes):
            m.d.sync += self.step.eq(0)
        with m.Elif(self._takes | (self.step != 0)):
            m.d.sync += self.step.eq(self.step + 1)

    def is_at(self, step: int) -> Value:
        """High for one clock of each sample that gets so far."""
        return self.step == step if step else self._takes
