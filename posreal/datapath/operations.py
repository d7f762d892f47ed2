"""What each kind of node means: its value, its linear form, and how large and how small it can be.

The model, the ranges and the error bound take all that they know of a kind from here.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, assert_never

from flint import fmpz_poly

from .cic import CicRegisters
from .graph import Graph, Node, Op, Role, dial_of
from .linear_form import ONE, Form, shifted
from .ports import Port


class Python(NamedTuple):
    """A node in the model, where n3 is node 3, m3 is what it remembers, and `lanes` is the input sample."""

    value: str
    memory: str | None = None  # just after a reset
    next_memory: str | None = None


def in_python(graph: Graph, index: int, input: Port) -> Python:
    """Only integers enter the text. `ends_block`, `pushed` and the classes are the model's."""
    node = graph.nodes[index]
    args = [f"n{arg}" for arg in node.args]
    shift = f"<< {node.value}" if node.value >= 0 else f">> {-node.value}"
    match node.op:
        case Op.INPUT:
            return Python(f"lanes[{node.value}] + {-input.low}")
        case Op.POSITIVE:
            return Python(f"max(lanes[{node.value}], 0)")
        case Op.NEGATIVE:
            return Python(f"max(-lanes[{node.value}], 0)")
        case Op.CODE:
            return Python(f"lanes[{node.value}]")
        case Op.CONSTANT | Op.TRIM:
            return Python(f"{node.value}")
        case Op.STATE:
            return Python(f"m{index}", f"{node.value}", args[0])
        case Op.UPDATED:
            state = graph.nodes[node.args[0]]
            return Python(f"n{state.args[0]}")
        case Op.EARLY | Op.PIPE:
            return Python(args[0])
        case Op.SHIFT:
            return Python(f"{args[0]} {shift}")
        case Op.PRODUCT:
            return Python(f"{args[0]} * {node.value}")
        case Op.ADD:
            return Python(f"{args[0]} + {args[1]}")
        case Op.SUBTRACT:
            return Python(f"{args[0]} - {args[1]}")
        case Op.DIFFERENCE:
            return Python(f"({args[0]} - {args[1]}) {shift}")
        case Op.DELAY:
            line = f"deque([{node.value}] * {node.length}, {node.length})"
            return Python(f"m{index}[0]", line, f"pushed(m{index}, {args[0]})")
        case Op.WINDOW:
            at_reset = reset_value(graph, index, input)
            return Python(f"m{index} - {args[1]} + {args[0]}", f"{at_reset}", f"n{index}")
        case Op.BLOCK_SUM:
            at_reset = reset_value(graph, index, input)
            return Python(f"m{index} + {args[0]}", f"{at_reset}", f"0 if ends_block else n{index}")
        case Op.CIC:
            registers = f"CicRegisters({node.cic}, {node.bits}, {node.value}, {_source_at_rest(graph, index, input)})"
            return Python(f"m{index}.take({args[0]}, ends_block)", registers, f"m{index}")
        case Op.BLEND:
            dial = dial_of(node)
            distance = f"({args[1]} - ({args[0]} >> {dial.fine}))"
            return Python(f"{args[0]} + ({distance} * {node.value} >> {dial.places - dial.fine})")
        case Op.TAP:
            return Python(f"{args[0]} * {node.value} + {_lift_of_tap(node)}")
        case _:
            assert_never(node.op)


def _lift_of_tap(node: Node) -> int:
    """What complementing its operand adds to the product."""
    return max(-node.value, 0) * _ones(dial_of(node).places)


def _ones(bits: int) -> int:
    return (1 << bits) - 1


def reset_value(graph: Graph, index: int, input: Port) -> int:
    """What the register of a state, a line or a running sum holds just after a reset."""
    node = graph.nodes[index]
    if node.role is not Role.RUNNING_SUM:
        return node.value
    rest = values_at_rest(graph, input, until=index + 1)
    if node.op is Op.BLOCK_SUM:
        # The first sample after a reset is the last of its block.
        return rest[index] - rest[node.args[0]]
    return rest[index]


def cic_at_reset(graph: Graph, index: int, input: Port) -> CicRegisters:
    node = graph.nodes[index]
    return CicRegisters(node.cic, node.bits, node.value, _source_at_rest(graph, index, input))


def _source_at_rest(graph: Graph, index: int, input: Port) -> int:
    return values_at_rest(graph, input, until=index)[graph.nodes[index].args[0]]


def values_at_rest(graph: Graph, input: Port, *, until: int | None = None) -> list[int]:
    values: list[int] = []
    for node in graph.nodes[:until]:
        values.append(value_at_rest(node, values, input))
    return values


