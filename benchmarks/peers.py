"""Moving sums and CIC decimators in direct Verilog, as rivals for posreal's cores.

Each has posreal's ports, takes a sample every clock, and is cleared by one clock of reset. It keeps only the bits that
an error below one output code needs, and its `error_range` shows that for every input. The parts are in peers.v.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property, reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np

from posreal.base.arrays import Array

# By width: the bits whose parity is fed back, for a shift register that passes through every state but 0.
FEEDBACK_TAPS = {7: 0b1100000, 8: 0b10111000, 10: 0b1001000000}

FRAME = """
module core(input clk, input rst, input [15:0] s_axis_tdata, input s_axis_tvalid, output s_axis_tready,
            output [{output_bits}-1:0] m_axis_tdata, output m_axis_tvalid, input m_axis_tready);
  wire advance = m_axis_tready | ~m_axis_tvalid;
  assign s_axis_tready = advance;
  wire valid0 = s_axis_tvalid;
  wire [{input_bits}-1:0] word0 = s_axis_tdata;
{body}
  assign m_axis_tvalid = valid{last};
  assign m_axis_tdata = word{last} >> {guard_bits};
endmodule
"""


class Pipeline:
    """Verilog for a chain of stages. Stage k holds `word{k}`, which is there while `valid{k}` is high."""

    def __init__(self, input_bits: int) -> None:
        self._input_bits = input_bits
        self._lines: list[str] = []
        self.stage = 0
        self.bits = input_bits

    @property
    def word(self) -> str:
        return f"word{self.stage}"

    @property
    def step(self) -> str:
        return f"advance & valid{self.stage}"

    def write(self, line: str) -> None:
        self._lines.append(f"  {line}")

    def add_part(self, module: str, parameters: dict[str, int], x: str, bits: int, **ports: str) -> None:
        """A stage that is a module of peers.v, whose result has `bits` bits."""
        following = f"word{self.stage + 1}"
        ports |= {"clk": "clk", "step": self.step, "x": x, "y": following}
        self.write(f"wire [{bits - 1}:0] {following};")
        self.write(f"{module} #({_by_name(parameters)}) stage{self.stage + 1} ({_by_name(ports)});")
        self._next_stage(bits)

    def add_expression(self, expression: str, bits: int) -> None:
        """A stage without memory, which may therefore move on any clock that does not stall."""
        self.write_register(f"word{self.stage + 1}", expression, bits)
        self._next_stage(bits)

    def write_register(self, name: str, expression: str, bits: int) -> None:
        self.write(f"reg [{bits - 1}:0] {name};")
        self.write(f"always @(posedge clk) if (advance) {name} <= {expression};")

    def keep_only(self, condition: str) -> None:
        """Let only some of the words in the latest stage go on."""
        self._lines[-1] = self._lines[-1].removesuffix(";") + f" & {condition};"

    def _next_stage(self, bits: int) -> None:
        self.stage += 1
        self.bits = bits
        self.write(f"reg valid{self.stage};")
        self.write(f"always @(posedge clk) if (rst | advance) valid{self.stage} <= ~rst & valid{self.stage - 1};")

    def verilog(self, output_bits: int) -> str:
        """The module `core`, whose output is the top of the last stage, and the parts that it may use."""
        core = FRAME.format(
            input_bits=self._input_bits,
            output_bits=output_bits,
            body="\n".join(self._lines),
            last=self.stage,
            guard_bits=self.bits - output_bits,
        )
        return Path(__file__).with_suffix(".v").read_text() + core


def _by_name(connections: dict[str, int] | dict[str, str]) -> str:
    return ", ".join(f".{name}({value})" for name, value in connections.items())


def address_sequence(states: int) -> dict[str, int]:
    """The parameters with which `ram_comb` counts through so many addresses."""
    bits = states.bit_length()
    taps = FEEDBACK_TAPS[bits]
    period = 2**bits - 1
    sequence = [1]
    while len(sequence) < 2 * period:
        feedback = (sequence[-1] & taps).bit_count() % 2
        sequence.append((2 * sequence[-1] + feedback) & period)
    jumps = int(states < period)
    # For any length, there is one place where inverting the feedback leads back by just that many states.
    start = next(k for k in range(period) if sequence[k + states] ^ jumps == sequence[k])
    first, last = sequence[start], sequence[start + states - 1]
    return {"ADDRESS_BITS": bits, "TAPS": taps, "FIRST": first, "LAST": last, "JUMPS": jumps}


@dataclass(frozen=True)
class Means:
    """One or two means in series: combs in RAM, as many integrators, and a scaler of shifts and adds.

    The sum starts at `bias`, and is cut to `guard_bits` below the output. Each of `factors` is then one stage:
    (6,) multiplies by 1 + 2^-6. A pair such as (11, -14) adds 2^-11 - 2^-14 of the word before the last stage, which
    a narrow adder works out meanwhile.
    """

    bits: int
    lengths: tuple[int, ...]  # the shortest first
    factors: tuple[tuple[int, ...], ...] = ()
    guard_bits: int = 0
    bias: int = 0

    @property
    def output_bits(self) -> int:
        return self.bits

    @property
    def _dropped_bits(self) -> int:
        return (math.prod(self.lengths) - 1).bit_length() - self.guard_bits

    def verilog(self) -> str:
        pipeline = Pipeline(self.bits)
        for number, length in enumerate(self.lengths):
            # One of the line's words is in a register.
            parameters = {"BITS": pipeline.bits, "SIGNED": int(number > 0)} | address_sequence(length - 1)
            pipeline.add_part("ram_comb", parameters, pipeline.word, pipeline.bits + 1, rst="rst")

        for number in range(1, len(self.lengths) + 1):
            is_last = number == len(self.lengths)
            # While a comb is left to undo, the sum may be negative.
            bits = self.bits + (math.prod(self.lengths[:number]) - 1).bit_length() + (not is_last)
            extended = f"{{{{{bits - pipeline.bits}{{{pipeline.word}[{pipeline.bits - 1}]}}}}, {pipeline.word}}}"
            parameters = {"BITS": bits, "START": self.bias if is_last else 0}
            pipeline.add_part("integrator", parameters, extended, bits, rst="rst")

        bits = self.bits + self.guard_bits
        word = f"{pipeline.word}[{pipeline.bits - 1}:{self._dropped_bits}]"
        earlier = word
        for shifts in self.factors:
            term = f"({word} >> {shifts[0]})"
            if len(shifts) == 2:
                term = f"term{pipeline.stage}"
                difference = f"({earlier} >> {shifts[0]}) - ({earlier} >> {-shifts[1]})"
                pipeline.write_register(term, difference, bits - shifts[0])
            pipeline.add_expression(f"{word} + {term}", bits)
            earlier, word = word, pipeline.word
        return pipeline.verilog(self.bits)

    def error_range(self) -> tuple[float, float]:
        """The sum is exact, so this tries the scaler on every word that can reach it."""
        divisor = math.prod(self.lengths)
        greatest_sum = (2**self.bits - 1) * divisor
        unit = 2**self._dropped_bits
        words = np.arange(self.bias // unit, (greatest_sum + self.bias) // unit + 1)
        least_sums = np.maximum(words * unit - self.bias, 0)
        greatest_sums = np.minimum((words + 1) * unit - 1 - self.bias, greatest_sum)

        earlier = words
        for shifts in self.factors:
            term = words >> shifts[0]
            if len(shifts) == 2:
                term = (earlier >> shifts[0]) - (earlier >> -shifts[1])
            earlier, words = words, words + term
        codes = words >> self.guard_bits
        return float((codes - greatest_sums / divisor).min()), float((codes - least_sums / divisor).max())


class Pruning(NamedTuple):
    dropped: tuple[int, ...]  # the low bits that are left out, by each stage after the first
    bias: int  # in the last stage's lowest bit


@dataclass(frozen=True)
class Cic:
    """Hogenauer's decimator: integrators that wrap, combs at the low rate, and low bits pruned from stage to stage.

    The last integrator is emptied after each result, which saves a comb. The output is the plain sum over
    2^`output_shift`, and `rate` is a power of two.
    """

    bits: int
    stages: int
    rate: int
    output_bits: int
    output_shift: int

    def verilog(self) -> str:
        pipeline = Pipeline(self.bits)
        full_bits = self.output_bits + self.output_shift
        for number, dropped in enumerate((0, *self._pruning.dropped), 1):
            bits = full_bits - dropped
            x = f"{pipeline.word}[{pipeline.bits - 1}:{pipeline.bits - bits}]" if number > 1 else pipeline.word
            if number < self.stages:
                pipeline.add_part("integrator", {"BITS": bits}, x, bits, rst="rst")
            elif number == self.stages:
                self._add_dumping_stage(pipeline, x, bits)
            else:
                bias = self._pruning.bias if number == 2 * self.stages - 1 else 0
                pipeline.add_part("short_comb", {"BITS": bits, "BIAS": bias}, x, bits, rst="rst")
        return pipeline.verilog(self.output_bits)

    def _add_dumping_stage(self, pipeline: Pipeline, x: str, bits: int) -> None:
        """Sample 0 is a block of its own: it both restarts the sum and ends it."""
        count_bits = self.rate.bit_length() - 1
        pipeline.write(f"reg [{count_bits - 1}:0] count;")
        pipeline.write("reg ends, restart;")
        pipeline.write(f"always @(posedge clk) if (rst | {pipeline.step}) begin")
        pipeline.write(f"  {{ends, count}} <= rst ? {self.rate} : count + {count_bits + 1}'d1;")
        pipeline.write("  restart <= rst | ends;")
        pipeline.write("end")
        pipeline.add_part("dumping_integrator", {"BITS": bits}, x, bits, restart="restart")
        pipeline.keep_only("ends")

    def error_range(self) -> tuple[float, float]:
        return self._error_range(self._pruning)

    def _error_range(self, pruning: Pruning) -> tuple[float, float]:
        """Each truncation reaches the output through a response that sums to 0, so its error goes both ways."""
        steps = np.diff(2 ** np.array([0, *pruning.dropped, self.output_shift]))
        either_way = steps[:-1] @ self._noise_gains / 2
        bias = pruning.bias << pruning.dropped[-1]
        code = 2**self.output_shift
        return float(bias - either_way - steps[-1]) / code, float(bias + either_way) / code

    @cached_property
    def _noise_gains(self) -> Array:
        """The 1-norm of the response from the input of each stage after the first."""
        window = np.ones(self.rate, np.int64)
        comb = np.r_[1, np.zeros(self.rate - 1, np.int64), -1]
        responses = [[window] * (self.stages - k) + [comb] * k for k in range(1, self.stages)]
        responses += [[comb] * k for k in range(self.stages - 1, 0, -1)]
        return np.array([abs(reduce(np.convolve, factors)).sum() for factors in responses])

    @cached_property
    def _pruning(self) -> Pruning:
        """The fewest bits in all that keep the error below one code. Each stage tries the few widths that could."""
        most = [max(0, self.output_shift - int(gain).bit_length() + 1) for gain in self._noise_gains]
        choices = itertools.product(*(range(max(0, bits - 4), bits + 1) for bits in most))
        rising = [dropped for dropped in choices if list(dropped) == sorted(dropped)]
        prunings = [Pruning(dropped, 2 ** (self.output_shift - dropped[-1]) // 2) for dropped in rising]
        prunings += [pruning._replace(bias=pruning.bias - 1) for pruning in prunings]
        good = [pruning for pruning in prunings if max(map(abs, self._error_range(pruning))) < 1]
        # A comb takes two logic cells for each bit.
        return max(good, key=lambda pruning: sum(pruning.dropped) + sum(pruning.dropped[self.stages - 1 :]))
