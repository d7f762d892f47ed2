"""The formats of a core's input and output."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from posreal.base.errors import InputError

MAX_INPUT_BITS = 32
MAX_OUTPUT_BITS = 62
# A power-of-two lsb is preferred while the output still fills this part of its codes.
LEAST_FILL = 2 / 3


@dataclass(frozen=True)
class Port:
    """`lanes` integer codes of `bits` bits, each worth `lsb`."""

    lanes: int
    bits: int
    signed: bool
    lsb: float = 1.0

    def __post_init__(self) -> None:
        if not (self.lanes >= 1 and 1 <= self.bits <= MAX_OUTPUT_BITS and 0 < self.lsb < math.inf):
            raise InputError(f"{self!r} is not a usable port")

    def __str__(self) -> str:
        return f"{'s' if self.signed else 'u'}{self.bits}"

    @property
    def low(self) -> int:
        return -(1 << self.bits - 1) if self.signed else 0

    @property
    def high(self) -> int:
        return self.low + (1 << self.bits) - 1

    @property
    def lane_bits(self) -> int:
        """The width of a lane on the bus, where it is padded to whole bytes."""
        return -(-self.bits // 8) * 8

    @property
    def bus_bits(self) -> int:
        return self.lanes * self.lane_bits


def input_port(text: str, lanes: int) -> Port:
    found = re.fullmatch(r"([us])(\d{1,3})", str(text).lower(), re.ASCII)
    if not found or not 1 <= int(found[2]) <= MAX_INPUT_BITS:
        raise InputError(f"the input format {text!r:.20} is not uN or sN with N from 1 to {MAX_INPUT_BITS}; try u16")
    return Port(lanes, int(found[2]), found[1] == "s")


def bits_for(low: float, high: float, signed: bool) -> int:
    """The width that holds every integer from `low` to `high`."""
    top = max(math.floor(high), -math.ceil(low) - 1 if signed else 0, 0)
    return max(1, top.bit_length() + signed)


def default_lsb(low: float, high: float, signed: bool, input_bits: int) -> float:
    """1, or the largest smaller power of two that makes the output as wide as the input."""
    lsb = 1.0
    # One bit is wide enough for any lsb, even one at which every output rounds to 0.
    while (low or high) and (
        bits_for(low / lsb - 0.5, high / lsb + 0.5, signed) < input_bits or max(high, -low) < lsb / 2
    ):
        lsb /= 2
    return lsb


def fitting_lsb(low: float, high: float, port: Port, error: float) -> float:
    """The lsb at which outputs from `low` to `high`, off by up to `error` codes, fit `port`."""
    above, below = port.high + 1 - error, 1 - port.low - error
    least = max(high / above, -low / below if port.signed else 0) * (1 + 2**-50)
    if not least:
        return 1.0
    power = 2.0 ** math.ceil(math.log2(least))
    return power if least >= LEAST_FILL * power else least
