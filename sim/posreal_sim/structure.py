"""What the solver takes for granted of a core's Verilog: its ports, its one clock, and the sizes of its memories."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from amaranth import Shape
from amaranth.lib.wiring import Flow

from posreal.base.errors import CheckError
from posreal.datapath.design import Design
from posreal_hdl.axi import AxiFilter

# Yosys's cells that hold a value without waiting for a clock's edge, or that drive nothing at times.
UNCLOCKED_CELLS = re.compile(r"\$(adff|aldff|dffsr|a?dlatch|sr$|ff$|tribuf)")
# With any of these, a simulator or another synthesizer may read other logic than Yosys does.
DIRECTIVE_IN_A_COMMENT = re.compile(r"(//|/\*)\s*(synopsys|synthesis|pragma)\s")
AMBIGUOUS_CODE = {
    "a macro": re.compile(r"`(?!timescale|default_nettype)"),
    "a delay or a parameter list": re.compile("#"),
    "a list of events other than * and posedge clk": re.compile(r"@(?!\s*(\*|\(\s*\*\s*\)|\(\s*posedge\s+clk\s*\)))"),
}


def check_text(verilog: str) -> None:
    code = re.sub(r"(?s)//[^\n]*|/\*.*?\*/", _comment_or_directive, verilog)
    if DIRECTIVE_IN_A_COMMENT.search(code):
        raise _refusal("it has a directive in a comment, which tools read in different ways")
    for what, pattern in AMBIGUOUS_CODE.items():
        if pattern.search(code):
            raise _refusal(f"it has {what}, and the proof covers only logic on the rising edge of clk")


def _comment_or_directive(comment: re.Match[str]) -> str:
    return comment[0] if DIRECTIVE_IN_A_COMMENT.match(comment[0]) else " "


def check_netlist(module: Mapping[str, Any], design: Design, depths: Mapping[str, int]) -> None:
    """`module` is the flattened core, as Yosys writes it in JSON. `depths` has the words that each RAM must have."""
    _check_ports(module["ports"], design)
    clock = module["ports"]["clk"]["bits"]
    memories = {}
    for name, cell in module["cells"].items():
        kind, wires, parameters = cell["type"], cell["connections"], cell["parameters"]
        if not kind.startswith("$") or UNCLOCKED_CELLS.match(kind):
            raise _refusal(f"it has a cell of the kind {kind}, which is neither logic nor a register on clk")
        for prefix in ("", "WR_"):
            clocks = wires.get(f"{prefix}CLK", [])
            if clocks and (clocks != clock * len(clocks) or "0" in parameters[f"{prefix}CLK_POLARITY"][-len(clocks) :]):
                raise _refusal("a register or a memory is not clocked by the rising edge of clk")
        if "SIZE" in parameters:
            memories[name] = int(parameters["OFFSET"], 2), int(parameters["SIZE"], 2)
    for name, depth in depths.items():
        if memories.get(name) != (0, depth):
            raise _refusal(f"it has no memory {name} with the addresses 0 to {depth - 1}")


def _check_ports(ports: Mapping[str, Any], design: Design) -> None:
    wanted = {"clk": ("input", 1), "rst": ("input", 1)}
    for name, member in AxiFilter.signature_for(design).members.items():
        wanted[name] = "input" if member.flow is Flow.In else "output", Shape.cast(member.shape).width
    found = {name: (port["direction"], len(port["bits"])) for name, port in ports.items()}
    for name in sorted(wanted.keys() | found.keys()):
        if wanted.get(name) != found.get(name):
            raise _refusal(f"its port {name} is not as design.json says")


def _refusal(cause: str) -> CheckError:
    return CheckError(f"the proof fails on the Verilog: {cause}")
