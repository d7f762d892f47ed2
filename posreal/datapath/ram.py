"""Which memories go into block RAM, and how many blocks they take."""

from __future__ import annotations

import math

# The shapes of an iCE40's block: (words, bits).
RAM_SHAPES = ((256, 16), (512, 8), (1024, 4), (2048, 2))
# A line with fewer words, or fewer bits in all, stays in registers.
LEAST_RAM_LENGTH = 8
LEAST_RAM_BITS = 160
# With fewer words, a serial core's states are left to registers, and a table takes fewer logic cells as logic.
LEAST_BLOCK_RAM_DEPTH = 3
LEAST_BLOCK_ROM_DEPTH = 17


def is_in_ram(length: int, bits: int) -> bool:
    """Whether a delay line of this size goes into block RAM."""
    return length >= LEAST_RAM_LENGTH and length * bits >= LEAST_RAM_BITS


def ram_blocks(words: int, bits: int) -> int:
    return min(math.ceil(words / depth) * math.ceil(bits / width) for depth, width in RAM_SHAPES)
