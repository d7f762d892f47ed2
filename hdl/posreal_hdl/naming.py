"""Readable names for the wires that Amaranth and Yosys put between the named signals. Only names change."""

from __future__ import annotations

import itertools
import re

# How Amaranth and Yosys write a wire that has no name.
NUMBERED = r"(?:\\\$\d+ |\\\$auto\$\S+ |\b_\d+_\b)"
SUFFIX = re.compile(r"_(next|term|wide|when|word)\d*$")


def with_plain_names(verilog: str) -> str:
    verilog = re.sub(r"\\\$auto\$verilog_backend\S* ", "simulation_start", verilog)
    # Where a memory's port is a signal of ours under another name, let the logic use our name.
    for ours, port in re.findall(r"assign ([a-z]\w*) = (\w+_port_\w+);", verilog):
        if "_port_" not in ours:
            verilog = _swapped(verilog, ours, port)
    names = _names(verilog)
    return re.sub(NUMBERED, lambda found: names[found[0]], verilog)


def _swapped(verilog: str, a: str, b: str) -> str:
    return re.sub(rf"\b({a}|{b})\b", lambda found: b if found[0] == a else a, verilog)


def _names(verilog: str) -> dict[str, str]:
    """Each numbered wire is named after a signal that it feeds."""
    taken = set(re.findall(r"\w+", verilog))
    names: dict[str, str] = {}

    def name(wire: str, after: str, role: str) -> None:
        after = names.get(after, after)
        if wire in names or re.fullmatch(NUMBERED, after):
            return
        stem = f"{SUFFIX.sub('', after)}_{role}"
        candidates = (f"{stem}{number or ''}" for number in itertools.count())
        names[wire] = next(candidate for candidate in candidates if candidate not in taken)
        taken.add(names[wire])

    # The clearest roles first: a memory's word, a register's next value, a condition.
    for wire, memory in re.findall(rf"({NUMBERED}) <= (\w+)\[", verilog):
        name(wire, memory, "word")
    for register, wire in re.findall(rf"(\w+) <= ({NUMBERED})", verilog):
        name(wire, register, "next")
    for wire, target in re.findall(rf"if \(({NUMBERED})\) begin\s+(\w+|{NUMBERED})", verilog):
        name(wire, target, "when")
    # Then a sum before it is cut to its width, and last the terms of anything that has a name.
    assignments = re.findall(rf"({NUMBERED}|\w+)(?:\[[\d:]+\])? += (.*);", verilog)
    for target, value in assignments:
        if cut := re.fullmatch(rf"({NUMBERED})\[\d+:0\]", value):
            name(cut[1], target, "wide")
    for target, value in reversed(assignments):
        for wire in re.findall(NUMBERED, value):
            name(wire, target, "term")
    for wire in re.findall(NUMBERED, verilog):
        name(wire, "control", "term")
    return names
