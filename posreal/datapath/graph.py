"""The dataflow graph of a core. The model, the bound, the hardware, the proof and the report all read it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from enum import Enum, StrEnum, auto
from functools import cached_property
from typing import Any, NamedTuple, assert_never

from posreal.base.errors import InputError

from .cic import Cic
from .dials import Dial
from .ports import bits_for


class Op(StrEnum):
    """The kinds of node. `a` and `b` are the node's arguments. Only a DIFFERENCE, or a signed graph, goes below 0.

    Every `match` on a kind ends in `assert_never`, so mypy names each place that a new kind must be taught.
    """

    INPUT = "input"  # lane `value`, plus the offset that makes it nonnegative
    POSITIVE = "positive"  # max(lane `value`, 0)
    NEGATIVE = "negative"  # max(-lane `value`, 0)
    CODE = "code"  # lane `value` as it comes, for a signed graph
    CONSTANT = "constant"  # `value`
    STATE = "state"  # what a was one sample ago, or `value` after a reset
    UPDATED = "updated"  # the state a as this sample leaves it, read one stage later
    EARLY = "early"  # the state a, read one stage before it moves; only with several channels is it there so soon
    PIPE = "pipe"  # a, one stage later
    SHIFT = "shift"  # floor(a * 2^`value`)
    PRODUCT = "product"  # a * `value`
    ADD = "add"  # a + b
    SUBTRACT = "subtract"  # a - b
    DIFFERENCE = "difference"  # floor((a - b) * 2^`value`): an output that may be negative
    DELAY = "delay"  # what a was `length` samples ago, where all that came before a reset counts as `value`
    WINDOW = "window"  # `value` plus the last `length` values of a, one stage later; b is a's DELAY of that length
    BLOCK_SUM = "block-sum"  # the sum of a so far in this block of `length` samples, one stage later
    CIC = "cic"  # `value` plus windows of `length` in series on a, at the end of each block, as `Cic` works them out
    # The rest have a dial, which sets their `value`. So may a DELAY and its WINDOW, whose `length` it sets.
    BLEND = "blend"  # floor(a + w (b - floor(a / 2^fine)) 2^fine), for a weight w = `value` / 2^places below 1
    TAP = "tap"  # a * `value`; if that is negative, a is complemented in `places` bits, and multiplied by its magnitude
    TRIM = "trim"  # `value`


class Role(Enum):
    """What most readers of a graph need to know of a kind."""

    INPUT = auto()  # reads a lane of the input port
    STATE = auto()  # carries a value to the next sample, and so may refer to a later node
    UPDATED = auto()  # reads a state's next value, and is no hardware of its own
    EARLY = auto()  # reads a state, and is no hardware of its own
    PIPE = auto()  # carries a value to the next stage
    LINE = auto()  # carries a value over many samples
    RUNNING_SUM = auto()  # a register that adds up an earlier node
    WIRING = auto()  # takes no logic
    ADDER = auto()
    MULTIPLIER = auto()
    TRIM = auto()  # a register that only a packet changes


class Traits(NamedTuple):
    role: Role
    arguments: int
    latency: int = 0  # stages between its arguments and itself
    has_length: bool = False
    has_range: bool = True


def traits(op: Op) -> Traits:
    match op:
        case Op.INPUT | Op.POSITIVE | Op.NEGATIVE | Op.CODE:
            return Traits(Role.INPUT, 0)
        case Op.CONSTANT:
            return Traits(Role.WIRING, 0)
        case Op.STATE:
            return Traits(Role.STATE, 1)
        case Op.UPDATED:
            return Traits(Role.UPDATED, 1, latency=1)
        case Op.EARLY:
            return Traits(Role.EARLY, 1, latency=-1)
        case Op.PIPE:
            return Traits(Role.PIPE, 1, latency=1)
        case Op.SHIFT:
            return Traits(Role.WIRING, 1)
        case Op.PRODUCT:
            return Traits(Role.MULTIPLIER, 1)
        case Op.ADD | Op.SUBTRACT:
            return Traits(Role.ADDER, 2)
        case Op.DIFFERENCE:
            return Traits(Role.ADDER, 2, has_range=False)
        case Op.DELAY:
            return Traits(Role.LINE, 1, has_length=True)
        case Op.WINDOW:
            return Traits(Role.RUNNING_SUM, 2, latency=1, has_length=True)
        case Op.BLOCK_SUM:
            return Traits(Role.RUNNING_SUM, 1, latency=1, has_length=True)
        case Op.CIC:
            return Traits(Role.RUNNING_SUM, 1, has_length=True)  # its latency is its number of stages
        case Op.BLEND:
            return Traits(Role.MULTIPLIER, 2)
        case Op.TAP:
            return Traits(Role.MULTIPLIER, 1)
        case Op.TRIM:
            return Traits(Role.TRIM, 0)
        case _:
            assert_never(op)


MAX_LENGTH = 2**24

_TRAITS = {op: traits(op) for op in Op}
_DECIMATORS = (Op.BLOCK_SUM, Op.CIC)
_ALWAYS_TUNED = (Op.BLEND, Op.TAP, Op.TRIM)
_NAME = re.compile(r"\w*", re.ASCII)


@dataclass(frozen=True)
class Node:
    op: Op
    args: tuple[int, ...] = ()  # indices of other nodes
    value: int = 0
    stage: int = 0  # clocks since its sample entered
    name: str = ""
    high: int = 0  # its proven range is `low` to `high`
    length: int = 0
    low: int = 0  # below 0 only in a signed graph, where the node is then in two's complement
    dropped: tuple[int, ...] = ()  # only of a CIC: for each of its stages, the low bits that it lacks
    dial: Dial | None = None

    @property
    def longest(self) -> int:
        """Its `length` under any setting."""
        return self.dial.most if self.dial and self.length else self.length

    @property
    def setting(self) -> int:
        """The number that its dial sets."""
        return self.length or self.value

    def set_to(self, number: int) -> Node:
        return replace(self, length=number) if self.length else replace(self, value=number)

    @property
    def cic(self) -> Cic:
        return Cic(self.length, self.dropped)

    @property
    def role(self) -> Role:
        return _TRAITS[self.op].role

    @property
    def working_stage(self) -> int:
        """The stage at which it reads its arguments."""
        return self.stage - _TRAITS[self.op].latency - len(self.dropped)

    @property
    def has_range(self) -> bool:
        """Otherwise it may be negative, only the error bound limits it, and no other node may read it."""
        return _TRAITS[self.op].has_range

    @property
    def bits(self) -> int:
        return bits_for(self.low, self.high, signed=self.low < 0)

    def to_row(self) -> list[Any]:
        """As design.json holds it."""
        extent = [self.low, self.high] if self.low else self.high
        row = [self.name, self.op.value, self.value, self.stage, extent, *self.args]
        if self.dropped:
            row.append(list(self.dropped))
        if self.length:
            row.append(self.length)
        return [*row, asdict(self.dial)] if self.dial else row

    @classmethod
    def from_row(cls, row: Sequence[Any]) -> Node:
        name, op, value, stage, extent, *args = row
        low, high = extent if isinstance(extent, list) else (0, extent)
        dial = Dial(**args.pop()) if args and isinstance(args[-1], dict) else None
        length = args.pop() if _TRAITS[Op(op)].has_length else 0
        dropped = args.pop() if Op(op) is Op.CIC else ()
        return cls(Op(op), tuple(args), value, stage, name, high, length, low, tuple(dropped), dial)


@dataclass(frozen=True)
class Graph:
    """Nodes in the order in which a sample is worked out, and the index of each output's node.

    A graph with BLOCK_SUM nodes has two rates. Its blocks end at samples 0, `block`, 2 `block`, ... after a reset.
    All its states, and all that is made from them or from a BLOCK_SUM, are slow: they have a meaning, and move, only
    at the end of a block. A BLOCK_SUM's `value` is its order: 1 if it sums a fast node, and k + 1 if it sums a
    BLOCK_SUM of order k. A CIC makes two rates in the same way. It wraps inside, so its graph must be signed.
    """

    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]
    signed: bool = False  # its states need not be those of a positive system, so their ranges rest on analysis

    def __post_init__(self) -> None:
        for index, node in enumerate(self.nodes):
            if not self._is_well_formed(index, node):
                raise InputError(f"node {index} of the dataflow graph is malformed")
            if not _NAME.fullmatch(node.name):
                raise InputError(f"node {index} of the dataflow graph has a malformed name")
        for index in self.indices(Role.RUNNING_SUM):
            if not self._is_well_summed(self.nodes[index]):
                raise InputError(f"node {index} of the dataflow graph is a malformed sum")
        if not self._dials_agree():
            raise InputError("the dials of the dataflow graph are malformed")
        if not self._reads_states_once():
            raise InputError("the dataflow graph reads a state at two stages")
        for index in self.outputs:
            if type(index) is not int or not 0 <= index < len(self.nodes):
                raise InputError("an output of the dataflow graph is not one of its nodes")

    def _is_well_formed(self, index: int, node: Node) -> bool:
        # The numbers go into generated Python and Verilog, so nothing else may pass for one.
        numbers = (*node.args, node.value, node.stage, node.high, node.length, node.low, *node.dropped)
        if any(type(number) is not int for number in numbers):
            return False
        if len(node.args) != _TRAITS[node.op].arguments or (node.dropped and node.op is not Op.CIC):
            return False
        if not _fits_its_dial(node):
            return False
        may_be_negative = self.signed and not _TRAITS[node.op].has_length
        if not node.low <= 0 <= node.high or (node.low and not may_be_negative):
            return False
        end = len(self.nodes) if node.role is Role.STATE else index
        if not all(0 <= arg < end and self.nodes[arg].has_range for arg in node.args):
            return False
        if _TRAITS[node.op].has_length:
            return 1 <= node.length <= MAX_LENGTH and node.value >= 0
        return node.length == 0

    def _is_well_summed(self, node: Node) -> bool:
        summed = node.args[0]
        if node.op is Op.WINDOW:
            line = self.nodes[node.args[1]]
            return (line.op, line.args, line.length, line.dial) == (Op.DELAY, (summed,), node.length, node.dial)
        if node.length != self.block:
            return False
        if node.op is Op.CIC:
            return self.signed and summed not in self.slow and node.cic.can_add(node.value)
        if self.nodes[summed].op is Op.BLOCK_SUM:
            return node.value == self.nodes[summed].value + 1
        return node.value == 1 and summed not in self.slow

    def _dials_agree(self) -> bool:
        """They are numbered from 0, and the nodes of one dial have one kind, one stage and one setting."""
        if not self.dials:
            return True
        if self.signed or self.block > 1 or any(node.length and not node.dial for node in self.nodes):
            return False
        kinds = {
            (node.dial, node.setting, node.working_stage, Op.DELAY if node.length else node.op)
            for node in self.nodes
            if node.dial
        }
        return len(kinds) == len(self.dials) and list(self.dials) == list(range(len(self.dials)))

    def _reads_states_once(self) -> bool:
        """A state that is read early is not read at its own stage as well."""
        if any(self.nodes[index].role is not Role.STATE for index in self.early):
            return False
        readers = (node for node in self.nodes if node.role not in (Role.EARLY, Role.UPDATED))
        return self.early.isdisjoint([*self.outputs, *(arg for node in readers for arg in node.args)])

    def indices(self, *roles: Role) -> list[int]:
        return [index for index, node in enumerate(self.nodes) if node.role in roles]

    @property
    def states(self) -> list[int]:
        return self.indices(Role.STATE)

    @property
    def inputs(self) -> list[int]:
        return self.indices(Role.INPUT)

    @property
    def feeds(self) -> list[int]:
        """What the states and outputs are fed from: the inputs, and their delays and sums."""
        return self.indices(Role.INPUT, Role.LINE, Role.RUNNING_SUM)

    @cached_property
    def dials(self) -> dict[int, Node]:
        """The first node of each dial, by the dial's number."""
        first = {node.dial.number: node for node in reversed(self.nodes) if node.dial}
        return dict(sorted(first.items()))

    @property
    def setting(self) -> tuple[int, ...]:
        return tuple(node.setting for node in self.dials.values())

    def set_to(self, setting: Sequence[int]) -> Graph:
        """The same hardware, with these numbers on its dials."""
        nodes = (node.set_to(setting[node.dial.number]) if node.dial else node for node in self.nodes)
        return replace(self, nodes=tuple(nodes))

    @cached_property
    def early(self) -> frozenset[int]:
        """The states that are read early."""
        return frozenset(self.nodes[index].args[0] for index in self.indices(Role.EARLY))

    @cached_property
    def split_subtractions(self) -> dict[int, tuple[int, int]]:
        """For each SUBTRACT of two PIPEs in a positive graph, what those two took. Its range follows from these."""
        found = {}
        for index, node in enumerate(self.nodes):
            if node.op is Op.SUBTRACT and not self.signed:
                a, b = (self.nodes[arg] for arg in node.args)
                if a.op is b.op is Op.PIPE:
                    found[index] = a.args[0], b.args[0]
        return found

    @cached_property
    def block(self) -> int:
        """Samples for each step of the slow nodes; 1 if there are none."""
        return next((node.length for node in self.nodes if node.op in _DECIMATORS), 1)

    @cached_property
    def slow(self) -> frozenset[int]:
        block_sums = [index for index, node in enumerate(self.nodes) if node.op in _DECIMATORS]
        return self.made_from(block_sums + self.states) if block_sums else frozenset()

    def moves_slowly(self, index: int) -> bool:
        """Whether a register moves only at the end of a block. A BLOCK_SUM is read only then, but always moves."""
        return index in self.slow and self.nodes[index].op not in _DECIMATORS

    def made_from(self, sources: Iterable[int]) -> frozenset[int]:
        """These nodes, and all that depend on them without passing through a state."""
        found = set(sources)
        for index, node in enumerate(self.nodes):
            if node.role is not Role.STATE and not found.isdisjoint(node.args):
                found.add(index)
        return frozenset(found)

    def driver(self, index: int) -> int:
        """The node whose logic makes these bits, behind any shifts."""
        while self.nodes[index].op is Op.SHIFT:
            index = self.nodes[index].args[0]
        return index

    @cached_property
    def inverted(self) -> dict[int, int]:
        """For each subtraction, the operand that it takes inverted.

        That is the one that it subtracts. But an adder's logic cells can invert its result for nothing, and
        a - b = ~(~a + b), so a signed graph inverts a if only that comes straight from an adder.
        """
        readers = Counter(arg for node in self.nodes for arg in node.args)

        def is_free(index: int) -> bool:
            return self.nodes[index].role is Role.ADDER and readers[index] == 1

        found = {}
        for index, node in enumerate(self.nodes):
            if node.op in (Op.SUBTRACT, Op.DIFFERENCE):
                a, b = node.args
                found[index] = a if self.signed and is_free(a) and not is_free(b) else b
        return found

    @property
    def ends_in_sums(self) -> bool:
        """Whether every output is bits of a running sum, whose register then serves as the output's."""
        return all(self.nodes[self.driver(index)].role is Role.RUNNING_SUM for index in self.outputs)

    @property
    def stages(self) -> int:
        """Registers on the way from the input to the output, the output's own included."""
        last = max(self.nodes[index].stage for index in self.outputs)
        return last if self.ends_in_sums else last + 1

    def stages_agree(self) -> bool:
        """Whether every node reads values of one and the same sample, and so do the outputs."""
        for node in self.nodes:
            if node.stage < 0 or any(self.nodes[arg].stage != node.working_stage for arg in node.args):
                return False
        return len({self.nodes[index].stage for index in self.outputs}) == 1


def _fits_its_dial(node: Node) -> bool:
    dial = node.dial
    if dial is None:
        return node.op not in _ALWAYS_TUNED
    if not (dial.is_well_formed and dial.least <= node.setting <= dial.most):
        return False
    if node.op in (Op.DELAY, Op.WINDOW):
        is_power_of_two = dial.most.bit_count() == 1
        return is_power_of_two and 1 < dial.most <= MAX_LENGTH
    if node.op is Op.BLEND:
        return not dial.has_sign and dial.magnitude_bits <= dial.places
    return node.op is Op.TAP or (node.op is Op.TRIM and not dial.has_sign)


def dial_of(node: Node) -> Dial:
    assert node.dial
    return node.dial
