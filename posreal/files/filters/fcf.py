"""MATLAB's .fcf: a header of % comments, then labelled blocks of numbers."""

import re
import struct
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from posreal.base.errors import InputError

from ..text import is_number
from .coefficients import polynomials, sections
from .radix import twos_complement
from .reading import Found

_LABEL = re.compile(r"(numerator|denominator|sos matrix|scale values)\s*:[,;]*(.*)", re.I)
_HEADER = re.compile(r"^[ \t]*%[ \t]*([A-Za-z][A-Za-z ]{0,40}):(.*)", re.M)
_COUNTS = {
    "numerator": ("filter length", "numerator length"),
    "denominator": ("denominator length",),
    "sos matrix": ("number of sections",),
}
_WORD = {16: re.compile(r"[\da-f]+", re.I | re.A), 2: re.compile("[01]+")}


@dataclass
class _Block:
    start: int
    lines: list[tuple[int, list[str]]] = field(default_factory=list)


def is_fcf(text: str, suffix: str) -> bool:
    if {"coefficient format", "filter structure"} & _header(text).keys():
        return True
    return suffix == ".fcf" and any(_LABEL.match(line.strip()) for line in text.split("\n"))


def read_fcf(text: str) -> Found:
    file = _File(text)
    if "sos matrix" in file.blocks:
        rows = file.rows("sos matrix", 6)
        if "scale values" not in file.blocks:
            file.warnings.append("the file has no Scale Values; check that its gain was not lost")
        keys = sections(rows, file.scale_values(len(rows)))
    elif "numerator" in file.blocks and "scale values" not in file.blocks:
        has_denominator = "denominator" in file.blocks or "denominator length" in file.header
        keys = polynomials(file.values("numerator"), file.values("denominator") if has_denominator else None, "z")
    else:
        raise InputError(
            "there is no Numerator or SOS Matrix; convert the filter to direct form or sections and export it"
        )
    if {"decimation factor", "interpolation factor"} & file.header.keys():
        file.warnings.append("the file describes a change of sample rate; only its filter is read")
    return Found(keys, "MATLAB .fcf" + {16: ", hexadecimal", 2: ", binary", 10: ""}[file.radix], tuple(file.warnings))


def _header(text: str) -> dict[str, str]:
    return {" ".join(key.lower().split()): value.strip(" \t,;").lower() for key, value in _HEADER.findall(text)}


class _File:
    def __init__(self, text: str) -> None:
        self.header = _header(text)
        self.radix = {"hexadecimal": 16, "binary": 2}.get(self.header.get("coefficient format", ""), 10)
        self.warnings: list[str] = []
        self.blocks: dict[str, _Block] = {}
        if re.search(r"^\W*(stage|section) ?#? ?\d+\W*$|^\W*number of stages", text, re.I | re.M):
            raise InputError(
                "the file holds several stages; convert the filter to a single section or to SOS, and export it"
            )
        block = _Block(0)
        for number, line in enumerate(text.split("\n"), 1):
            line = line.partition("%")[0].strip()
            if label := _LABEL.match(line):
                if label[1].lower() in self.blocks:
                    raise InputError(f"line {number}: a second {label[1]}; keep one filter in a file")
                block, line = self.blocks.setdefault(label[1].lower(), _Block(number)), label[2]
            if words := line.replace(";", " ").split():
                block.lines.append((number, [re.sub(r"(?<=\d),(?=\d)", ".", word.rstrip(",")) for word in words]))

    def values(self, label: str) -> list[Any]:
        return [row[0] for row in self.rows(label, 1)]

    def rows(self, label: str, width: int) -> list[list[Any]]:
        stated = next((self.header[key] for key in _COUNTS[label] if key in self.header), "")
        block = self.blocks.get(label, _Block(0))
        count = int(stated) if re.fullmatch(r"\d{1,9}", stated) else len(block.lines)
        return self._take(label, block, count, width)

    def scale_values(self, count: int) -> list[Any]:
        """One for each section and perhaps one more, which must follow like the others or it is a note."""
        if (block := self.blocks.get("scale values")) is None:
            return []
        if len(block.lines) > count > 0:
            places = [block.start, *(number for number, _ in block.lines)]
            follows = places[count + 1] - places[count] <= max(1, places[count] - places[count - 1])
            words = block.lines[count][1]
            count += follows and len(words) == 1 and (self._is_value(words[0]) or bool(re.match(r"[-+.\d]", words[0])))
        return [row[0] for row in self._take("scale values", block, count, 1)]

    def _take(self, label: str, block: _Block, count: int, width: int) -> list[list[Any]]:
        if len(block.lines) < count:
            raise InputError(f"the {label} block has {len(block.lines)} of {count} lines; export the filter again")
        for number, words in block.lines[:count]:
            if len(words) != width or not all(map(self._is_value, words)):
                wanted = "one number" if width == 1 else f"{width} numbers"
                raise InputError(f"line {number}: {' '.join(words)!r:.60} is not {wanted} of the {label}; correct it")
        if beyond := [number for number, words in block.lines[count:] if all(map(self._is_value, words))]:
            self.warnings.append(f"line {beyond[0]} is taken as a note: the {label} block ends after {count} lines")
        kinds = ["numerator"] * 3 + ["denominator"] * 3 if width == 6 else [label]
        rows = [list(map(self._value, words, kinds)) for _, words in block.lines[:count]]
        if width == 6 and self._is_fixed_words and any(row[3] != 1 for row in rows):
            raise InputError("a0 is not 1 in the header's fixed-point format; export the coefficients as decimal")
        return rows

    @property
    def _is_fixed_words(self) -> bool:
        return self.radix != 10 and self.header.get("arithmetic") == "fixed"

    def _is_value(self, word: str) -> bool:
        return is_number(word) if self.radix == 10 else bool(_WORD[self.radix].fullmatch(word))

    def _value(self, word: str, kind: str) -> Any:
        if self.radix == 10:
            return word
        if self._is_fixed_words and (
            form := re.match(r"([su])([1-9]\d{0,2}),(-?\d{1,3})\b", self.header.get(kind, ""))
        ):
            code = twos_complement(word, self.radix, int(form[2]), signed=form[1] == "s")
            return code / Fraction(2) ** int(form[3])
        bits = len(word) * (self.radix.bit_length() - 1)
        if self._is_fixed_words or bits != (32 if self.header.get("arithmetic") == "single" and bits < 64 else 64):
            raise InputError(f"the header does not say how {word:.40} is scaled; export the coefficients as decimal")
        return struct.unpack(">d" if bits == 64 else ">f", int(word, self.radix).to_bytes(bits // 8))[0]
