"""A core down to the last bit, and its file format."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError
from posreal.systems.system import System

from .cost import Cost, parallel_cost, serial_cost
from .graph import Graph, Node, Role
from .model import Model
from .ports import Port
from .program import Program
from .ranges import is_inductive, node_ranges
from .request import MAX_DECIMATE, STATES
from .timing import Timing

FORMAT = "posreal.design"
# Version 2 brought decimation, signed graphs and the nodes that have a length. Any other design is written as 1.
VERSIONS = (1, 2)


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A core, down to the last bit. Get one from `build` or `quantize`.

    For every input sequence, no state overflows, and each output code is within `error_bound` of
    (the exact response of `system`, delayed by `delay` samples) / `output.lsb`. With a `horizon`, that holds for so
    many samples after a reset. With `decimate` R, output k is that of sample k R.

    >>> import posreal
    >>> design = posreal.build({"b": [0.25], "a": [1, -0.75]}, input="u8")
    >>> str(design.output), design.output.lsb, design.error_bound < 1
    ('u8', 1.0, True)
    """

    system: System
    input: Port
    output: Port
    error_bound: float
    horizon: int | None
    arith: str
    method: str
    notes: tuple[str, ...]
    # Not part of the public interface:
    graph: Graph
    program: Program | None  # of a serial core
    coefficient_error: float  # the part of the bound that would remain without truncation
    decimate: int = 1  # public, too
    state: str = "positive"  # as it was asked for; also public

    def __post_init__(self) -> None:
        shape = self.output.lanes, self.input.lanes
        if shape != self.system.shape or len(self.graph.outputs) != self.output.lanes:
            raise InputError("the design's ports do not fit its filter")
        if not 1 <= self.decimate <= MAX_DECIMATE or self.decimate % self.graph.block:
            raise InputError("the design's decimation does not fit its dataflow graph")
        if self.state not in STATES or (self.graph.signed and self.state != "any"):
            raise InputError("the design's kind of state does not fit its dataflow graph")
        stated = [node.low for node in self.graph.nodes], [node.high for node in self.graph.nodes]
        wires_agree = node_ranges(self.graph, self.input) == stated
        rests_on_analysis = self.horizon is not None or self.graph.signed
        states_stay = rests_on_analysis or is_inductive(self.graph)
        if not (wires_agree and states_stay):
            raise InputError("the design's ranges do not follow from its dataflow graph")
        if self.program and not self.program.holds_states_of(self.graph):
            raise InputError("the design's states do not fit the words of its program")

    def __repr__(self) -> str:
        return f"<Design of order {self.order}, {self.input} to {self.output}, within {self.error_bound} LSB>"

    @property
    def order(self) -> int:
        """The number of states. Each word of a delay line is one, as is each running sum and each stage of a CIC."""
        graph = self.graph
        in_lines = sum(graph.nodes[index].length for index in graph.indices(Role.LINE))
        in_sums = sum(len(graph.nodes[index].dropped) or 1 for index in graph.indices(Role.RUNNING_SUM))
        return len(graph.states) + in_sums + in_lines

    @property
    def positive(self) -> bool:
        """Whether the state is unsigned and never wraps. With `state` "any" it may be so or not."""
        return not self.graph.signed

    @property
    def arch(self) -> str:
        """Either "parallel" or "serial"."""
        return "serial" if self.program else "parallel"

    @property
    def delay(self) -> int:
        """Samples by which an improper filter is delayed to make it causal; otherwise 0."""
        return self.system.advance

    @property
    def latency(self) -> int:
        """Clocks from taking an input beat to the first chance of taking its output beat."""
        return self._timing.kept if self._timing else self.graph.stages

    @property
    def cycles_per_sample(self) -> int:
        """Clocks between input beats at full rate. Where they vary, this is their average, rounded up."""
        return math.ceil(self._timing.average) if self._timing else 1

    def clocks_for(self, sample_number: int) -> int:
        """Clocks from taking this input beat to the chance of taking the next. Not part of the public interface."""
        return self._timing.clocks_for(sample_number) if self._timing else 1

    @cached_property
    def _timing(self) -> Timing | None:
        return Timing.of(self.graph, self.program, self.decimate) if self.program else None

    @property
    def reset_cycles(self) -> int:
        """Clocks after a reset in which the core clears its memory and takes no input."""
        return self.program.memory_depth(self.graph) if self.program else 0

    @property
    def cost(self) -> Cost:
        """An estimate of the hardware. Not part of the public interface."""
        if self.program:
            return serial_cost(self.graph, self.program, self.input, self.output, self.decimate)
        return parallel_cost(self.graph, self.output, self.decimate)

    def model(self) -> Model:
        """The core just after a reset. Not part of the public interface."""
        return Model(self.graph, self.input, self.output, self.horizon, self.decimate)

    def simulate(self, samples: Any) -> Array:
        """The output codes that the hardware gives for these input codes after a reset, bit for bit.

        `samples` is [sample][input], and the result [sample][output]. A flat list serves for one input, and then
        gives a flat array if there is one output. A decimating core gives results for samples 0, R, 2 R, ... only.

        >>> import posreal
        >>> posreal.build({"b": [0.5], "a": [1, -0.5]}, input="u8").simulate([128, 0, 0]).tolist()
        [64, 32, 16]
        """
        codes = np.asarray(samples)
        is_flat = codes.ndim == 1 and self.input.lanes == 1
        if is_flat:
            codes = codes[:, None]
        if codes.ndim != 2 or codes.shape[1] != self.input.lanes or codes.dtype.kind not in "iuf":
            raise InputError(f"samples must be numbers in the shape (n, {self.input.lanes}), not {np.shape(samples)}")
        self._check_codes(codes)

        model = self.model()
        results = np.array(model(codes.astype(np.int64).tolist()), np.int64).reshape(-1, self.output.lanes)
        if is_flat and self.output.lanes == 1:
            return results[:, 0]
        return results

    def _check_codes(self, codes: Array) -> None:
        port = self.input
        bad = (codes < port.low) | (codes > port.high) | (codes != codes.round())
        if bad.any():
            row, lane = np.argwhere(bad)[0]
            raise InputError(
                f"sample {row} is {codes[row, lane]}; {port} takes whole numbers from {port.low} to {port.high}"
            )

    def to_dict(self) -> dict[str, Any]:
        """The content of design.json, but for the names of the module and its file.

        >>> import posreal
        >>> posreal.build({"b": [0.5, 0.5]}, input="u8").to_dict()["input"]
        {'lanes': 1, 'bits': 8, 'signed': False}
        """
        needs_version_2 = self.decimate > 1 or self.graph.signed or any(node.length for node in self.graph.nodes)
        return {
            "format": FORMAT,
            "version": 2 if needs_version_2 else 1,
            "input": {"lanes": self.input.lanes, "bits": self.input.bits, "signed": self.input.signed},
            "output": asdict(self.output),
            "error_bound": self.error_bound,
            "latency": self.latency,
            "cycles_per_sample": self.cycles_per_sample,
            "reset_cycles": self.reset_cycles,
            "delay": self.delay,
            "horizon": self.horizon,
            "decimate": self.decimate,
            "state": self.state,
            "positive": self.positive,
            "arch": self.arch,
            "arith": self.arith,
            "method": self.method,
            "order": self.order,
            "coefficient_error": self.coefficient_error,
            "estimate": self.cost.to_dict(),
            "notes": list(self.notes),
            "filter": self.system.to_dict(),
            "nodes": [node.to_row() for node in self.graph.nodes],
            "outputs": list(self.graph.outputs),
            "program": self.program.to_dict() if self.program else None,
        }

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Design:
        """From the content of design.json.

        >>> import posreal
        >>> content = posreal.build({"b": [0.5, 0.5]}, input="u8").to_dict()
        >>> posreal.Design.from_dict(content).simulate([10, 20]).tolist()
        [5, 15]
        """
        if content.get("format") != FORMAT:
            raise InputError(f'a design has "format": "{FORMAT}"')
        version = content.get("version")
        if version not in VERSIONS:
            raise InputError(
                f"the design has version {version!r:.20}; this posreal reads up to {VERSIONS[-1]}. Upgrade it"
            )
        try:
            nodes = tuple(Node.from_row(row) for row in content["nodes"])
            return cls(
                system=System.from_dict(content["filter"]),
                input=Port(**content["input"]),
                output=Port(**content["output"]),
                error_bound=float(content["error_bound"]),
                horizon=int(content["horizon"]) if content["horizon"] else None,
                arith=str(content["arith"]),
                method=str(content["method"]),
                notes=tuple(map(str, content["notes"])),
                graph=Graph(nodes, tuple(content["outputs"]), signed=content.get("positive") is False),
                program=Program.from_dict(content["program"]) if content["program"] else None,
                coefficient_error=float(content["coefficient_error"]),
                decimate=operator.index(content.get("decimate", 1)),
                state=str(content.get("state", "positive")),
            )
        except InputError:
            raise
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as fault:
            raise InputError(f"the design is damaged ({fault!r})") from None
