"""Fixed-point words in binary or hexadecimal, and lists of them for `$readmemb` and `$readmemh`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from posreal.base.errors import InputError

from .text import STARTS_WITH_LETTER, is_number

BINARY = 2
DECIMAL = 10
HEXADECIMAL = 16

NAMES_RADIX = re.compile(r"(?<![a-z])(?:hex|hexadecimal|binary)(?![a-z])", re.I)

_LIST_SUFFIXES = (".hex", ".mem", ".memb", ".memh", ".mif", ".vmem")
_LAYOUT = re.compile(r"(?P<radix>hex|bin)(?P<width>[1-9]\d{0,2})", re.ASCII)
# Line comments are matched too, since a /* within one opens nothing.
_COMMENT = re.compile(r"(?://|^[ \t]*[#%](?=\s)).*|(?<![\w.])/\*(?:(?s:.*?)\*/|(?P<unclosed>))", re.M)
_FIELD = re.compile(r"[^\s,;]+")
_WORD_BY_RADIX = {
    HEXADECIMAL: re.compile(r"(?:0x)?([\da-f]{1,250})", re.I | re.A),
    BINARY: re.compile(r"(?:0b(?=[01]))?([01]{1,999})", re.I),
}
_ADDRESS = re.compile(r"@([\da-f]{1,16})", re.I | re.A)
# Simulators write x and z for bits that have no value.
_WORD_OR_UNKNOWN = re.compile(r"(?:0x|@)?[\da-f][\da-f_]*|x{2,}|z{2,}", re.I | re.A)
# Labels of a table that happen to be spelled in hexadecimal digits.
_LABEL = re.compile(r"[a-e]|ba|[ab]\d{1,3}|(?:adc|dac)\d?|[ad]c|x+|z+", re.I)
# Ones and zeros of this length are hardly a decimal number, unless it is a round one.
_LONG_BINARY = re.compile(r"(?!1+0{3,}$)[01]{6,}|[01]{8,}")
_POWER_OF_TEN = re.compile("10*")
# Shorter fields around a comma may be the halves of a number, as in 10,05 or 100,000.
_LEAST_DIGITS_BESIDE_COMMA = 4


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


@dataclass(frozen=True)
class WordLayout:
    """What --layout hexN or --layout binN says."""

    radix: int
    width: int

    @staticmethod
    def parse(layout: str | None) -> WordLayout | None:
        match = _LAYOUT.fullmatch(layout or "")
        if not match:
            return None
        return WordLayout(HEXADECIMAL if match["radix"] == "hex" else BINARY, int(match["width"]))

    def values(self, line: str, count: int, *, signed: bool) -> list[int]:
        """The words on a line without comments. `count` words came before it, which any @address must agree with."""
        values: list[int] = []
        for field in _FIELD.findall(line.replace("_", "")):
            if address := _ADDRESS.fullmatch(field):
                if int(address[1], HEXADECIMAL) != count + len(values):
                    raise InputError(f"{field} is not the next address; list every word in order, from @0")
            elif word := _WORD_BY_RADIX[self.radix].fullmatch(field):
                values.append(word_value(word[1], self.radix, self.width, signed=signed))
            else:
                raise InputError(f"{field!r:.40} is no word in radix {self.radix}; correct it or --layout")
        return values


def without_block_comments(text: str) -> str:
    """With the same line numbers."""
    return _COMMENT.sub(_line_ends_of, text)


def _line_ends_of(comment: re.Match[str]) -> str:
    if comment["unclosed"] is not None:
        raise InputError("a comment opens with /* and never ends; close it with */")
    return " " + "\n" * comment[0].count("\n")


def title_length(lines: Sequence[str]) -> int:
    """How many of the first lines are surely no words, nor words with a slip in them."""
    for count, line in enumerate(lines):
        if _holds_only_words(line) or not STARTS_WITH_LETTER.match(line):
            return count
        # As fffg is. Real titles have few of the letters a to f.
        is_spoiled_word = len(re.sub(r"(?i)[\da-f]", "", line.strip())) == 1 < len(line.strip()) - 1
        if is_spoiled_word:
            return count
    return len(lines)


def looks_like_words(lines: Sequence[str], suffix: str) -> bool:
    """Whether lines that are free of comments and not blank may be in another radix than ten."""
    titles = lines[: title_length(lines)]
    lines = lines[len(titles) :]
    if not lines or not all(map(_holds_only_words, lines)):
        return False
    is_titled_so = any(map(NAMES_RADIX.search, titles)) and len(_fields_of(lines)) == len(lines)
    if suffix in _LIST_SUFFIXES or is_titled_so:
        return True

    fields = _fields_of(lines)
    not_decimal = [field for field in fields if not is_number(field)]
    if not all(map(_LABEL.fullmatch, not_decimal)):
        return True
    if _are_binary(fields) and any(map(_is_long_binary, fields)):
        return True
    return _are_padded_alike(fields, lines)


def layouts_in_words(lines: Sequence[str]) -> str:
    """The values of --layout that fit lines for which `looks_like_words` holds, for a message."""
    fields = [field.replace("_", "") for field in _fields_of(lines[title_length(lines) :]) if field[0] != "@"]
    digits = max((len(field.lower().removeprefix("0x")) for field in fields), default=1)
    hexadecimal = f"--layout hex{4 * digits} for hexadecimal words of {4 * digits} bits"
    if fields and _are_binary(fields):
        digits = max(len(field.removeprefix("0b")) for field in fields)
        return f"--layout bin{digits} for binary words of {digits} bits, or {hexadecimal}"
    return f"{hexadecimal} (any width will do)"


def may_be_decimal(lines: Sequence[str]) -> bool:
    """Whether the words could as well be decimal numbers, under a heading that is spelled in hexadecimal digits."""
    first, *others = _fields_of(lines[title_length(lines) :])
    return first.isalnum() and all(map(is_number, others))


def _fields_of(lines: Sequence[str]) -> list[str]:
    return _FIELD.findall(" ".join(lines))


def _holds_only_words(line: str) -> bool:
    fields = _FIELD.findall(line)
    return bool(fields) and all(map(_WORD_OR_UNKNOWN.fullmatch, fields))


def _are_binary(fields: list[str]) -> bool:
    return all(map(_WORD_BY_RADIX[BINARY].fullmatch, fields))


def _is_long_binary(field: str) -> bool:
    return bool(_LONG_BINARY.fullmatch(field)) and not _POWER_OF_TEN.fullmatch(field)


def _are_padded_alike(fields: list[str], lines: Sequence[str]) -> bool:
    """Whether all have one length, and that is no accident."""
    length = len(fields[0])
    if length == 1 or any(len(field) != length for field in fields):
        return False
    if length < _LEAST_DIGITS_BESIDE_COMMA and any("," in line.rstrip(", ") for line in lines):
        return False
    if any(field.startswith("0") for field in fields):
        return True
    # Such as 12e3 or b4 among plain digits, in one column.
    has_letters = [not field.isdigit() for field in fields]
    return len(fields) == len(lines) and any(has_letters) and not all(has_letters)
