"""Fixed-point words written in binary or hexadecimal."""

from posreal.base.errors import InputError


def twos_complement(digits: str, radix: int, width: int, *, signed: bool) -> int:
    """The value at `width` bits. Digits above those must be zeros, or repeat the sign."""
    code = int(digits, radix)
    low = code % (1 << width)
    value = low - (1 << width) if signed and low >> (width - 1) else low
    if code != low and code - radix ** len(digits) != value:
        raise InputError(f"{digits:.40} does not fit {width} bits; correct the word or the width")
    return value
