"""A fixed-point datapath with its bounds, and its file format."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError
from posreal.systems.system import System

from .cost import Cost, parallel_cost, serial_cost
from .graph import Graph, Node, Op
from .model import Model
from .ports import Port
from .program import Format, Program, Row, Step
from .ranges import is_inductive, node_highs

FORMAT, VERSION = "posreal.design", 1


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A core, down to the last bit. Get one from `build` or `quantize`.

    For every input sequence, no state overflows or goes below zero, and each output code is within `error_bound` of
    (the exact response of `system`, delayed by `delay` samples) / `output.lsb`. With a `horizon`, that holds for so
    many samples after a reset.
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

    def __post_init__(self) -> None:
        nodes = self.graph.nodes
        if (self.output.lanes, self.input.lanes) != self.system.shape or len(self.graph.outputs) != self.output.lanes:
            raise InputError("the design's ports do not fit its filter")
        highs = node_highs(self.graph, self.input, {index: nodes[index].high for index in self.graph.indices(Op.STATE)})
        if highs != [node.high for node in nodes] or not (self.horizon or is_inductive(self.graph)):
            raise InputError("the design's ranges do not follow from its dataflow graph")

    def __repr__(self) -> str:
        return f"<Design of order {self.order}, {self.input} to {self.output}, within {self.error_bound} LSB>"

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.graph.indices(Op.STATE))

    @property
    def arch(self) -> str:
        return "serial" if self.program else "parallel"

    @property
    def delay(self) -> int:
        """Samples by which an improper filter is delayed to make it causal; otherwise 0."""
        return self.system.advance

    @property
    def latency(self) -> int:
        """Clocks from taking an input beat to the first chance of taking its output beat."""
        return self.program.cycles if self.program else self.graph.stages

    @property
    def cycles_per_sample(self) -> int:
        return self.program.cycles if self.program else 1

    @property
    def reset_cycles(self) -> int:
        """Clocks after a reset in which the core clears its memory and takes no input."""
        return self.program.memory_depth(self.graph) if self.program else 0

    @property
    def cost(self) -> Cost:
        if self.program:
            return serial_cost(self.graph, self.program, self.input, self.output)
        return parallel_cost(self.graph, self.output)

    def model(self) -> Model:
        return Model(self.graph, self.input, self.output, self.horizon)

    def simulate(self, samples: Any) -> Array:
        """The output codes that the hardware gives for these input codes after a reset, bit for bit.

        `samples` is [sample][input], and the result [sample][output]. A flat list serves for one input, and then
        gives a flat array if there is one output.
        """
        codes = np.asarray(samples)
        flat = codes.ndim == 1 and self.input.lanes == 1
        codes = codes[:, None] if flat else codes
        if codes.ndim != 2 or codes.shape[1] != self.input.lanes or codes.dtype.kind not in "iuf":
            raise InputError(f"samples must be numbers in the shape (n, {self.input.lanes}), not {np.shape(samples)}")
        for row, lane in np.argwhere((codes < self.input.low) | (codes > self.input.high) | (codes != codes.round()))[
            :1
        ]:
            takes = f"whole numbers from {self.input.low} to {self.input.high}"
            raise InputError(f"sample {row} is {codes[row, lane]}; {self.input} takes {takes}")
        results = np.array(self.model()(codes.astype(np.int64).tolist()), np.int64).reshape(-1, self.output.lanes)
        return results[:, 0] if flat and self.output.lanes == 1 else results

    def to_dict(self) -> dict[str, Any]:
        """The content of design.json, but for the names of the module and its file."""
        return {
            "format": FORMAT,
            "version": VERSION,
            "input": {key: getattr(self.input, key) for key in ("lanes", "bits", "signed")},
            "output": asdict(self.output),
            **{
                key: getattr(self, key)
                for key in ("error_bound", "latency", "cycles_per_sample", "reset_cycles", "delay")
            },
            **{key: getattr(self, key) for key in ("horizon", "arch", "arith", "method", "order", "coefficient_error")},
            "estimate": asdict(self.cost),
            "notes": list(self.notes),
            "filter": self.system.to_dict(),
            "nodes": [[n.name, n.op.value, n.value, n.stage, n.high, *n.args] for n in self.graph.nodes],
            "outputs": list(self.graph.outputs),
            "program": self.program and _program_to_dict(self.program),
        }

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Design:
        if content.get("format") != FORMAT:
            raise InputError(f'a design has "format": "{FORMAT}"')
        if (version := content.get("version")) != VERSION:
            raise InputError(f"the design has version {version!r:.20}; this posreal reads {VERSION}. Upgrade it")
        try:
            nodes = tuple(
                Node(Op(op), tuple(args), value, stage, name, high)
                for name, op, value, stage, high, *args in content["nodes"]
            )
            return cls(
                System.from_dict(content["filter"]),
                Port(**content["input"]),
                Port(**content["output"]),
                float(content["error_bound"]),
                content["horizon"] and int(content["horizon"]),
                str(content["arith"]),
                str(content["method"]),
                tuple(map(str, content["notes"])),
                Graph(nodes, tuple(content["outputs"])),
                content["program"] and _program_from_dict(content["program"]),
                float(content["coefficient_error"]),
            )
        except InputError:
            raise
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as fault:
            raise InputError(f"the design is damaged ({fault!r})") from None


def _program_to_dict(program: Program) -> dict[str, Any]:
    def rows(kind: tuple[Row, ...]) -> list[dict[str, Any]]:
        return [{"result": row.result, "steps": [list(step) for step in row.steps]} for row in kind]

    return {"places": asdict(program.format), "stored": rows(program.stored), "rails": rows(program.rails)}


def _program_from_dict(content: Mapping[str, Any]) -> Program:
    def rows(kind: str) -> tuple[Row, ...]:
        return tuple(
            Row(tuple(Step(*map(int, step)) for step in row["steps"]), int(row["result"])) for row in content[kind]
        )

    return Program(Format(**content["places"]), rows("stored"), rows("rails"))
