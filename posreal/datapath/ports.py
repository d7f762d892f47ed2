"""The formats of a core's input and output."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from posreal.base.errors import InputError
from posreal.base.tolerances import EPSILON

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
        has_codes = self.lanes >= 1 and 1 <= self.bits <= MAX_OUTPUT_BITS
        if not (has_codes and 0 < self.lsb < math.inf):
            raise InputError(f"{self!r} is not a usable port")

    def __str__(self) -> str:
        return f"{'s' if self.signed else 'u'}{self.bits}"

    @property
    def low(self) -> int:
        """The least code."""
        return -(1 << self.bits - 1) if self.signed else 0

    @property
    def high(self) -> int:
        """The greatest code."""
        return self.low + (1 << self.bits) - 1

    @property
    def magnitude(self) -> int:
        """How far from 0 a code can be."""
        return max(self.high, -self.low)

    @property
    def lane_bits(self) -> int:
        """The width of a lane on the bus, where it is padded to whole bytes."""
        return math.ceil(self.bits / 8) * 8

    @property
    def bus_bits(self) -> int:
        return self.lanes * self.lane_bits


def input_port(text: str, lanes: int) -> Port:
    return _port(text, lanes, "the input format", MAX_INPUT_BITS)


def output_port(text: str, lanes: int) -> Port:
    return _port(text, lanes, "--output-format", MAX_OUTPUT_BITS)


def _port(text: str, lanes: int, subject: str, most_bits: int) -> Port:
    found = re.fullmatch(r"([us])(\d{1,3})", str(text).lower(), re.ASCII)
    if not found or not 1 <= int(found[2]) <= most_bits:
        raise InputError(f"{subject} {text!r:.20} is not uN or sN with N from 1 to {most_bits}; try u16")
    return Port(lanes, int(found[2]), found[1] == "s")


def bits_for(low: float, high: float, signed: bool) -> int:
    """The width that holds every integer from `low` to `high`."""
    top = max(math.floor(high), 0)
    if signed:
        top = max(top, -math.ceil(low) - 1)
        return top.bit_length() + 1
    return max(1, top.bit_length())


def default_lsb(low: float, high: float, signed: bool, input_bits: int) -> float:
    """1, or the largest smaller power of two that makes the output as wide as the input."""
    lsb = 1.0
    if low == high == 0:
        return lsb
    while True:
        is_wide_enough = bits_for(low / lsb - 0.5, high / lsb + 0.5, signed) >= input_bits
        # One bit is wide enough for any lsb, even one at which every output rounds to 0.
        shows_a_signal = max(high, -low) >= lsb / 2
        if is_wide_enough and shows_a_signal:
            return lsb
        lsb /= 2


def fitting_lsb(low: float, high: float, port: Port, error: float) -> float:
    """The lsb at which outputs from `low` to `high`, off by up to `error` codes, fit `port`."""
    least = high / (port.high + 1 - error)
    if port.signed:
        least = max(least, -low / (1 - port.low - error))
    if least <= 0:
        return 1.0
    least *= 1 + 8 * EPSILON  # so that rounding cannot leave it just too small
    power = 2.0 ** math.ceil(math.log2(least))
    return power if least >= LEAST_FILL * power else least
