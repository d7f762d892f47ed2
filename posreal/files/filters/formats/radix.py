"""Fixed-point words written in binary or hexadecimal, as .coe and .fcf files hold them."""

from posreal.base.errors import InputError

BINARY = 2
DECIMAL = 10
HEXADECIMAL = 16


def word_value(digits: str, radix: int, width: int, *, signed: bool) -> int:
    """The value of a word of `width` bits, in two's complement if `signed`.

    Digits above those bits must be zeros, or repeat the sign.
    """
    code = int(digits, radix)
    low_bits = code % (1 << width)
    is_negative = signed and low_bits >= 1 << (width - 1)
    value = low_bits - (1 << width) if is_negative else low_bits

    is_zero_extended = code == low_bits
    is_sign_extended = code - radix ** len(digits) == value
    if not (is_zero_extended or is_sign_extended):
        raise InputError(f"{digits:.40} does not fit {width} bits; correct the word or the width")
    return value
