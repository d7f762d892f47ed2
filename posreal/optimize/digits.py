"""Coefficients as sums of few terms, and what each way of writing one costs in adder bits.

Costs depend on `units`: for each value, the size of a coefficient whose product would be just one bit wide.
"""

from __future__ import annotations

import numpy as np

from posreal.base.arrays import Array, Floats
from posreal.datapath.cost import MULTIPLIER_COST
from posreal.datapath.program import DSP_BITS
from posreal.datapath.request import Arithmetic

# No rounding is tried more than this many binary places below a value's leading bit.
MAX_BITS = 60
# The average distance between the digits of an arbitrary number. A multiplier takes any number as one digit.
SPACING = {"shift-add": 3.0, "add-only": 2.0, "multiply": 100.0}
# Beyond its own bits, a term costs a carry out and a share of the width that its truncation forces on the others.
TERM_OVERHEAD = 3.0
# In adder bits, so that the shorter of two factors wins where both take the same DSP blocks.
FACTOR_BIT_COST = 0.25

MANTISSA_BITS = 53
# Mask k selects the bits of an int64 whose position has bit k set.
_POSITION_MASKS = [sum(1 << position for position in range(63) if position >> k & 1) for k in range(6)]


def terms(value: float, arithmetic: Arithmetic) -> list[tuple[int, int]]:
    """(factor, exponent) pairs, largest first, such that value = sum(factor * 2^exponent). The value is not 0."""
    numerator, denominator = abs(value).as_integer_ratio()
    zeros = trailing_zeros(numerator)
    odd = numerator >> zeros
    exponent = zeros - trailing_zeros(denominator)
    if arithmetic == "multiply":
        digits = [(odd, 0)]
    elif arithmetic == "add-only":
        digits = [(1, place) for place in range(odd.bit_length()) if odd >> place & 1]
    else:
        digits = _signed_digits(odd)
    sign = 1 if value > 0 else -1
    return [(sign * digit, exponent + place) for digit, place in reversed(digits)]


def trailing_zeros(whole: int) -> int:
    lowest_bit = whole & -whole
    return lowest_bit.bit_length() - 1


def roundings(values: Floats, units: Floats, arithmetic: Arithmetic) -> tuple[Floats, Floats]:
    """For each value, its roundings to every binary place from `units` on, and their costs.

    Along the last axis come those toward zero and then those away from zero, each from the finest place up.
    """
    sizes = abs(values)
    finest = np.maximum(units / 2, sizes * 2.0**-MAX_BITS)
    quantum = 2.0 ** np.floor(np.log2(finest))[..., None]
    quanta = sizes[..., None] / quantum
    # The coarsest step is above every value, so that 0 is among the choices.
    leading_place = int(np.log2(quanta.max(initial=1)))
    steps = 2.0 ** np.arange(leading_place + 2)
    down = np.floor(quanta / steps) * steps
    up = np.ceil(quanta / steps) * steps
    choices = np.concatenate([down, up], axis=-1) * quantum
    signs = np.where(values < 0, -1, 1)[..., None]
    return signs * choices, cost(choices, units[..., None], arithmetic)


def cost(values: Floats, units: Floats, arithmetic: Arithmetic) -> Floats:
    """The adder bits that multiplying by each value takes, exactly as it stands."""
    mantissas, exponents = _split(values)
    # The bits of the leading term.
    width = np.maximum(exponents - np.log2(units), 0)
    if arithmetic == "multiply":
        return _multiplier_cost(mantissas, width)

    digits = _digit_mask(mantissas, arithmetic)
    count = np.bitwise_count(digits).astype(float)
    # Each term is as much narrower than `width` as its digit is below the mantissa's top bit.
    sum_of_positions = sum(np.bitwise_count(digits & mask) * 2.0**k for k, mask in enumerate(_POSITION_MASKS))
    term_bits = sum_of_positions + count * (width - (MANTISSA_BITS - 1))
    return np.asarray(np.maximum(term_bits, 0) + count * TERM_OVERHEAD)


def expected_terms(values: Floats, units: Floats, arithmetic: Arithmetic) -> Floats:
    """How many terms each value will take once it is rounded."""
    typical = _typical_terms(_width(values, units), arithmetic)
    return np.asarray(np.minimum(typical, _digit_count(values, arithmetic)))


def typical_cost(values: Floats, units: Floats, arithmetic: Arithmetic) -> Floats:
    """What a value of this size costs on average, once it is rounded."""
    width = _width(values, units)
    # The leading term has the whole width, and the others have half of it on average.
    adder_bits = _typical_terms(width, arithmetic) * (width / 2 + TERM_OVERHEAD) + width / 2
    if arithmetic == "multiply":
        return np.asarray(adder_bits + MULTIPLIER_COST * np.ceil(width / DSP_BITS))
    return np.asarray(adder_bits)


def expected_cost(values: Floats, units: Floats, arithmetic: Arithmetic) -> Floats:
    """The typical cost, unless the value is short as it stands."""
    is_short = _digit_count(values, arithmetic) <= _typical_terms(_width(values, units), arithmetic)
    return np.where(is_short, cost(values, units, arithmetic), typical_cost(values, units, arithmetic))


def _signed_digits(whole: int) -> list[tuple[int, int]]:
    """The fewest (digit, place) pairs with digits of 1 and -1 that make up `whole`, lowest first."""
    digits: list[tuple[int, int]] = []
    place = 0
    while whole:
        if whole & 1:
            # The digit that leaves a multiple of 4, so that the next place needs none.
            digit = 1 if whole % 4 == 1 else -1
            whole -= digit
            if digits and digits[-1] == (-digit, place - 2):
                # 4 - 1 is 2 + 1, which is narrower and needs no subtraction.
                digits[-1] = (digit, place - 2)
                digits.append((digit, place - 1))
            else:
                digits.append((digit, place))
        whole >>= 1
        place += 1
    return digits


def _split(values: Floats) -> tuple[Array, Array]:
    """Whole mantissas m and exponents e, such that |value| = m * 2^(e - MANTISSA_BITS)."""
    fractions, exponents = np.frexp(abs(values))
    return np.ldexp(fractions, MANTISSA_BITS).astype(np.int64), exponents


def _multiplier_cost(mantissas: Array, width: Floats) -> Floats:
    lowest_bits = mantissas & -mantissas
    factor_bits = MANTISSA_BITS - np.bitwise_count(lowest_bits - 1).astype(float)
    # A power of two is only a shift.
    blocks = np.where(factor_bits > 1, np.ceil(factor_bits / DSP_BITS), 0)
    total = width + TERM_OVERHEAD + MULTIPLIER_COST * blocks + FACTOR_BIT_COST * factor_bits
    return np.where(mantissas > 0, total, 0)


def _digit_mask(mantissas: Array, arithmetic: Arithmetic) -> Array:
    """A bit for each digit that is not 0."""
    if arithmetic == "shift-add":
        # m = (3m - m) / 2, and subtracting bit by bit without borrows gives the fewest signed digits.
        return np.asarray((3 * mantissas ^ mantissas) >> 1)
    return mantissas


def _digit_count(values: Floats, arithmetic: Arithmetic) -> Floats:
    mantissas, _ = _split(values)
    return np.asarray(np.bitwise_count(_digit_mask(mantissas, arithmetic)), float)


def _width(values: Floats, units: Floats) -> Floats:
    """The bits of each value's product."""
    return np.asarray(np.log2(np.maximum(abs(values) / units, 1)))


def _typical_terms(width: Floats, arithmetic: Arithmetic) -> Floats:
    return 1 + width / SPACING[arithmetic]