def value_at_rest(node: Node, earlier: Sequence[int], input: Port) -> int:
    """A node's value just after a reset, while the input is 0. `earlier` holds the nodes before it."""
    match node.op:
        case Op.INPUT:
            return -input.low
        case Op.POSITIVE | Op.NEGATIVE | Op.CODE:
            return 0
        case Op.CONSTANT | Op.STATE | Op.DELAY | Op.TRIM:
            return node.value
        case Op.UPDATED | Op.EARLY | Op.PIPE:
            return earlier[node.args[0]]
        case Op.SHIFT:
            return shifted(earlier[node.args[0]], node.value)
        case Op.PRODUCT:
            return earlier[node.args[0]] * node.value
        case Op.ADD:
            return earlier[node.args[0]] + earlier[node.args[1]]
        case Op.SUBTRACT:
            return earlier[node.args[0]] - earlier[node.args[1]]
        case Op.DIFFERENCE:
            return shifted(earlier[node.args[0]] - earlier[node.args[1]], node.value)
        case Op.WINDOW:
            return node.value + node.length * earlier[node.args[1]]
        case Op.BLOCK_SUM:
            # Over a whole block of R samples, a constant summed k times over grows by binomial(R + k - 1, k).
            return earlier[node.args[0]] * (node.length + node.value - 1) // node.value
        case Op.CIC:
            # Apart from the error of its dropped bits.
            return node.value + node.cic.gain * earlier[node.args[0]]
        case Op.BLEND:
            dial = dial_of(node)
            a, b = (earlier[arg] for arg in node.args)
            return a + shifted((b - (a >> dial.fine)) * node.value, dial.fine - dial.places)
        case Op.TAP:
            return earlier[node.args[0]] * node.value + _lift_of_tap(node)
        case _:
            assert_never(node.op)


def linear_form(node: Node, earlier: Sequence[Form], *, through_pipes: bool) -> Form:
    """The form of the node that follows `earlier`. A pipeline register is a source, unless `through_pipes`."""
    itself = Form.source(len(earlier))
    match node.op:
        case Op.INPUT | Op.POSITIVE | Op.NEGATIVE | Op.CODE | Op.STATE | Op.UPDATED:
            return itself
        case Op.DELAY | Op.WINDOW | Op.BLOCK_SUM:
            return itself  # `finite_response` says how it follows from earlier nodes
        case Op.CIC:
            # As a feed it is exact, and the error comes on top. As a register it is just what it holds.
            error = node.cic.error * ONE if through_pipes else 0
            return Form(itself.weights, low=-error, high=error, zero_bits=node.dropped[-1])
        case Op.CONSTANT | Op.TRIM:
            return Form({}, node.value * ONE)
        case Op.EARLY:
            return earlier[node.args[0]]
        case Op.PIPE:
            return earlier[node.args[0]] if through_pipes else itself
        case Op.SHIFT:
            return earlier[node.args[0]].shifted(node.value)
        case Op.PRODUCT:
            return earlier[node.args[0]].times(node.value)
        case Op.ADD:
            return earlier[node.args[0]].plus(earlier[node.args[1]])
        case Op.SUBTRACT:
            return earlier[node.args[0]].minus(earlier[node.args[1]])
        case Op.DIFFERENCE:
            return earlier[node.args[0]].minus(earlier[node.args[1]]).shifted(node.value)
        case Op.BLEND:
            dial = dial_of(node)
            a, b = (earlier[arg] for arg in node.args)
            distance = b.minus(a.shifted(-dial.fine))
            return a.plus(distance.times(node.value).shifted(dial.fine - dial.places))
        case Op.TAP:
            return earlier[node.args[0]].times(node.value).plus(Form({}, _lift_of_tap(node) * ONE))
        case _:
            assert_never(node.op)


class FiniteResponse(NamedTuple):
    """A node that is a weighted sum of past values of the node `source`, apart from a constant."""

    source: int
    first_age: int
    values: int
    stride: int  # samples between the values
    order: int = 1  # the value number i has the weight binomial(i + order - 1, i)
    repeats: int = 1  # it is this many such sums in series

    def polynomial(self) -> Any:
        """The weights, by powers of z^-1."""
        weights = [math.comb(i + self.order - 1, i) for i in range(self.values)]
        return (fmpz_poly(weights) ** self.repeats).inflate(self.stride).left_shift(self.first_age)


