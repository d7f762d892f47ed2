"""The dataflow graph of a core. The model, the bounds, the hardware, the proof and the report all read it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import StrEnum

from posreal.base.errors import InputError


class Op(StrEnum):
    """Every node but a DIFFERENCE is an unsigned integer. `a` and `b` are the node's arguments."""

    INPUT = "input"  # lane `value`, plus the offset that makes it nonnegative
    POSITIVE = "positive"  # max(lane `value`, 0)
    NEGATIVE = "negative"  # max(-lane `value`, 0)
    CONSTANT = "constant"  # `value`
    STATE = "state"  # what a was one sample ago, or `value` after a reset
    UPDATED = "updated"  # the state a as this sample leaves it, read one stage later
    PIPE = "pipe"  # a, one stage later
    SHIFT = "shift"  # floor(a * 2^`value`)
    PRODUCT = "product"  # a * `value`
    ADD = "add"  # a + b
    SUBTRACT = "subtract"  # a - b, where b is made of parts of a's own terms
    DIFFERENCE = "difference"  # floor((a - b) * 2^`value`): a signed output


INPUTS = (Op.INPUT, Op.POSITIVE, Op.NEGATIVE)
REGISTERS = (Op.STATE, Op.UPDATED, Op.PIPE)
ADDERS = (Op.ADD, Op.SUBTRACT, Op.DIFFERENCE)


@dataclass(frozen=True)
class Node:
    op: Op
    args: tuple[int, ...] = ()
    value: int = 0
    stage: int = 0  # clocks since its sample entered
    name: str = ""
    high: int = 0  # its proven range is 0 to `high`

    @property
    def bits(self) -> int:
        return max(1, self.high.bit_length())


@dataclass(frozen=True)
class Graph:
    """Only a STATE may refer to a later node."""

    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]

    def __post_init__(self) -> None:
        for index, node in enumerate(self.nodes):
            arity = 0 if node.op in (*INPUTS, Op.CONSTANT) else 2 if node.op in ADDERS else 1
            end = len(self.nodes) if node.op is Op.STATE else index
            whole = all(type(n) is int for n in (*node.args, node.value, node.stage, node.high))
            if not (whole and len(node.args) == arity and all(0 <= arg < end for arg in node.args)):
                raise InputError(f"node {index} of the dataflow graph is malformed")
            if not re.fullmatch(r"\w*", node.name, re.ASCII):
                raise InputError(f"node {index} of the dataflow graph has a malformed name")
        if not all(type(index) is int and 0 <= index < len(self.nodes) for index in self.outputs):
            raise InputError("an output of the dataflow graph is not one of its nodes")

    def indices(self, *ops: Op) -> list[int]:
        return [index for index, node in enumerate(self.nodes) if node.op in ops]

    @property
    def states(self) -> list[int]:
        return self.indices(Op.STATE)

    @property
    def inputs(self) -> list[int]:
        return self.indices(*INPUTS)

    @property
    def stages(self) -> int:
        """Registers on the way from the input to the output, the output's own included."""
        return max(self.nodes[index].stage for index in self.outputs) + 1


def shifted(value: int, places: int) -> int:
    return value << places if places >= 0 else value >> -places
