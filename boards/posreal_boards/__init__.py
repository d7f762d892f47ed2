"""Bitstreams for FPGA boards, and the serial link to a programmed one."""

from .link import verify_board
from .synth import synthesize

__all__ = ["synthesize", "verify_board"]
