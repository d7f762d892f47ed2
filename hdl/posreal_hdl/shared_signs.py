"""Sums of two signed values that always have the same sign, such as two shifts of a state.

Written plainly, the top of such a sum becomes a logic cell with one wire on both inputs of its carry, and on those
the router of nextpnr-ice40 may never finish.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from amaranth import Cat, Mux, Value

from posreal.base.arrays import Array
from posreal.datapath.graph import Graph, Op

_REACH = 1024
_NEAR_ZERO = np.arange(-_REACH, _REACH + 1).astype(object)


def sum_with_shared_sign(a: Value, b: Value) -> Value:
    """a + b, with the signs kept out of the carry chain.

    It is right for any two values, as the proof needs. Synthesis drops the logic for signs that differ.
    """
    low_bits = max(len(a), len(b)) - 1
    if low_bits == 0:
        return a + b
    low_sum = _below(a, low_bits) + _below(b, low_bits)
    carry = low_sum[-1]
    signs_differ = a[-1] ^ b[-1]
    sign = Mux(signs_differ, ~carry, a[-1])
    return Cat(low_sum[:-1], signs_differ ^ carry, sign).as_signed()


def _below(value: Value, bits: int) -> Value:
    missing = max(0, bits - len(value))
    return Cat(value, value[-1].replicate(missing))[:bits]


@dataclass(frozen=True)
class _Multiple:
    """A node that is made from the node `base` alone, and is within `slack` of `factor` times it."""

    base: int
    factor: Fraction
    slack: Fraction
    near_zero: Array  # its value for each of _NEAR_ZERO

    def times(self, factor: int) -> _Multiple:
        return _Multiple(self.base, self.factor * factor, self.slack * abs(factor), self.near_zero * factor)

    def shifted(self, places: int) -> _Multiple:
        if places >= 0:
            return self.times(1 << places)
        divisor = 1 << -places
        return _Multiple(self.base, self.factor / divisor, self.slack / divisor + 1, self.near_zero // divisor)

    def plus(self, other: _Multiple) -> _Multiple:
        slack = self.slack + other.slack
        return _Multiple(self.base, self.factor + other.factor, slack, self.near_zero + other.near_zero)

    def has_sign_of_base(self) -> bool:
        """Near zero every value is tried. Further out, the slack is too small to change the sign."""
        if self.slack >= self.factor * _REACH:
            return False
        return np.array_equal(self.near_zero < 0, _NEAR_ZERO < 0)


class SharedSigns:
    """Traces the sign of each node back to where it arises, as synthesis can."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._signs: list[Hashable] = []
        self._multiples: list[_Multiple] = []
        for index in range(len(graph.nodes) if graph.signed else 0):
            self._multiples.append(self._multiple(index))
            self._signs.append(self._sign(index))

    def in_sum(self, index: int) -> bool:
        """Whether the terms of an ADD can be negative, and then both are."""
        nodes = self._graph.nodes
        a, b = nodes[index].args
        return all(nodes[each].low < 0 for each in (a, b, index)) and self._signs[a] == self._signs[b]

    def _sign(self, index: int) -> Hashable:
        """Equal for two nodes only if one is negative whenever the other is."""
        node = self._graph.nodes[index]
        multiple = self._multiples[index]
        if multiple.base != index and multiple.has_sign_of_base():
            return self._signs[multiple.base]
        if node.op is Op.SHIFT:
            return self._signs[node.args[0]]
        if node.op is Op.PIPE:
            return ("register", self._signs[node.args[0]])
        if node.op is Op.ADD and self.in_sum(index):
            return self._signs[node.args[0]]
        return index

    def _multiple(self, index: int) -> _Multiple:
        node = self._graph.nodes[index]
        if node.op is Op.SHIFT:
            return self._multiples[node.args[0]].shifted(node.value)
        if node.op is Op.PRODUCT:
            return self._multiples[node.args[0]].times(node.value)
        if node.op in (Op.ADD, Op.SUBTRACT):
            a, b = (self._multiples[arg] for arg in node.args)
            if a.base == b.base:
                return a.plus(b if node.op is Op.ADD else b.times(-1))
        return _Multiple(index, Fraction(1), Fraction(0), _NEAR_ZERO)
