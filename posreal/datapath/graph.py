"""The dataflow graph of a core. The model, the bound, the hardware, the proof and the report all read it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import Any, NamedTuple, assert_never

from posreal.base.errors import InputError


class Op(StrEnum):
    """The kinds of node. Each but a DIFFERENCE is an unsigned integer; `a` and `b` are the node's arguments.

    Every `match` on a kind ends in `assert_never`, so mypy names each place that a new kind must be taught.
    """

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
    SUBTRACT = "subtract"  # a - b, which is never negative
    DIFFERENCE = "difference"  # floor((a - b) * 2^`value`): an output that may be negative


class Role(Enum):
    """What most readers of a graph need to know of a kind."""

    INPUT = auto()  # reads a lane of the input port
    STATE = auto()  # carries a value to the next sample, and so may refer to a later node
    UPDATED = auto()  # reads a state early, and is no hardware of its own
    PIPE = auto()  # carries a value to the next stage
    WIRING = auto()  # takes no logic
    ADDER = auto()
    MULTIPLIER = auto()


class Traits(NamedTuple):
    role: Role
    arguments: int


def traits(op: Op) -> Traits:
    match op:
        case Op.INPUT | Op.POSITIVE | Op.NEGATIVE:
            return Traits(Role.INPUT, 0)
        case Op.CONSTANT:
            return Traits(Role.WIRING, 0)
        case Op.STATE:
            return Traits(Role.STATE, 1)
        case Op.UPDATED:
            return Traits(Role.UPDATED, 1)
        case Op.PIPE:
            return Traits(Role.PIPE, 1)
        case Op.SHIFT:
            return Traits(Role.WIRING, 1)
        case Op.PRODUCT:
            return Traits(Role.MULTIPLIER, 1)
        case Op.ADD | Op.SUBTRACT | Op.DIFFERENCE:
            return Traits(Role.ADDER, 2)
        case _:
            assert_never(op)


_TRAITS = {op: traits(op) for op in Op}
_NAME = re.compile(r"\w*", re.ASCII)


@dataclass(frozen=True)
class Node:
    op: Op
    args: tuple[int, ...] = ()  # indices of other nodes
    value: int = 0
    stage: int = 0  # clocks since its sample entered
    name: str = ""
    high: int = 0  # its proven range is 0 to `high`

    @property
    def role(self) -> Role:
        return _TRAITS[self.op].role

    @property
    def bits(self) -> int:
        return max(1, self.high.bit_length())

    def to_row(self) -> list[Any]:
        """As design.json holds it."""
        return [self.name, self.op.value, self.value, self.stage, self.high, *self.args]

    @classmethod
    def from_row(cls, row: Sequence[Any]) -> Node:
        name, op, value, stage, high, *args = row
        return cls(Op(op), tuple(args), value, stage, name, high)


@dataclass(frozen=True)
class Graph:
    """Nodes in the order in which a sample is worked out, and the index of each output's node."""

    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]

    def __post_init__(self) -> None:
        for index, node in enumerate(self.nodes):
            if not self._is_well_formed(index, node):
                raise InputError(f"node {index} of the dataflow graph is malformed")
            if not _NAME.fullmatch(node.name):
                raise InputError(f"node {index} of the dataflow graph has a malformed name")
        for index in self.outputs:
            if type(index) is not int or not 0 <= index < len(self.nodes):
                raise InputError("an output of the dataflow graph is not one of its nodes")

    def _is_well_formed(self, index: int, node: Node) -> bool:
        # The numbers go into generated Python and Verilog, so nothing else may pass for one.
        numbers = (*node.args, node.value, node.stage, node.high)
        if any(type(number) is not int for number in numbers):
            return False
        if len(node.args) != _TRAITS[node.op].arguments:
            return False
        end = len(self.nodes) if node.role is Role.STATE else index
        return all(0 <= arg < end for arg in node.args)

    def indices(self, *roles: Role) -> list[int]:
        return [index for index, node in enumerate(self.nodes) if node.role in roles]

    @property
    def states(self) -> list[int]:
        return self.indices(Role.STATE)

    @property
    def inputs(self) -> list[int]:
        return self.indices(Role.INPUT)

    @property
    def stages(self) -> int:
        """Registers on the way from the input to the output, the output's own included."""
        return max(self.nodes[index].stage for index in self.outputs) + 1
