"""An Amaranth design with a posreal core inside: a lamp that fades in and out after its switch."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

import posreal
from posreal_hdl import PositiveFilter

FADE = posreal.build(posreal.System(zeros=[0, 0], poles=[0.8, 0.8], gain=0.04, domain="z"), input="u8")


class SoftLamp(wiring.Component):
    """Once in each period of its pulse-width modulator, the switch is filtered into a new brightness."""

    switch: In(1)
    lamp: Out(1)

    def elaborate(self, platform):
        m = Module()
        m.submodules.fade = fade = PositiveFilter(FADE)
        phase, brightness = Signal(8), Signal(8)
        m.d.sync += phase.eq(phase + 1)
        m.d.comb += [fade.i.payload.eq(Mux(self.switch, 255, 0)), fade.i.valid.eq(phase == 0), fade.o.ready.eq(1)]
        with m.If(fade.o.valid):
            m.d.sync += brightness.eq(fade.o.payload)
        m.d.comb += self.lamp.eq(phase < brightness)
        return m


if __name__ == "__main__":
    top = SoftLamp()

    async def watch(ctx):
        for period in range(40):
            ctx.set(top.switch, period < 20)
            lit = [(await ctx.tick().sample(top.lamp))[-1] for _ in range(256)]
            print(f"{sum(lit):3} " + "#" * (sum(lit) // 4))

    simulator = Simulator(top)
    simulator.add_clock(1e-6)
    simulator.add_testbench(watch)
    simulator.run()
