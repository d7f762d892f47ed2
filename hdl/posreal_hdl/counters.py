"""Counters of samples."""

from __future__ import annotations

from amaranth import Cat, Const, Module, Mux, Signal, Value


def is_due(m: Module, name: str, period: int, counted: Value) -> Value:
    """High while the next sample to be counted is number 0, `period`, 2 `period`, ... since the reset."""
    if period == 1:
        return Const(1)
    count = Signal(range(period), name=f"{name}_count")
    is_between = Signal(name=f"{name}_between")
    wraps = has_reached(count, period - 1)
    with m.If(counted):
        m.d.sync += count.eq(Mux(wraps, 0, count + 1))
        m.d.sync += is_between.eq(~wraps)
    return ~is_between


def channel_counter(m: Module, channels: int, counted: Value) -> tuple[Value, Value]:
    """The channel of the next beat to be counted, and whether that is the last of its frame."""
    if channels == 1:
        return Const(0, 0), Const(1)
    channel = Signal(range(channels), name="channel")
    is_last = Signal(name="channel_is_last")
    with m.If(counted):
        m.d.sync += channel.eq(Mux(is_last, 0, channel + 1))
        m.d.sync += is_last.eq(~is_last & has_reached(channel, channels - 2))
    return channel, is_last


def both(condition: Value, other: Value) -> Value:
    """With no logic in the Verilog if the `other` is the constant 1."""
    return condition if isinstance(other, Const) and other.value == 1 else condition & other


def horizon_counter(m: Module, horizon: int, counted: Value) -> Signal:
    """Goes high, for good, on the clock edge that counts sample number `horizon`."""
    count = Signal(range(max(horizon, 2)), name="samples_taken")
    frozen = Signal(name="frozen")
    with m.If(counted & ~frozen):
        m.d.sync += count.eq(count + 1)
        m.d.sync += frozen.eq(count == horizon - 1)
    return frozen


def has_reached(counter: Value, last: int) -> Value:
    """Counting up from 0, `last` is the first value that has all of its ones, so the zeros need no test."""
    return Cat(counter[bit] for bit in range(len(counter)) if last >> bit & 1).all()
