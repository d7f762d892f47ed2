"""Registers that a reset puts back to a value."""

from __future__ import annotations

from amaranth import Module, Shape, Signal, Value


class Registers:
    """Makes registers that use the clock domain's reset or, if they are `loaded`, that wait for a call of `load`."""

    def __init__(self, m: Module, *, loaded: bool) -> None:
        self._m = m
        self._loaded = loaded
        self._reset_values: list[tuple[Signal, int]] = []

    def make(self, shape: Shape | int, name: str, reset_value: int = 0) -> Signal:
        if not self._loaded:
            return Signal(shape, name=name, init=reset_value)
        register = Signal(shape, name=name, reset_less=True)
        self._reset_values.append((register, reset_value))
        return register

    def load(self, condition: Value) -> None:
        """Call this last, so that it overrides every other assignment."""
        with self._m.If(condition):
            for register, value in self._reset_values:
                self._m.d.sync += register.eq(value)
