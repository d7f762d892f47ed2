"""The parameters of a named filter, as exact numbers within their ranges. Errors name the option of `posreal new`."""

from __future__ import annotations

from fractions import Fraction
from typing import TypeAlias

from posreal.base.errors import InputError
from posreal.base.exact import nearest_double, number

Number: TypeAlias = float | int | str | Fraction

MAX_ORDER = 32
# A core's pole may be as near to the unit circle as 1 - 1e-13.
MAX_TIME_CONSTANT = 10**12
LEAST_TIME_CONSTANT = Fraction(1, 100)
# As a part of the sample rate, from 0 and from half of it.
LEAST_FREQUENCY = Fraction(1, 10**12)


def whole(value: Number, option: str, least: int, most: int) -> int:
    exact = number(value, option)
    if exact.denominator != 1 or not least <= exact <= most:
        raise InputError(f"{option} is {_shown(exact)}; it must be a whole number from {least:,} to {most:,}")
    return int(exact)


def within(value: Number, option: str, least: Fraction | int, most: Fraction | int, unit: str = "") -> Fraction:
    exact = number(value, option)
    if not least <= exact <= most:
        allowed = f"from {_shown(least)} to {_shown(most)} {unit}".rstrip()
        raise InputError(f"{option} is {_shown(exact)}; it must be {allowed}")
    return exact


def rate(fs: Number | None) -> Fraction | None:
    if fs is None:
        return None
    exact = number(fs, "--fs")
    if exact <= 0:
        raise InputError(f"--fs is {_shown(exact)}; it must be above 0")
    return exact


def duration(value: Number, option: str, fs: Number | None, least: Fraction, most: Fraction | int) -> Fraction:
    """In samples, as the limits are. With `fs` the value is in seconds."""
    hertz = rate(fs)
    if hertz is None:
        return within(value, option, least, most, "samples; with --fs it is in seconds")
    return hertz * within(value, option, least / hertz, most / hertz, "seconds at this --fs")


def frequency(value: Number, option: str, fs: Number | None) -> Fraction:
    """In cycles a sample."""
    hertz = rate(fs)
    if hertz is None:
        raise InputError(f"{option} is in Hz, so it needs the sample rate --fs")
    cycles = number(value, option) / hertz
    if not LEAST_FREQUENCY <= cycles <= Fraction(1, 2) - LEAST_FREQUENCY:
        allowed = f"at least {_shown(LEAST_FREQUENCY * hertz)} Hz, and below half of --fs, {_shown(hertz / 2)} Hz"
        raise InputError(f"{option} is {_shown(cycles * hertz)}; it must be {allowed}")
    return cycles


def _shown(value: Fraction | int) -> str:
    return f"{nearest_double(value.numerator, value.denominator):.12g}"
