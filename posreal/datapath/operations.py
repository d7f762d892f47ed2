"""What each kind of node means: its value, its linear form, and how large and how small it can be.

The model, the ranges and the error bound take all that they know of a kind from here.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

from .graph import Graph, Node, Op
from .linear_form import ONE, Form, shifted
from .ports import Port


def python_expression(graph: Graph, index: int, input: Port) -> str:
    """A node's value, where n3 is node 3 and `lanes` is the input sample. Only integers enter the text."""
    node = graph.nodes[index]
    args = [f"n{arg}" for arg in node.args]
    shift = f"<< {node.value}" if node.value >= 0 else f">> {-node.value}"
    match node.op:
        case Op.INPUT:
            return f"lanes[{node.value}] + {-input.low}"
        case Op.POSITIVE:
            return f"max(lanes[{node.value}], 0)"
        case Op.NEGATIVE:
            return f"max(-lanes[{node.value}], 0)"
        case Op.CONSTANT:
            return f"{node.value}"
        case Op.STATE:
            return f"n{index}"
        case Op.UPDATED:
            state = graph.nodes[node.args[0]]
            return f"n{state.args[0]}"
        case Op.PIPE:
            return args[0]
        case Op.SHIFT:
            return f"{args[0]} {shift}"
        case Op.PRODUCT:
            return f"{args[0]} * {node.value}"
        case Op.ADD:
            return f"{args[0]} + {args[1]}"
        case Op.SUBTRACT:
            return f"{args[0]} - {args[1]}"
        case Op.DIFFERENCE:
            return f"({args[0]} - {args[1]}) {shift}"
        case _:
            assert_never(node.op)


def value_at_rest(node: Node, earlier: Sequence[int], input: Port) -> int:
    """A node's value just after a reset, while the input is 0. `earlier` holds the nodes before it."""
    match node.op:
        case Op.INPUT:
            return -input.low
        case Op.POSITIVE | Op.NEGATIVE:
            return 0
        case Op.CONSTANT | Op.STATE:
            return node.value
        case Op.UPDATED | Op.PIPE:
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
        case _:
            assert_never(node.op)


def linear_form(node: Node, earlier: Sequence[Form], *, through_pipes: bool) -> Form:
    """The form of the node that follows `earlier`. A pipeline register is a source, unless `through_pipes`."""
    itself = Form.source(len(earlier))
    match node.op:
        case Op.INPUT | Op.POSITIVE | Op.NEGATIVE | Op.STATE | Op.UPDATED:
            return itself
        case Op.CONSTANT:
            return Form({}, node.value * ONE)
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
        case _:
            assert_never(node.op)


def greatest_value(node: Node, earlier: Sequence[int], form: Form, input: Port) -> int:
    """The most that a node can be, given the most that each earlier one can. `form` stops at pipeline registers.

    A state's range is taken as stated, and checked by induction. A difference has none: the error bound limits it.
    """
    match node.op:
        case Op.INPUT:
            return input.high - input.low
        case Op.POSITIVE:
            return input.high
        case Op.NEGATIVE:
            return -input.low
        case Op.STATE:
            return node.high
        case Op.SUBTRACT:
            return min(earlier[node.args[0]], form.greatest(earlier))
        case Op.DIFFERENCE:
            return 0
        case Op.CONSTANT | Op.UPDATED | Op.PIPE | Op.SHIFT | Op.PRODUCT | Op.ADD:
            # These grow with their arguments, so the formula for their value serves.
            return value_at_rest(node, earlier, input)
        case _:
            assert_never(node.op)


def sure_shares(node: Node, earlier: Sequence[dict[int, int]]) -> dict[int, int] | None:
    """Shares s, in units of 1 / ONE, with node >= sum(floor(s[x] * x)) over its sources x.

    This is how a subtraction is shown to stay nonnegative. None means that the node is a source itself.
    """
    match node.op:
        case Op.INPUT | Op.POSITIVE | Op.NEGATIVE | Op.STATE | Op.UPDATED | Op.PIPE:
            return None
        case Op.CONSTANT | Op.PRODUCT | Op.SUBTRACT | Op.DIFFERENCE:
            return {}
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
