"""What MATLAB, Octave and Python print, rewritten line for line as assignments."""

import re
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation

from posreal.base.errors import InputError

from ...text import is_number

_PROMPT = re.compile(r"[ \t]*+(?:(?P<python>>>>|In \[\d++\]:)|K?>>|octave(?::\d++)?>)(?P<command>.*)")
_SHOWN_NAME = re.compile(r"(?:print\()?([^\W\d][\w.]*+)(?<!\.tolist)(?:\.tolist\(\))?\)?")
_OUTPUT_MARK = re.compile(r"Out\[\d++\]:")
_NAME = re.compile(r"([^\W\d][\w.]*+) *+=")
_FACTOR = re.compile(r"(\d\.\d++e[-+]\d{1,3}) *+\*", re.I)
# As in "Columns 1 through 3" and "Column 4:", or the same in Chinese or Japanese.
_COLUMNS = re.compile(
    r"(?:Columns? |\u5217 ?|(?=.*\u5217))(?P<first>\d{1,9})(?: ?[^\W\d]++ ?(?P<last>\d{1,9}))?(?: ?\u5217)?:?", re.I
)
_SIZE = re.compile(r"\d++[x\u00d7]\d++ (?:single|double|u?int\d++) (?:row vector|column vector|matrix)")
_SPACES_IN_COMPLEX = re.compile(r"(?<=\d) ([-+]) ++(?=[\d.e+-]++i)")
_UNNAMED = "ans"


@dataclass
class Transcript:
    """Source text with the same line numbers as the file."""

    text: str = ""
    printed_lines: set[int] = field(default_factory=set)  # whose assignments are output, and not commands
    rounding: dict[str, float] = field(default_factory=dict)  # how far each name's numbers may be from the true ones


@dataclass
class _Display:
    """One printed matrix."""

    name: str
    line: int
    factor: str = "1.0"
    rows: list[list[str]] = field(default_factory=list)
    next_row: int = 0  # each group of columns starts again at the top
    width: int | None = None  # of the columns so far, as their headings state it

    def take(self, text: str, line: int) -> bool:
        """Add a line, if it belongs here."""
        if not text or _SIZE.fullmatch(text):
            return True
        if not self.rows and (factor := _FACTOR.fullmatch(text)):
            self.factor = factor[1]
            return True
        if columns := _COLUMNS.fullmatch(text):
            self._start_columns(int(columns["first"]), int(columns["last"] or columns["first"]), line)
            return True
        fields = _SPACES_IN_COMPLEX.sub(r"\1", text).split()
        if not all(map(is_number, fields)):
            return False
        if self.next_row == len(self.rows):
            self.rows.append([])
        self.rows[self.next_row] += fields
        self.next_row += 1
        return True

    def _start_columns(self, first: int, last: int, line: int) -> None:
        self.check_whole()
        if first != (self.width or 0) + 1 or (self.rows and self.width is None) or last < first:
            raise InputError(f"line {line}: column {first} is not the next of {self.name}; copy all of its output")
        self.width = last
        self.next_row = 0

    def check_whole(self) -> None:
        if self.width is not None and {len(row) for row in self.rows} != {self.width}:
            raise InputError(f"line {self.line}: {self.name} does not fill its {self.width} columns; copy all of them")

    def as_assignment(self) -> str:
        self.check_whole()
        # In brackets, so that the factor never meets a lone complex number from the left.
        rows = "; ".join(", ".join(row) for row in self.rows)
        return f"{self.name} = [{rows};] * {self.factor};"

    def rounding(self) -> float:
        """Half a unit of the last place. Whole numbers are printed without a point, and are exact."""
        places = [_last_place(value) for row in self.rows for value in row if "." in value]
        return max(places, default=0.0) * float(self.factor) / 2


def _last_place(value: str) -> float:
    try:
        return float(f"1e{Decimal(value).as_tuple().exponent}")
    except (InvalidOperation, ValueError):  # a complex number
        return 0.0


def as_source(text: str) -> Transcript:
    lines = text.split("\n")
    transcript = Transcript()
    has_prompts = any(map(_PROMPT.match, lines))
    index = 0
    while index < len(lines):
        display = _display_at(lines, index, has_prompts=has_prompts)
        if display:
            index = _rewrite_display(display, lines, index, transcript)
            continue
        if has_prompts:
            _rewrite_prompt(lines, index, transcript)
        index += 1
    transcript.text = "\n".join(lines)
    return transcript


def _display_at(lines: list[str], index: int, *, has_prompts: bool) -> _Display | None:
    text = lines[index].strip()
    if _FACTOR.fullmatch(text) or (_COLUMNS.fullmatch(text) and re.search(r"through|and|\u5217", text)):
        return _Display(_UNNAMED, index + 1)
    name = _NAME.fullmatch(text)
    if not name or index + 1 == len(lines):
        return None
    # A table, too, may have its numbers below `b =`. A console indents them.
    below = next((lines[later] for later in range(index + 1, len(lines)) if lines[later].strip()), "")
    display = _Display(name[1], index + 1)
    is_heading = _FACTOR.fullmatch(below.strip()) or _COLUMNS.fullmatch(below.strip())
    if below and (has_prompts or is_heading or below.startswith("  ")):
        return display if _Display(name[1], index + 1).take(below.strip(), index + 1) else None
    return None


def _rewrite_display(display: _Display, lines: list[str], start: int, transcript: Transcript) -> int:
    """Gives the index of the first line after it."""
    end = start + 1 if _NAME.fullmatch(lines[start].strip()) else start
    while end < len(lines) and display.take(lines[end].strip(), end + 1):
        end += 1
    if end < len(lines) and re.match(r"\s*[-+]?\.?\d", lines[end]):
        raise InputError(f"line {end + 1}: {lines[end].strip()!r:.40} is not a row of {display.name}; correct it")
    lines[start:end] = [display.as_assignment()] + [""] * (end - start - 1)
    transcript.printed_lines.add(start + 1)
    transcript.rounding[display.name] = display.rounding()
    return end


def _rewrite_prompt(lines: list[str], index: int, transcript: Transcript) -> None:
    prompt = _PROMPT.match(lines[index])
    if not prompt:
        lines[index] = _OUTPUT_MARK.sub("", lines[index])
        transcript.printed_lines.add(index + 1)
        return
    command = prompt["command"].strip()
    # Python prints a value without its name.
    if prompt["python"] and (shown := _SHOWN_NAME.fullmatch(command)):
        command = f"{shown[1]} ="
        transcript.printed_lines.add(index + 1)
    lines[index] = command
