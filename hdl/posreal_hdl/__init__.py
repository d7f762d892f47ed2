"""Amaranth components and Verilog for a posreal design."""

from .filter import PositiveFilter
from .verilog import to_verilog

__all__ = ["PositiveFilter", "to_verilog"]
