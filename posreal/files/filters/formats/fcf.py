"""MATLAB's .fcf: a header of % comments, then labelled blocks of numbers."""

import re
import struct
from dataclasses import dataclass, field
from fractions import Fraction

from posreal.base.errors import InputError

from ...text import COUNT, is_number
from ...words import BINARY, DECIMAL, HEXADECIMAL, word_value
from ..coefficients import SIDE_LENGTH, flattened, polynomials, sections
from ..filter_file import FilterFile
from ..found_filter import FoundFilter, Keys, Reading
from ..options import Options

_Value = str | Fraction | float

_BLOCK_LABEL = re.compile(r"(?P<label>numerator|denominator|sos matrix|scale values)\s*:[,;]*(?P<rest>.*)", re.I)
_HEADER_LINE = re.compile(r"^[ \t]*%[ \t]*([A-Za-z][A-Za-z ]{0,40}):(.*)", re.M)
_SEVERAL_STAGES = re.compile(r"^\W*(stage|section) ?#? ?\d+\W*$|^\W*number of stages", re.I | re.M)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
# Hexadecimal or binary, under a header that does not say so in English.
_PADDED_WORD = re.compile(r"0\d\w*|[01]{8,}")
# As in s16,15.
_FIXED_POINT_FORMAT = re.compile(r"(?P<sign>[su])(?P<width>[1-9]\d{0,2}),(?P<fraction_bits>-?\d{1,3})\b")

# The keys of the header that may state how many lines a block has.
_LENGTH_KEYS = {
    "numerator": ("filter length", "numerator length"),
    "denominator": ("denominator length",),
    "sos matrix": ("number of sections",),
}
# The key of the header that states the fixed-point format of each column of sections.
_SECTION_FORMAT_KEYS = ["numerator"] * SIDE_LENGTH + ["denominator"] * SIDE_LENGTH

_RADIX_BY_NAME = {"hexadecimal": HEXADECIMAL, "binary": BINARY}
_DESCRIPTION_BY_RADIX = {DECIMAL: "MATLAB .fcf", HEXADECIMAL: "MATLAB .fcf, hexadecimal", BINARY: "MATLAB .fcf, binary"}
_DIGITS_BY_RADIX = {HEXADECIMAL: re.compile(r"[\da-f]+", re.I | re.A), BINARY: re.compile("[01]+")}
_SINGLE_BITS = 32
_DOUBLE_BITS = 64


@dataclass(frozen=True)
class _Line:
    number: int
    words: list[str]


@dataclass
class _Block:
    start: int = 0  # the number of the line with its label
    lines: list[_Line] = field(default_factory=list)


def is_fcf(file: FilterFile) -> bool:
    header = _header(file.text)
    if "coefficient format" in header or "filter structure" in header:
        return True
    return file.suffix == ".fcf" and any(_BLOCK_LABEL.match(line.strip()) for line in file.text.split("\n"))


def read_fcf(file: FilterFile, options: Options) -> Reading:
    if _SEVERAL_STAGES.search(file.text):
        raise InputError(
            "the file holds several stages; convert the filter to a single section or to SOS, and export it"
        )
    found = _FcfParser(file.text).parse()
    options.allow_only(*found.agreeing_layouts())
    return found.to_reading(options)


def _header(text: str) -> dict[str, str]:
    """The lines `% Key : Value`, in lower case."""
    header = {}
    for key, value in _HEADER_LINE.findall(text):
        tidy_key = " ".join(key.lower().split())
        header[tidy_key] = value.strip(" \t,;").lower()
    return header


def _blocks(text: str) -> dict[str, _Block]:
    """By their labels, in lower case."""
    blocks = {}
    block = _Block()  # takes what stands above the first label, and is dropped
    for number, line in enumerate(text.split("\n"), 1):
        content = line.partition("%")[0].strip()
        match = _BLOCK_LABEL.match(content)
        if match:
            label = match["label"]
            if label.lower() in blocks:
                raise InputError(f"line {number}: a second {label}; keep one filter in a file")
            block = _Block(number)
            blocks[label.lower()] = block
            content = match["rest"]
        words = [_DECIMAL_COMMA.sub(".", word.rstrip(",")) for word in content.replace(";", " ").split()]
        if words:
            block.lines.append(_Line(number, words))
    return blocks


