"""Attributes for synthesis tools, spelled as AMD's guides UG901 and UG994 have them."""

from __future__ import annotations

import re
from collections.abc import Sequence

# Yosys takes any value, and Vivado only this one.
KEEP = {"keep": "true"}

STREAM_PORT = re.compile(r"(\w+)_(tdata|tvalid|tready|tlast)")


def with_interfaces(verilog: str, ports: Sequence[str]) -> str:
    """Adds the attributes by which Vivado's block designer finds the streams, their clock and the reset's polarity."""
    for port, attributes in _interfaces(ports).items():
        lines = "".join(f'  (* X_INTERFACE_{key} = "{value}" *)\n' for key, value in attributes.items())
        verilog = re.sub(rf"(?m)^(?=  (input|output) .*\b{port};)", lines, verilog, count=1)
    return verilog


def _interfaces(ports: Sequence[str]) -> dict[str, dict[str, str]]:
    members = {found[0]: (found[1], found[2]) for found in map(STREAM_PORT.fullmatch, ports) if found}
    streams = ":".join(dict.fromkeys(stream for stream, _ in members.values()))
    interfaces = {
        "clk": {
            "INFO": "xilinx.com:signal:clock:1.0 clk CLK",
            "PARAMETER": f"ASSOCIATED_BUSIF {streams}, ASSOCIATED_RESET rst",
        },
        "rst": {"INFO": "xilinx.com:signal:reset:1.0 rst RST", "PARAMETER": "POLARITY ACTIVE_HIGH"},
    }
    for port, (stream, member) in members.items():
        interfaces[port] = {"INFO": f"xilinx.com:interface:axis:1.0 {stream} {member.upper()}"}
    return interfaces
