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

from .banks import LEAST_CHANNELS_TO_READ_EARLY
from .beats import Beats
from .clip import Clip
from .cost import Cost, parallel_cost, serial_cost
from .graph import Graph, Node, Role
from .model import ChannelModels, Model
from .packet import Packet
from .ports import Port
from .program import Program
from .program_check import computes_graph, has_all_rows
from .ranges import is_inductive, node_ranges
from .request import STATES, check_rates
from .timing import Timing
from .tuned_program import tuned_program
from .tuning import Tuning, dials_fit

FORMAT = "posreal.design"
# Version 2 brought decimation, signed graphs and the nodes that have a length. Version 3 brought channels, several
# samples a clock and the clip, and version 4 the dials. A design is written in the first version that holds it.
VERSIONS = (1, 2, 3, 4)


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A core, down to the last bit. Get one from `build` or `quantize`.

    For every input sequence, no state overflows, and each output code is within `error_bound` of
    (the exact response of `system`, delayed by `delay` samples) / `output.lsb`. With a `horizon`, that holds for so
    many samples after a reset. With `decimate` R, output k is that of sample k R. With an `output_format`, the exact
    response is clipped as the output is. All of this holds for each of `channels`, and whatever `samples_per_clock`.
    The design of a `tunable` core is that core under one setting, whose packet is `words`.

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
    channels: int = 1  # public
    samples_per_clock: int = 1  # public
    clip: Clip | None = None
    tuning: Tuning | None = None

    def __post_init__(self) -> None:
        check_rates(self.decimate, self.channels, self.samples_per_clock)
        self._check_streams()
        if self.state not in STATES or (self.graph.signed and self.state != "any"):
            raise InputError("the design's kind of state does not fit its dataflow graph")
        stated = [node.low for node in self.graph.nodes], [node.high for node in self.graph.nodes]
        wires_agree = node_ranges(self.graph, self.beats.input) == stated
        rests_on_analysis = self.horizon is not None or self.graph.signed
        states_stay = rests_on_analysis or is_inductive(self.graph)
        if not (wires_agree and states_stay):
            raise InputError("the design's ranges do not follow from its dataflow graph")
        if self.program and not self.program.holds_states_of(self.graph):
            raise InputError("the design's states do not fit the words of its program")
        self._check_dials()
        if self.program and not self._is_computed_by(self.program):
            raise InputError("the design's program does not compute its dataflow graph")

    def _is_computed_by(self, program: Program) -> bool:
        if self.tunable:
            return program == tuned_program(self.graph) and has_all_rows(program, self.graph)
        return computes_graph(program, self.graph, self.input)

    def _check_dials(self) -> None:
        graph = self.graph
        if self.tunable != bool(graph.dials):
            raise InputError("the design's tuning does not fit its dataflow graph")
        if not self.tunable:
            return
        is_plain = self.system.shape == (1, 1) and self.samples_per_clock == 1 and not self.horizon
        if not (is_plain and dials_fit(graph, is_serial=self.program is not None)):
            raise InputError("the design's dials do not fit its dataflow graph")

    def _check_streams(self) -> None:
        beats = self.beats
        graph = self.graph
        shape = self.output.lanes, self.input.lanes
        lanes = {graph.nodes[index].value for index in graph.inputs}
        has_all_lanes = lanes == set(range(beats.input.lanes)) and len(graph.outputs) == beats.output.lanes
        if shape != self.system.shape or not has_all_lanes:
            raise InputError("the design's ports do not fit its filter")
        if (beats.result.lanes, beats.result.lsb) != (beats.output.lanes, beats.output.lsb):
            raise InputError("the design's clip does not fit its output")
        if beats.stride % graph.block:
            raise InputError("the design's decimation does not fit its dataflow graph")
        if graph.early and (self.channels < LEAST_CHANNELS_TO_READ_EARLY or self.program):
            raise InputError("the design's channels do not fit its dataflow graph")
        if self.samples_per_clock > 1 and (self.channels > 1 or self.program):
            raise InputError("the design has several samples a clock, which only one parallel channel can have")
        if self.horizon and (self.channels > 1 or self.samples_per_clock > 1):
            raise InputError("the design has a horizon, which only a plain stream can have")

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
    def tunable(self) -> bool:
        """Whether the core has a configuration port, for the settings that `tune` makes."""
        return self.tuning is not None

    @property
    def words(self) -> tuple[int, ...]:
        """The packet that gives a tunable core this setting, as unsigned 32-bit integers. Any other core has none."""
        return Packet(self.graph).words

    @property
    def output_format(self) -> str | None:
        """Such as "s16" if the output was fixed, and results beyond it are clipped."""
        return str(self.output) if self.clip else None

    @cached_property
    def beats(self) -> Beats:
        """Not part of the public interface."""
        result = self.clip.result if self.clip else self.output
        width = self.samples_per_clock
        return Beats.of(self.input, result, self.output, width=width, channels=self.channels, decimate=self.decimate)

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

    def clocks_for(self, frame: int) -> int:
        """Clocks from taking a beat of this frame to the chance of the next. Not part of the public interface."""
        return self._timing.clocks_for(frame) if self._timing else 1

    @cached_property
    def _timing(self) -> Timing | None:
        return Timing.of(self.graph, self.program, self.decimate) if self.program else None

    @property
    def reset_cycles(self) -> int:
        """Clocks after a reset in which the core clears its memory and takes no input."""
        return self.program.memory_depth(self.graph) * self.channels if self.program else 0

    @property
    def cost(self) -> Cost:
        """An estimate of the hardware. Not part of the public interface."""
        if self.program:
            return serial_cost(self.graph, self.program, self.beats)
        return parallel_cost(self.graph, self.beats)

    def model(self) -> Model:
        """One channel of the core just after a reset, from beat to beat. Not part of the public interface."""
        beats = self.beats
        return Model(self.graph, beats.input, beats.result, self.horizon, beats.stride, beats.output)

    def channel_models(self) -> ChannelModels:
        """The same for all channels. Not part of the public interface."""
        return ChannelModels(self.model(), self.beats)

    def answers(self, beats: Array) -> Array:
        """[output beat][lane] for [input beat][lane], after a reset. Not part of the public interface."""
        results = self.channel_models()(beats.tolist())
        return np.array(results, np.int64).reshape(-1, self.beats.output.lanes)

    def simulate_channel(self, samples: Array) -> Array:
        """[kept sample][output] for the [sample][input] of one channel. Not part of the public interface."""
        results = self.model()(self.beats.filled(samples).tolist())
        return np.array(results, np.int64).reshape(-1, self.output.lanes)[: math.ceil(len(samples) / self.decimate)]

    def simulate(self, samples: Any) -> Array:
        """The output codes that the hardware gives for these input codes after a reset, bit for bit.

        `samples` is [sample][input], and the result [sample][output]. A flat list serves for one input, and then
        gives a flat array if there is one output. A decimating core gives results for samples 0, R, 2 R, ... only.
        Several samples a clock change none of this, and the length need not fill the last beat.

        With several channels the samples take turns, as at the ports. Or give [sample][channel][input], to get
        [sample][channel][output]; for one input and output the last axis may be left out.

        >>> import posreal
        >>> posreal.build({"b": [0.5], "a": [1, -0.5]}, input="u8").simulate([128, 0, 0]).tolist()
        [64, 32, 16]
        >>> stereo = posreal.build({"b": [0.5], "a": [1, -0.5]}, input="u8", channels=2)
        >>> stereo.simulate([[128, 0], [0, 64], [0, 0]]).tolist()
        [[64, 0], [32, 32], [16, 16]]
        """
        codes = np.asarray(samples)
        by_channel: list[tuple[int, ...]] = [(self.channels, self.input.lanes)]
        if self.input.lanes == 1:
            by_channel.append((self.channels,))
        if self.channels == 1 or codes.shape[1:] not in by_channel:
            return self._simulate_in_turn(codes)
        results = self._simulate_in_turn(codes.reshape(-1, self.input.lanes))
        results = results.reshape(-1, self.channels, self.output.lanes)
        return results[..., 0] if codes.ndim == 2 and self.output.lanes == 1 else results

    def _simulate_in_turn(self, codes: Array) -> Array:
        given_shape = codes.shape
        is_flat = codes.ndim == 1 and self.input.lanes == 1
        if is_flat:
            codes = codes[:, None]
        if codes.ndim != 2 or codes.shape[1] != self.input.lanes or codes.dtype.kind not in "iuf":
            shapes = f"(n, {self.input.lanes})"
            if self.channels > 1:
                shapes += f" or (n, {self.channels}, {self.input.lanes})"
            raise InputError(f"samples must be numbers in the shape {shapes}, not {given_shape}")
        self._check_codes(codes)

        whole_numbers = codes.astype(np.int64)
        results = self.answers(whole_numbers) if self.channels > 1 else self.simulate_channel(whole_numbers)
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
        return {
            "format": FORMAT,
            "version": self._version,
            "input": {"lanes": self.input.lanes, "bits": self.input.bits, "signed": self.input.signed},
            "output": asdict(self.output),
            "error_bound": self.error_bound,
            "latency": self.latency,
            "cycles_per_sample": self.cycles_per_sample,
            "reset_cycles": self.reset_cycles,
            "delay": self.delay,
            "horizon": self.horizon,
            "decimate": self.decimate,
            "channels": self.channels,
            "samples_per_clock": self.samples_per_clock,
            "output_format": self.output_format,
            "clip": self._clip_content(),
            "tunable": self.tunable,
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
            **({"words": list(self.words), "tuning": self.tuning.to_dict()} if self.tuning else {}),
        }

    @property
    def _version(self) -> int:
        if self.tunable:
            return 4
        if self.channels > 1 or self.samples_per_clock > 1 or self.clip:
            return 3
        if self.decimate > 1 or self.graph.signed or any(node.length for node in self.graph.nodes):
            return 2
        return 1

    def _clip_content(self) -> dict[str, Any] | None:
        if self.clip is None:
            return None
        return {"reached": self.clip.reach(self.output, self.error_bound).value, **self.clip.to_dict()}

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
                channels=operator.index(content.get("channels", 1)),
                samples_per_clock=operator.index(content.get("samples_per_clock", 1)),
                clip=Clip.from_dict(content["clip"]) if content.get("clip") else None,
                tuning=Tuning.from_dict(content["tuning"]) if content.get("tuning") else None,
            )
        except InputError:
            raise
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as fault:
            raise InputError(f"the design is damaged ({fault!r})") from None
