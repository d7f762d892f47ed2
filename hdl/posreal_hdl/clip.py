"""A core's results, and what its output port shows of them."""

from __future__ import annotations

from amaranth import Cat, Const, Module, Mux, Signal, Value

from posreal.datapath.design import Design
from posreal.datapath.ports import Port


def results_and_outputs(m: Module, design: Design) -> tuple[list[Signal], list[Value]]:
    """A register for each lane, and the bits that go to the port. Bit k of `clipped` says that lane k is clipped."""
    result, output = design.beats.result, design.beats.output
    results = [Signal(result.bits, name=f"y{lane}", reset_less=True) for lane in range(result.lanes)]
    if design.clip is None:
        return results, list(results)

    is_clipped = Signal(output.lanes, name="clipped")
    outputs = []
    for lane, register in enumerate(results):
        is_negative = register[-1] if result.signed else Const(0, 1)
        extended = Cat(register, is_negative.replicate(max(0, output.bits - result.bits)))
        m.d.comb += is_clipped[lane].eq(_is_beyond(register, is_negative, output))
        limit = Mux(is_negative, output.low % (1 << output.bits), output.high)
        outputs.append(Signal(output.bits, name=f"y{lane}_output"))
        m.d.comb += outputs[lane].eq(Mux(is_clipped[lane], limit, extended[: output.bits]))
    return results, outputs


def _is_beyond(register: Value, is_negative: Value, output: Port) -> Value:
    """A result fits if all its bits above the output's magnitude are copies of a sign that the output can hold."""
    upper = register[min(output.high.bit_length(), len(register)) :]
    if not len(upper):
        return Const(0, 1) if output.signed else is_negative
    if output.signed:
        return upper != is_negative.replicate(len(upper))
    return upper.any()