def finite_response(graph: Graph, index: int) -> FiniteResponse | None:
    """For a slow node this holds at the ends of blocks."""
    node = graph.nodes[index]
    stride = graph.block if graph.moves_slowly(index) else 1
    match node.op:
        case Op.DELAY:
            return FiniteResponse(node.args[0], node.length * stride, 1, stride)
        case Op.WINDOW:
            return FiniteResponse(node.args[0], 0, node.length, stride)
        case Op.BLOCK_SUM:
            source = index
            for _ in range(node.value):
                source = graph.nodes[source].args[0]
            return FiniteResponse(source, 0, node.length, 1, node.value)
        case Op.CIC:
            return FiniteResponse(node.args[0], 0, node.length, 1, repeats=node.cic.order)
        case Op.INPUT | Op.POSITIVE | Op.NEGATIVE | Op.CODE | Op.CONSTANT | Op.STATE | Op.UPDATED | Op.PIPE:
            return None
        case Op.EARLY | Op.SHIFT | Op.PRODUCT | Op.ADD | Op.SUBTRACT | Op.DIFFERENCE:
            return None
        case Op.BLEND | Op.TAP | Op.TRIM:
            return None
        case _:
            assert_never(node.op)


class Ranges(NamedTuple):
    """The least and the greatest value of each node."""

    lows: list[int]
    highs: list[int]


def value_range(node: Node, earlier: Ranges, form: Form, input: Port, *, signed: bool) -> tuple[int, int]:
    """The least and the most that a node can be, which take in 0. `form` stops at pipeline registers.

    A state's range is taken as stated, and checked elsewhere. A difference has none: the error bound limits it.
    No range depends on how a dial is set.
    Unless the graph is `signed`, `subtractions_are_safe` shows that nothing goes below 0.
    """
    lows, highs = earlier
    match node.op:
        case Op.INPUT:
            return 0, input.high - input.low
        case Op.POSITIVE:
            return 0, input.high
        case Op.NEGATIVE:
            return 0, -input.low
        case Op.CODE:
            return input.low, input.high
        case Op.STATE:
            return node.low, node.high
        case Op.EARLY:
            return lows[node.args[0]], highs[node.args[0]]
        case Op.DIFFERENCE:
            return 0, 0
        case Op.DELAY:
            return lows[node.args[0]], max(highs[node.args[0]], node.value)
        case Op.CIC:
            # Its `value` is at least its error, so that it goes below 0 only if its source does.
            return node.cic.gain * lows[node.args[0]], value_at_rest(node, highs, input) + node.cic.error
        case Op.ADD | Op.SUBTRACT if signed:
            return min(form.least(lows, highs), 0), max(form.greatest(lows, highs), 0)
        case Op.SUBTRACT:
            return 0, min(highs[node.args[0]], form.greatest(lows, highs))
        case Op.BLEND:
            # Above its fine bits, it lies between its operands.
            fine = dial_of(node).fine
            return 0, max(highs[node.args[0]], highs[node.args[1]] << fine) | _ones(fine)
        case Op.TAP:
            return 0, _ones(dial_of(node).places + dial_of(node).magnitude_bits)
        case Op.TRIM:
            return 0, _ones(dial_of(node).magnitude_bits)
        case Op.WINDOW:
            return min(node.value + node.longest * lows[node.args[1]], 0), node.value + node.longest * highs[
                node.args[1]
            ]
        case Op.CONSTANT | Op.UPDATED | Op.PIPE | Op.SHIFT | Op.PRODUCT | Op.ADD | Op.BLOCK_SUM:
            # These grow with their arguments, so the formula for their value serves.
            ends = value_at_rest(node, lows, input), value_at_rest(node, highs, input), 0
            return min(ends), max(ends)
        case _:
            assert_never(node.op)


def sure_shares(node: Node, earlier: Sequence[dict[int, int]]) -> dict[int, int] | None:
    """Shares s, in units of 1 / ONE, with node >= sum(floor(s[x] * x)) over its sources x.

    This is how a subtraction is shown to stay nonnegative. None means that the node is a source itself.
    """
    match node.op:
        case Op.INPUT | Op.POSITIVE | Op.NEGATIVE | Op.CODE | Op.STATE | Op.UPDATED | Op.PIPE:
            return None
        case Op.DELAY | Op.WINDOW | Op.BLOCK_SUM | Op.CIC:
            return None
        case Op.CONSTANT | Op.PRODUCT | Op.SUBTRACT | Op.DIFFERENCE | Op.BLEND | Op.TAP | Op.TRIM:
            return {}
        case Op.EARLY:
            return earlier[node.args[0]]
        case Op.SHIFT:
            shares = earlier[node.args[0]]
            if node.value > 0:
                # Bits that were dropped do not come back, so only the whole part of a share can grow.
                return {source: share // ONE * ONE << node.value for source, share in shares.items()}
            return {source: share >> -node.value for source, share in shares.items()}
        case Op.ADD:
            few, many = sorted((earlier[arg] for arg in node.args), key=len)
            return many | {source: max(share, many.get(source, 0)) for source, share in few.items()}
        case _:
            assert_never(node.op)
