"""Memories in the forms that Yosys infers as block RAM."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Value
from amaranth.lib.memory import Memory

from posreal.datapath.ram import LEAST_BLOCK_ROM_DEPTH


def named_port(port: Any, name: str) -> Any:
    for member in ("addr", "data", "en"):
        getattr(port, member).name = f"{name}_port_{member}"
    return port


def rom(m: Module, name: str, bits: int, content: list[int], address: Value) -> Value:
    """content[address], one clock later."""
    attrs = {"rom_style": "block"} if len(content) >= LEAST_BLOCK_ROM_DEPTH else {}
    memory = Memory(shape=bits, depth=len(content), init=content, attrs=attrs)
    m.submodules[name] = memory
    port = named_port(memory.read_port(), name)
    m.d.comb += port.addr.eq(address)
    return port.data
