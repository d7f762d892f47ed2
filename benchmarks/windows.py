"""Print the table of windows and CIC decimators in docs/benchmarks.md: posreal beside direct Verilog.

Run it as `.venv/bin/python benchmarks/windows.py`. It needs Icarus Verilog.
"""

import subprocess
import tempfile
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np
from hardware import place, print_head, print_row
from peers import Cic, Means

import posreal
import posreal_hdl
from posreal.base.arrays import Array

LEVELS = 24  # steady inputs, whose sums sweep the scaler's range
NOISE_SAMPLES = 20_000


class Row(NamedTuple):
    """The filter is the sums of these `lengths` in series, over `divisor`."""

    input_bits: int
    lengths: tuple[int, ...]
    divisor: int
    decimate: int
    peer: Means | Cic

    @property
    def taps(self) -> Array:
        return reduce(np.convolve, [np.ones(length, np.int64) for length in self.lengths])


ROWS = {
    "Mean of 256": Row(16, (256,), 256, 1, Means(16, (256,), bias=128)),
    "Mean of 1000": Row(16, (1000,), 1000, 1, Means(16, (1000,), ((6,), (7,), (11, -14)), guard_bits=3, bias=830)),
    "Trapezoid, 128 by 200": Row(
        14, (128, 200), 128 * 200, 1, Means(14, (128, 200), ((3,), (4,), (4,), (7,)), guard_bits=4, bias=25088)
    ),
    "CIC, 3 stages of 64, decimating by 64": Row(16, (64,) * 3, 2**18, 64, Cic(16, 3, 64, 16, output_shift=18)),
    "Sinc^4, decimating by 64, to 16 bits": Row(1, (64,) * 4, 2**9, 64, Cic(1, 4, 64, 16, output_shift=9)),
}

# First comes noise, for one clock of reset to clear. Both streams stall at random throughout.
BENCH = """
module bench;
  reg clk = 0, rst = 1, in_valid = 0, out_ready = 0, counts = 0;
  reg [15:0] samples [0:{count} - 1];
  reg [15:0] noise = 0;
  integer taken = 0, clocks = 0, idle = 0;
  wire in_ready, out_valid;
  wire [15:0] out_data;
  core core(.clk(clk), .rst(rst), .s_axis_tdata(counts ? samples[taken] : noise), .s_axis_tvalid(in_valid),
            .s_axis_tready(in_ready), .m_axis_tdata(out_data), .m_axis_tvalid(out_valid), .m_axis_tready(out_ready));
  wire takes = counts & ~rst & in_valid & in_ready;
  initial $readmemh("samples.hex", samples);
  always #1 clk = ~clk;
  always @(posedge clk) begin
    clocks <= clocks + 1;
    rst <= clocks == 3000;
    counts <= clocks >= 3000;
    noise <= $random & {high};
    taken <= taken + takes;
    if (~in_valid | in_ready) in_valid <= $random % 4 != 0 && taken + takes < {count};
    out_ready <= $random % 4 != 0;
    if (counts & ~rst & out_valid & out_ready) $display("%0d", out_data);
    if (taken == {count}) idle <= idle + 1;
    if (idle == 200) $finish(0);
  end
endmodule
"""


def stimulus(row: Row) -> Array:
    """Both steps, steady levels, and noise."""
    high = 2**row.input_bits - 1
    random = np.random.default_rng(0)
    levels = np.r_[high, 0, random.integers(0, high + 1, LEVELS)]
    return np.r_[levels.repeat(len(row.taps) + row.decimate), random.integers(0, high + 1, NOISE_SAMPLES)]


def simulate(source: str, samples: Array) -> Array:
    """The output codes of the Verilog module `core`."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "all.v").write_text(source + BENCH.format(count=len(samples), high=samples.max()))
        np.savetxt(Path(folder, "samples.hex"), samples, "%x")
        subprocess.run(["iverilog", "-s", "bench", "all.v"], cwd=folder, check=True, capture_output=True)
        printed = subprocess.run(["vvp", "a.out"], cwd=folder, check=True, capture_output=True, text=True).stdout
    return np.array(printed.split(), np.int64)


def worst_error(row: Row, source: str) -> float:
    samples = stimulus(row)
    exact = np.convolve(samples, row.taps)[: len(samples) : row.decimate] / row.divisor
    return float(abs(simulate(source, samples) - exact).max())


def rival_cores(row: Row) -> Iterator[tuple[str, str, float]]:
    """Of posreal's cores and their peer: the kind, the Verilog, and the bound on its error for every input."""
    keys = {"b": row.taps.tolist(), "a": [row.divisor]}
    kinds = {"posreal": "positive"}
    if isinstance(row.peer, Cic):
        kinds["posreal, `--state any`"] = "any"
    for kind, state in kinds.items():
        design = posreal.build(keys, input=f"u{row.input_bits}", decimate=row.decimate, state=state)
        assert (design.output.bits, design.output.lsb) == (row.peer.output_bits, 1), "the two outputs differ"
        yield kind, posreal_hdl.to_verilog(design, name="core"), design.error_bound
    yield "direct Verilog", row.peer.verilog(), max(map(abs, row.peer.error_range()))


def print_windows_table() -> None:
    print_head("Filter and input", "Core", "Logic cells", "RAM", "MHz", "Worst error, LSB")
    for name, row in ROWS.items():
        label = f"{name}, u{row.input_bits}"
        for kind, source, bound in rival_cores(row):
            error = worst_error(row, source)
            assert error <= bound < 1, f"{name}, {kind}: off by {error}, with a bound of {bound}"
            print_row([label, kind, *place(source, row.peer.output_bits), f"{error:.2f}"])
            label = ""  # only a filter's first row names it


if __name__ == "__main__":
    print_windows_table()