class _FcfParser:
    def __init__(self, text: str) -> None:
        self._header = _header(text)
        self._blocks = _blocks(text)
        self._radix = _RADIX_BY_NAME.get(self._header.get("coefficient format", ""), DECIMAL)
        self._has_fixed_point_words = self._radix != DECIMAL and self._header.get("arithmetic") == "fixed"
        self._warnings: list[str] = []

    def parse(self) -> FoundFilter:
        if "sos matrix" in self._blocks:
            keys = self._sections()
        elif "numerator" in self._blocks and "scale values" not in self._blocks:
            keys = self._direct_form()
        else:
            raise InputError(
                "there is no Numerator or SOS Matrix; convert the filter to direct form or sections and export it"
            )
        if "decimation factor" in self._header or "interpolation factor" in self._header:
            self._warnings.append("the file describes a change of sample rate; only its filter is read")
        return FoundFilter(keys, _DESCRIPTION_BY_RADIX[self._radix], tuple(self._warnings))

    def _sections(self) -> Keys:
        rows = self._rows("sos matrix", self._length("sos matrix"), _SECTION_FORMAT_KEYS)
        if self._has_fixed_point_words and any(row[SIDE_LENGTH] != 1 for row in rows):
            raise InputError("a0 is not 1 in the header's fixed-point format; export the coefficients as decimal")
        if "scale values" not in self._blocks:
            self._warnings.append("the file has no Scale Values; check that its gain was not lost")
            return sections(rows)
        count = self._scale_count(len(rows))
        if count < len(rows):
            self._warnings.append(f"{len(rows)} sections have only {count} Scale Values; the others are taken as 1")
        return sections(rows, self._column("scale values", count))

    def _direct_form(self) -> Keys:
        b = self._column("numerator", self._length("numerator"))
        a = None
        if "denominator" in self._blocks or "denominator length" in self._header:
            a = self._column("denominator", self._length("denominator"))
        return polynomials(b, a, "z")

    def _lines(self, label: str) -> list[_Line]:
        return self._blocks[label].lines if label in self._blocks else []

    def _length(self, label: str) -> int:
        """How many lines of a block hold coefficients: all of them, unless the header says otherwise."""
        stated = next((self._header[key] for key in _LENGTH_KEYS[label] if key in self._header), "")
        if COUNT.fullmatch(stated):
            return int(stated)
        return len(self._lines(label))

    def _scale_count(self, section_count: int) -> int:
        """Up to one more than there are sections, since MATLAB may leave out those that are 1. Notes may follow."""
        lines = self._lines("scale values")[: section_count + 1]
        if len(lines) >= section_count and all(map(self._may_be_scale, lines[:section_count])):
            sure_count = section_count
        else:
            sure_count = 1
        line_numbers = [self._blocks["scale values"].start] + [line.number for line in lines]
        for count in range(sure_count, len(lines)):
            earlier, previous, number = line_numbers[count - 1 : count + 2]
            follows_closely = number - previous <= max(1, previous - earlier)
            if not (follows_closely and self._may_be_scale(lines[count])):
                return count
        return max(sure_count, len(lines))

    def _may_be_scale(self, line: _Line) -> bool:
        """A spoiled number counts, so that it is refused and not skipped."""
        first = line.words[0]
        if len(line.words) > 1:
            return False
        return self._is_value(first) or bool(re.match(r"[-+.\d]|.\.\d", first))

    def _column(self, label: str, count: int) -> list[_Value]:
        return flattened(self._rows(label, count, [label]))

    def _rows(self, label: str, count: int, format_keys: list[str]) -> list[list[_Value]]:
        """The first `count` lines of a block. Each has a value for each of `format_keys`."""
        lines = self._lines(label)
        if len(lines) < count:
            raise InputError(f"the {label} block has {len(lines)} of {count} lines; export the filter again")
        width = len(format_keys)
        for line in lines[:count]:
            if len(line.words) != width or not self._holds_only_values(line):
                wanted = "one number" if width == 1 else f"{width} numbers"
                text = " ".join(line.words)
                raise InputError(f"line {line.number}: {text!r:.60} is not {wanted} of the {label}; correct it")

        surplus = [line.number for line in lines[count:] if self._holds_only_values(line)]
        if surplus:
            self._warnings.append(f"line {surplus[0]} is taken as a note: the {label} block ends after {count} lines")
        return [list(map(self._value, line.words, format_keys)) for line in lines[:count]]

    def _holds_only_values(self, line: _Line) -> bool:
        return all(map(self._is_value, line.words))

    def _is_value(self, word: str) -> bool:
        if self._radix == DECIMAL:
            return is_number(word)
        return bool(_DIGITS_BY_RADIX[self._radix].fullmatch(word))

    def _value(self, word: str, format_key: str) -> _Value:
        if self._radix == DECIMAL and _PADDED_WORD.fullmatch(word):
            raise _unknown_scale_error(word)
        if self._radix == DECIMAL:
            return word
        if self._has_fixed_point_words:
            return self._fixed_point_value(word, format_key)
        return self._floating_point_value(word)

    def _fixed_point_value(self, word: str, format_key: str) -> Fraction:
        stated = _FIXED_POINT_FORMAT.match(self._header.get(format_key, ""))
        if not stated:
            raise _unknown_scale_error(word)
        code = word_value(word, self._radix, int(stated["width"]), signed=stated["sign"] == "s")
        return code / Fraction(2) ** int(stated["fraction_bits"])

    def _floating_point_value(self, word: str) -> float:
        bits_per_digit = self._radix.bit_length() - 1
        bits = len(word) * bits_per_digit
        if bits == _DOUBLE_BITS:
            layout = struct.Struct(">d")
        elif bits == _SINGLE_BITS and self._header.get("arithmetic") == "single":
            layout = struct.Struct(">f")
        else:
            raise _unknown_scale_error(word)
        [value] = layout.unpack(int(word, self._radix).to_bytes(layout.size))
        return float(value)


def _unknown_scale_error(word: str) -> InputError:
    return InputError(f"the header does not say how {word:.40} is scaled; export the coefficients as decimal")
