"""What a bench does: calls of the tasks of tasks.v and packets.v, and the lines of vectors that they name."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from posreal.base.arrays import Array
from posreal.datapath.design import Design
from posreal.datapath.packet import WORD_BITS

from .. import bus

COUNT_BITS = 32
BITS_OF_A_DIGIT = 4


class Script:
    """Each line of the vectors is a word, and how many times in a row it comes."""

    def __init__(self, design: Design) -> None:
        self._beats = design.beats
        self.word_bits = max(design.beats.input.bus_bits, design.beats.output.bus_bits, WORD_BITS * design.tunable)
        self.statements: list[str] = []
        self.lines: list[tuple[int, int]] = []
        self.input_beats = 0
        self.output_beats = 0

    def say(self, comment: str) -> None:
        self.statements += ["", f"// {comment}"]

    def reset(self) -> None:
        self.statements.append("interrupt;" if self.lines else "reset;")

    def play(self, name: str, sent: Array, expected: Array, *, due: int | None = None) -> None:
        """Both are [beat][lane]. Without stalls, the last result is `due` so many clocks after the first beat."""
        if not len(sent):
            return
        first_input = self._add(bus.to_words(sent, self._beats.input))
        first_output = self._add(bus.to_words(expected, self._beats.output))
        pace = "WITH_STALLS" if due is None else due
        self.statements.append(f'play("{name}", {first_input}, {first_output}, {len(self.lines)}, {pace});')
        self.input_beats += len(sent)
        self.output_beats += len(expected)

    def send_packet(self, words: Sequence[int]) -> None:
        first = len(self.lines)
        self.lines += [(1, word) for word in words]
        self.statements.append(f"send_packet({first}, {len(self.lines)});")

    def load(self, places: Sequence[str], values: Sequence[int]) -> None:
        for place, value in zip(places, values, strict=True):
            sign = "-" if value < 0 else ""
            self.statements.append(f"{place} <= {sign}{value.bit_length() + 1}'sd{abs(value)};")

    def _add(self, words: Sequence[int]) -> int:
        """Gives the number of their first line."""
        first = len(self.lines)
        self.lines += [(len(list(alike)), word) for word, alike in groupby(words)]
        return first

    @property
    def vectors(self) -> str:
        """For $readmemh. The last line has the number of those before it, so that a file that is cut short shows."""
        count_digits = COUNT_BITS // BITS_OF_A_DIGIT
        word_digits = self.word_bits // BITS_OF_A_DIGIT
        lines = [*self.lines, (len(self.lines), 0)]
        return "".join(f"{count:0{count_digits}x}_{word:0{word_digits}x}\n" for count, word in lines)
