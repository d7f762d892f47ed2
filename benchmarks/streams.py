"""Print the tables of docs/benchmarks.md on channels and on several samples a clock.

Run it as `.venv/bin/python benchmarks/streams.py [channels] [lifting]`.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from unittest import mock

import numpy as np
from hardware import PARALLEL_FILTERS, Placed, place_wrapped, print_head, print_row

import posreal
import posreal_hdl
from posreal.optimize import lifting

SMOOTHER = {"sos": PARALLEL_FILTERS["One-pole smoother"][0]}, {"input": "u16"}
GAMMA = {"sos": PARALLEL_FILTERS["Gamma, order 4"][0]}, {"input": "u16"}
BUTTERWORTH = {"sos": PARALLEL_FILTERS["Butterworth, order 2"][0]}, {"input": "s16", "state": "any"}
MEAN = {"b": [1] * 256, "a": [256]}, {"input": "u16"}
CIC = {"b": (np.poly1d(np.ones(64)) ** 3).coeffs, "a": [64**3]}, {"input": "u16", "state": "any", "decimate": 64}

# By name: the filter with its options, and the numbers to try.
CHANNEL_ROWS = {
    "Gamma, order 4": (GAMMA, (1, 2, 4, 8, 32, 256, 1024)),
    "Butterworth, order 2, `--state any`": (BUTTERWORTH, (1, 2, 32, 1024)),
}
LIFTED_ROWS = {
    "One-pole smoother": (SMOOTHER, (1, 2, 4, 8, 16)),
    "Butterworth, order 2, `--state any`": (BUTTERWORTH, (1, 2, 4, 8)),
    "Mean of 256": (MEAN, (1, 4, 16)),
    "CIC, 3 stages of 64, decimating by 64, `--state any`": (CIC, (1, 4, 16)),
}
JOBS = 2

# Every port passes through a register. The buses may be wider than the chip has pins, so each input lane takes its word
# from the one before it, and each output lane is added modulo 2 into the next.
WRAPPER = """
module wrapper(input clk, input [{input_lane} + 2:0] pins_in, output [{output_lane} + 2:0] pins_out);
  reg rst, in_valid, out_ready;
  reg [{input_bus} - 1:0] in_data;
  reg [{output_bus} - 1:0] folded;
  reg [2:0] flags;
  wire in_ready, out_valid, out_last;
  wire [{output_bus} - 1:0] out_data;
  core core(.clk(clk), .rst(rst), .s_axis_tdata(in_data), .s_axis_tvalid(in_valid), .s_axis_tready(in_ready),
            .m_axis_tdata(out_data), .m_axis_tvalid(out_valid), .m_axis_tready(out_ready){last});
  assign pins_out = {{flags, folded[{output_lane} - 1:0]}};
  always @(posedge clk) begin
    {{rst, in_valid, out_ready}} <= pins_in[{input_lane} +: 3];
    in_data <= (in_data ^ {{{input_bus}{{rst}}}}) << {input_lane} | pins_in[{input_lane} - 1:0];
    folded <= out_data ^ folded >> {output_lane};
    flags <= {{in_ready, out_valid, out_last}};
  end
endmodule
"""


def place(design: posreal.Design) -> Placed:
    input, output = design.beats.input, design.beats.output
    wrapper = WRAPPER.format(
        input_lane=input.lane_bits,
        input_bus=input.bus_bits,
        output_lane=output.lane_bits,
        output_bus=output.bus_bits,
        last=", .m_axis_tlast(out_last)" if design.channels > 1 else "",
    )
    return place_wrapped(posreal_hdl.to_verilog(design, name="core") + wrapper)


def densely_lifted(keys: Any, **options: Any) -> posreal.Design:
    """By the same optimizer, held to one group: each output takes every earlier sample of its beat."""
    with mock.patch.object(lifting, "LEAST_GROUP", options["samples_per_clock"]):
        return posreal.build(keys, **options)


def print_channels_table() -> None:
    print_head("Filter", "N", "Logic cells", "RAM", "MHz", "MS/s a channel", "N separate cores, logic cells")
    for name, ((keys, options), counts) in CHANNEL_ROWS.items():
        with ThreadPoolExecutor(JOBS) as pool:
            placed = list(pool.map(place, [posreal.build(keys, channels=count, **options) for count in counts]))
        for count, (cells, rams, mhz) in zip(counts, placed, strict=True):
            print_row([name if count == 1 else "", count, cells, rams, mhz, f"{mhz / count:.3g}", count * placed[0][0]])


def print_lifting_table() -> None:
    print_head("Filter", "P", "Logic cells", "RAM", "MHz", "MS/s", "Dense lifting, logic cells")
    for name, ((keys, options), widths) in LIFTED_ROWS.items():
        has_feedback = "sos" in keys
        for width in widths:
            designs = [posreal.build(keys, samples_per_clock=width, **options)]
            if has_feedback and width > lifting.LEAST_GROUP:
                designs.append(densely_lifted(keys, samples_per_clock=width, **options))
            with ThreadPoolExecutor(JOBS) as pool:
                (cells, rams, mhz), *dense = pool.map(place, designs)
            beside = "".join(map(in_words, dense))
            print_row([name if width == 1 else "", width, cells, rams, mhz, width * mhz, beside])


def in_words(placed: Placed) -> str:
    return f"{placed.logic_cells} at {placed.mhz} MHz" if placed.mhz else f"{placed.logic_cells}, too many to place"


TABLES = {"channels": print_channels_table, "lifting": print_lifting_table}

if __name__ == "__main__":
    for table in sys.argv[1:] or TABLES:
        TABLES[table]()
