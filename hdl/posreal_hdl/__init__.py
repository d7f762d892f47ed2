"""Amaranth components and Verilog for a posreal design."""

from .filter import PositiveFilter
from .verilog import export, to_verilog

__all__ = ["PositiveFilter", "export", "to_verilog"]
