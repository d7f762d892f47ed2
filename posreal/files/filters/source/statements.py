"""Finding the assignments in source text, and making sure that what is passed over holds no data."""

import re
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field

from ..variables.single_coefficients import names_filter_part
from .arithmetic import COMPUTED
from .definitions import Definition, Definitions
from .expressions import ExpressionParser
from .glances import SIGNS, is_row_of_numbers, numbers_on_line, opens_array
from .literals import Matrix, Unreadable
from .targets import Target, head_before, names_unpacked_by, target_of
from .tokens import CLOSER_OF, CLOSERS, Gap, Language, Token

_UPDATE = re.compile(r"[-+*/%&|^]=|<<=|>>=")
_CHANGING_METHOD = re.compile(r"(.+)\.(?:append|extend|insert|pop|remove|reverse|sort|fill|resize|push|push_back)")
_WORDS_OF_CONDITION = 3  # before its <=, as in `if b(0)`
_CONDITIONS = {"if", "elsif", "while", "assert", "until", "and", "or"}


@dataclass
class Source:
    """What a text defines."""

    language: Language
    definitions: Definitions = field(default_factory=Definitions)
    unnamed: list[Definition] = field(default_factory=list)  # arrays that stand alone
    stray_lines: list[int] = field(default_factory=list)  # with numbers that belong to no assignment
    has_unpaired_bracket: bool = False  # a square one, which prose hardly leaves open


def scan(tokens: list[Token], language: Language, printed_lines: Container[int]) -> Source:
    return _Scanner(tokens, language, printed_lines).scan()


