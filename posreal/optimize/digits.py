"""Coefficients as sums of few terms, and what each way of writing one costs in adder bits."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np

from posreal.base.arrays import Array, Floats

Arithmetic = Literal["shift-add", "add-only", "multiply"]
ARITHMETICS: tuple[Arithmetic, ...] = get_args(Arithmetic)

MAX_BITS = 60
# The average distance between the digits of an arbitrary number.
SPACING = {"shift-add": 3.0, "add-only": 2.0, "multiply": 100.0}
# Beyond its own bits, a term costs a carry out and a share of the width that its truncation forces on the others.
TERM_OVERHEAD = 3.0
# In adder bits, so that the optimizer avoids a multiplier, and a second or third DSP block for it.
MULTIPLIER_COST = 60.0
DSP_BITS = 16
_POSITION_MASKS = [sum(1 << bit for bit in range(63) if bit >> k & 1) for k in range(6)]


def terms(value: float, arithmetic: Arithmetic) -> list[tuple[int, int]]:
    """(factor, exponent) pairs, largest first, such that value = sum(factor * 2^exponent)."""
    whole, denominator = abs(value).as_integer_ratio()
    zeros = (whole & -whole).bit_length() - 1
    whole, exponent, sign = whole >> zeros, zeros + 1 - denominator.bit_length(), 1 if value > 0 else -1
    if arithmetic == "multiply":
        return [(sign * whole, exponent)]
    found: list[tuple[int, int]] = []
    while whole:
        if whole & 1:
            digit = 2 - whole % 4 if arithmetic == "shift-add" else 1
            whole -= digit
            if arithmetic == "shift-add" and found and found[-1] == (-digit * sign, exponent - 2):
                # 4 - 1 is 2 + 1, which is narrower and needs no subtraction.
                found[-1:] = [(digit * sign, exponent - 2), (digit * sign, exponent - 1)]
            else:
                found.append((digit * sign, exponent))
        whole, exponent = whole >> 1, exponent + 1
    return found[::-1]


def roundings(values: Floats, units: Floats, arithmetic: Arithmetic) -> tuple[Floats, Floats]:
    """For each value, its roundings down and up to every binary place from `units` on, and their costs.

    A value of `units` makes a term of one bit.
    """
    size = abs(values)
    quantum = 2.0 ** np.floor(np.log2(np.maximum(units / 2, size * 2.0**-MAX_BITS)))[..., None]
    places = 2.0 ** np.arange(int(np.log2((size[..., None] / quantum).max(initial=1))) + 2)
    scaled = size[..., None] / quantum / places
    choices = np.concatenate([np.floor(scaled) * places, np.ceil(scaled) * places], axis=-1) * quantum
    return np.where(values < 0, -1, 1)[..., None] * choices, cost(choices, units[..., None], arithmetic)


def cost(values: Floats, units: Floats, arithmetic: Arithmetic) -> Floats:
    """The adder bits that multiplying by each value takes, where a value of `units` makes a term of one bit."""
    mantissa, exponent = np.frexp(abs(values))
    whole = np.ldexp(mantissa, 53).astype(np.int64)
    width = np.maximum(exponent - np.log2(units), 0)
    if arithmetic == "multiply":
        bits = 53 - np.bitwise_count((whole & -whole) - 1).astype(float)
        blocks = np.ceil(bits / DSP_BITS) * (bits > 1)
        return np.asarray((width + TERM_OVERHEAD + MULTIPLIER_COST * blocks + bits / 4) * (whole > 0))
    digits = (3 * whole ^ whole) >> 1 if arithmetic == "shift-add" else whole
    count = np.bitwise_count(digits).astype(float)
    positions = sum(np.bitwise_count(digits & mask) * 2.0**k for k, mask in enumerate(_POSITION_MASKS))
    return np.asarray(np.maximum(positions + count * (width - 52), 0) + count * TERM_OVERHEAD)


def expected_terms(values: Floats, units: Floats, arithmetic: Arithmetic) -> Floats:
    """How many terms each value will take once it is rounded."""
    width = np.log2(np.maximum(abs(values) / units, 1))
    return np.asarray(np.minimum(1 + width / SPACING[arithmetic], _digit_count(values, arithmetic)))


def typical_cost(values: Floats, units: Floats, arithmetic: Arithmetic) -> Floats:
    """What a value of this size costs on average, once it is rounded."""
    width = np.log2(np.maximum(abs(values) / units, 1))
    blocks = np.ceil(width / DSP_BITS) * (arithmetic == "multiply")
    return np.asarray(
        (1 + width / SPACING[arithmetic]) * (width / 2 + TERM_OVERHEAD) + width / 2 + MULTIPLIER_COST * blocks
    )


def expected_cost(values: Floats, units: Floats, arithmetic: Arithmetic) -> Floats:
    """The typical cost, unless the value is short as it stands."""
    short = _digit_count(values, arithmetic) <= 1 + np.log2(np.maximum(abs(values) / units, 1)) / SPACING[arithmetic]
    return np.where(short, cost(values, units, arithmetic), typical_cost(values, units, arithmetic))


def _digit_count(values: Floats, arithmetic: Arithmetic) -> Array:
    whole = np.ldexp(np.frexp(abs(values))[0], 53).astype(np.int64)
    return np.asarray(np.bitwise_count(3 * whole ^ whole if arithmetic == "shift-add" else whole), float)