class _Scanner:
    def __init__(self, tokens: list[Token], language: Language, printed_lines: Container[int]) -> None:
        self._tokens = tokens
        self._language = language
        self._printed_lines = printed_lines
        self._source = Source(language)
        self._definitions = self._source.definitions
        self._parser = ExpressionParser(tokens, language, self._definitions.value_of)
        self._depth = 0  # of the brackets that were passed over
        self._taken_until = 0  # the end of the latest value that was read
        self._latest_array: Matrix | None = None  # that value, if it was written out and given a name

    def scan(self) -> Source:
        for index, token in enumerate(self._tokens[:-1]):
            if index < self._taken_until:
                continue
            if token.gap is Gap.LINE and not self._depth and is_row_of_numbers(self._tokens, index, self._language):
                self._source.stray_lines.append(token.line)
            # What the parser has tried once is not tried again, which keeps the time linear.
            if index >= self._parser.position:
                self._visit(index)
            if index >= self._taken_until:
                self._depth = max(0, self._depth + (token.text in CLOSER_OF) - (token.text in CLOSERS))
        marks = Counter(token.text for token in self._tokens if token.kind == "mark")
        self._source.has_unpaired_bracket = marks["["] != marks["]"]
        return self._source

    def _visit(self, index: int) -> None:
        token = self._tokens[index]
        if self._assigns(index):
            self._read_assignment(index, index + 1)
        elif _UPDATE.fullmatch(token.text):
            target = target_of(self._head(index), self._language)
            self._note_change(target.name if target else "", token)
        elif token.kind == "name" and (method := _CHANGING_METHOD.fullmatch(token.text)):
            self._note_change(method[1], token)
        elif opens_array(self._tokens, index, self._language):
            self._read_array_without_sign(index)

    def _head(self, end: int) -> list[str]:
        return head_before(self._tokens, end, self._language)

    def _assigns(self, index: int) -> bool:
        text = self._tokens[index].text
        if text == "<=" and self._language is Language.VERILOG:
            return not self._depth  # in brackets, it compares
        if text == "<=" and self._language is Language.VHDL and not self._depth:
            words = self._head(index)[-_WORDS_OF_CONDITION:]
            return not _CONDITIONS.intersection(map(str.lower, words))
        if text == ":" and not self._language.is_typed:
            return opens_array(self._tokens, index + 1, self._language) or self._is_labelled_number(index)
        return text in ("=", ":=")

    def _is_labelled_number(self, colon: int) -> bool:
        """As in `gain: 0.5`."""
        if self._depth or self._tokens[colon + 1].gap is Gap.LINE or not numbers_on_line(self._tokens, colon + 1):
            return False
        is_range = self._tokens[colon + 1].gap is Gap.NONE and self._tokens[colon - 1].kind == "number"
        return not is_range

    def _read_assignment(self, head_end: int, start: int) -> None:
        head = self._head(head_end)
        line = self._tokens[head_end].line
        unpacked = [] if self._depth or self._language.is_typed else self._unpacked_names(head, head_end)
        for name in unpacked:
            self._definitions.assign(Target(name), Definition(line, None, COMPUTED))
        target = None if unpacked else target_of(head, self._language)
        if not target:
            return
        definition = self._definition(start, line)
        self._definitions.assign(target, definition)
        # Not the value of another name, which must not grow.
        is_literal = self._tokens[start].text == "[" and self._tokens[start + 1].kind != "name"
        if is_literal and isinstance(definition.value, Matrix) and not target.declaration:
            self._latest_array = definition.value

    def _unpacked_names(self, head: list[str], head_end: int) -> list[str]:
        # In `x = y, b = 1`, the y is a value.
        follows_assignment = head_end > len(head) and self._tokens[head_end - len(head) - 1].text == "="
        return [] if follows_assignment else names_unpacked_by(head)

    def _read_array_without_sign(self, index: int) -> None:
        """One that stands alone, or after a label as in `b [1 2 1]`, or after a name of C++ as in `b{1, 2, 1}`."""
        token = self._tokens[index]
        before = self._tokens[index - 1]
        if self._language.is_typed:
            if token.text == "{" and (before.kind == "name" or before.text == "]"):
                self._read_assignment(index, index)
            elif token.text == "{" and before.text in ("", ";"):
                self._source.unnamed.append(self._definition(index, token.line))
        elif self._depth:
            return
        elif before.text == "," and self._is_label(self._head(index - 1)):
            self._read_assignment(index - 1, index)
        elif index > self._taken_until and self._follows_label(index):
            self._read_assignment(index, index)
        elif token.gap is Gap.LINE or before.text in (*CLOSERS, ",", ";"):
            self._read_further_row(index)

    def _read_further_row(self, index: int) -> None:
        """An array right below another belongs to the same name, if that has one."""
        above = self._latest_array if index == self._taken_until else None
        definition = self._definition(index, self._tokens[index].line)
        if above and isinstance(definition.value, Matrix) and len(definition.value.rows) == 1 and not above.is_wrapped:
            above.rows.extend(definition.value.rows)
            self._latest_array = above
        else:
            self._source.unnamed.append(definition)

    def _is_label(self, head: list[str]) -> bool:
        return all(re.fullmatch(r"\w+", word) for word in head) and names_filter_part(" ".join(head))

    def _follows_label(self, index: int) -> bool:
        token = self._tokens[index]
        head = self._head(index)
        if token.gap is Gap.LINE:
            return self._is_label(head)
        is_one_word = len(head) == 1 and self._tokens[index - 1].kind == "name"
        # In `b[1]` and `b[1, 2]` the numbers are indices.
        second = self._tokens[index + 2]
        is_spaced_row = second.gap is Gap.SPACE and (second.kind == "number" or second.text in SIGNS)
        is_array = token.text != "(" and second.text != "]" and (token.gap is not Gap.NONE or is_spaced_row)
        return is_array and (is_one_word or self._is_label(head))

    def _definition(self, start: int, line: int) -> Definition:
        is_printed = line in self._printed_lines
        self._latest_array = None
        try:
            value = self._parser.parse(start)
        except Unreadable as problem:
            if self._parser_stopped_at_number(start):
                self._source.stray_lines.append(line)
            return Definition(
                line, None, str(problem), opens_array(self._tokens, start, self._language), is_printed=is_printed
            )
        self._taken_until = self._parser.position
        return Definition(line, value, is_written_out=isinstance(value, Matrix), is_printed=is_printed)

    def _parser_stopped_at_number(self, start: int) -> bool:
        """As it does in a row of a table, such as `b = 1 2 1`."""
        return not self._language.is_typed and not self._depth and numbers_on_line(self._tokens, start) > 1

    def _note_change(self, name: str, token: Token) -> None:
        if name in self._definitions.by_name:
            self._definitions.change(name, token.line)
