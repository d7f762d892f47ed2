"""The right side of an assignment: numbers, arrays, earlier names, and plain arithmetic on them."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from ...text import is_number
from ..limits import MAX_NESTING, MAX_NUMBERS, check_numbers
from .arithmetic import COMPUTED, negated, operate
from .glances import SIGNS
from .lists import ELIDED, Item, matrix_of
from .literals import Matrix, NumberType, Scalar, Unreadable, Value, literal, mapped
from .tokens import CLOSER_OF, CLOSERS, Gap, Language, Token

UNCLOSED = "not closed, so the brackets do not pair up; is the file cut short?"

# By precedence, from the loosest. Powers bind tighter than a sign, and are not among them.
_LEVELS = ({"<<"}, {"+", "-"}, {"*", "/", ".*", "./"})
_PRECEDENCE = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators}
# Functions that give their first argument back, perhaps in the type that they are named after.
_WRAPPER = re.compile(
    r"(?:\w+\.)?(?:(?:as)?array|tensor|list|tuple|float\d*|double|single|u?int\d*|complex\d+)"
    r"|\$?signed|std_logic_vector",
    re.I,
)
# VHDL's, of a number and a width.
_SIZING_WRAPPER = re.compile(r"to_(?:un)?signed|conv_(?:signed|unsigned|std_logic_vector)", re.I)
_MAX_CAST_WORDS = 3
# Copying and scaling arrays may take this many times the numbers that a file may hold.
_WORK_FACTOR = 4


class ExpressionParser:
    """Reads from `position`, and leaves it at the first token that it did not take."""

    def __init__(self, tokens: list[Token], language: Language, value_of: Callable[[str], Value | None]) -> None:
        self.position = 0
        self._tokens = tokens
        self._language = language
        self._value_of = value_of
        self._depth = 0  # of calls to `_signed`
        self._open_lists = 0
        self._work = 0

    def parse(self, position: int) -> Value:
        """The value that starts at `position` and ends its statement, or else `Unreadable`."""
        self.position = position
        self._depth = self._open_lists = 0
        value = self._expression()
        if not self._is_at_end():
            raise self._fault()
        return value

    @property
    def _next(self) -> Token:
        return self._tokens[self.position]

    def _ahead(self, count: int) -> Token:
        return self._tokens[min(self.position + count, len(self._tokens) - 1)]

    def _take(self, *texts: str) -> bool:
        """Pass these tokens, if they are the next."""
        if any(self._ahead(count).text != text for count, text in enumerate(texts)):
            return False
        self.position += len(texts)
        return True

    def _is_at_end(self) -> bool:
        token = self._next
        if token.text in (",", ";") and token.gap is not Gap.LINE:
            after = self._ahead(1)
            more_numbers_follow = after.kind == "number" or after.text in (*SIGNS, "[")
            return after.gap is Gap.LINE or not more_numbers_follow or self._is_target_list(1)
        if token.gap is Gap.LINE:
            continues_statement = self._language.is_typed and token.kind == "mark" and token.text not in "#`;,)}"
            return not continues_statement
        return token.text in CLOSERS

    def _is_target_list(self, count: int) -> bool:
        """As in [h, w] = freqz(b)."""
        return self._ahead(count).text == "[" and self._ahead(count + 1).kind == "name"

    def _fault(self) -> Unreadable:
        token = self._next
        if token.kind == "end":
            return Unreadable(UNCLOSED if self._open_lists else "empty; is the file cut short?")
        if token.text in ("...", "\u2026"):
            return Unreadable(ELIDED)
        if token.kind == "name" and is_number(token.text):
            return Unreadable(f"written with {token.text}; every number must be finite")
        if token.kind == "name" and self._ahead(1).text == "(":
            return Unreadable(COMPUTED)
        return Unreadable(f"not a constant, for {token.text!r:.40} on line {token.line}; write out its numbers")

    def _expression(self, least_precedence: int = 0) -> Value:
        value = self._signed()
        while (precedence := _PRECEDENCE.get(self._next.text, -1)) >= least_precedence and not self._starts_anew():
            operator = self._next.text.removeprefix(".")
            self.position += 1
            value = self._counted(operate(value, operator, self._expression(precedence + 1), self._language))
        return value

    def _starts_anew(self) -> bool:
        """Whether the next operator is the sign of another number, as in [1 -2], or starts another statement."""
        token = self._next
        if not self._open_lists:
            return token.gap is Gap.LINE and not self._language.is_typed
        is_attached_sign = token.gap is not Gap.NONE and self._ahead(1).gap is Gap.NONE
        return token.text in SIGNS and (is_attached_sign or token.gap is Gap.LINE)

    def _signed(self) -> Value:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise Unreadable(f"nested beyond the limit of {MAX_NESTING} levels; write out its numbers")
        sign = self._next.text
        if sign in SIGNS:
            self.position += 1
            value = self._counted(negated(self._signed())) if sign == "-" else self._signed()
        elif sign == "(" and (cast := self._cast()):
            value = self._counted(mapped(lambda scalar: cast.convert(_truncated(scalar, cast)), self._signed()))
        else:
            value = self._power()
        self._depth -= 1
        return value

    def _cast(self) -> NumberType | None:
        """Pass a cast such as (unsigned short), if one is next."""
        words: list[str] = []
        while len(words) < _MAX_CAST_WORDS and self._ahead(len(words) + 1).kind == "name":
            words.append(self._ahead(len(words) + 1).text)
        cast = NumberType.named(" ".join(words)) if words else NumberType()
        if self._language is Language.C and cast.is_known and self._value_of(words[0]) is None:
            return cast if self._take("(", *words, ")") else None
        return None

    def _power(self) -> Value:
        value = self._primary()
        while self._next.text in ("'", ".'") and self._next.gap is Gap.NONE:
            value = self._counted(_transposed(value))
            self.position += 1
        # Elsewhere, ^ is the exclusive or.
        has_caret = self._language in (Language.MATLAB, Language.UNKNOWN)
        if self._next.text == "**" or (has_caret and self._next.text in ("^", ".^")):
            self.position += 1
            # Languages differ on a chain of powers, so its second operator is left over, and refused.
            is_negative = self._take("-")
            exponent = self._primary()
            value = operate(value, "**", negated(exponent) if is_negative else exponent, self._language)
        return value

    def _primary(self) -> Value:
        token = self._next
        if token.kind == "number":
            self.position += 1
            return literal(token.text)
        if token.kind == "string" and is_number(quoted := token.text.strip("\"' ")) and not self._language.is_typed:
            self.position += 1
            magnitude = literal(quoted.removeprefix("+").removeprefix("-"))
            return negated(magnitude) if quoted.startswith("-") else magnitude
        if token.text in CLOSER_OF:
            return self._list()
        if token.kind != "name":
            raise self._fault()
        if self._take("vec", "!") or self._take("new", self._ahead(1).text, "[", "]"):
            return self._signed()
        if self._ahead(1).text == "(" and (self._ahead(1).gap is Gap.NONE or self._language.is_typed):
            return self._call()
        value = self._value_of(token.text)
        if value is None:
            raise self._fault()
        self.position += 1
        return self._counted(value)

    def _call(self) -> Value:
        name = self._next.text
        is_sizing = _SIZING_WRAPPER.fullmatch(name)
        if not (is_sizing or _WRAPPER.fullmatch(name)):
            raise self._fault()
        self._take(name, "(")
        self._open_lists += 1
        value = self._expression()
        type_name = "" if is_sizing else name
        if is_sizing and self._take(",") and self._next.kind != "end":
            self.position += 1
            self._take("'", "length")
        elif self._take(",", "dtype", "=") and self._next.kind != "end":
            type_name = self._next.text
            self.position += 1
        self._take(",")
        if not self._take(")"):
            raise self._fault()
        self._open_lists -= 1
        if isinstance(value, Matrix) and name != "list":
            value = replace(value, may_be_python_list=False)
        return self._counted(mapped(NumberType.named(type_name).convert, value))

    def _list(self) -> Value:
        opener = self._next.text
        self.position += 1
        self._open_lists += 1
        items: list[Item] = []
        separator = ""
        while self._next.text != CLOSER_OF[opener]:
            if self._next.text == "," and items and not separator:
                separator = ","
                self.position += 1
            elif self._next.text == ";" and items and opener == "[" and not self._language.is_typed:
                separator = ";"
                self.position += 1
            else:
                items.append(self._item(separator, len(items)))
                separator = ""
        self.position += 1
        self._open_lists -= 1
        if opener == "(" and len(items) == 1 and not separator:
            return items[0].value
        return matrix_of(items, opener, self._language, ends_statement=self._next.text == ";")

    def _item(self, separator: str, index: int) -> Item:
        first = self._next
        if index and not separator and first.gap is Gap.NONE and first.text != "[":
            raise self._fault()
        if self._language is Language.VHDL:
            self._take(str(index), "=>")
        value = self._expression()
        last = self._tokens[self.position - 1]
        return Item(value, first, last.offset + len(last.text), separator)

    def _counted(self, value: Value) -> Value:
        """Keeps a short file from making a great many numbers."""
        if isinstance(value, Matrix):
            self._work += value.size + len(value.rows)
            if self._work > _WORK_FACTOR * MAX_NUMBERS:
                check_numbers(self._work, "the arithmetic")
        return value


def _truncated(value: Scalar, cast: NumberType) -> Scalar:
    return math.trunc(value) if cast.is_whole and isinstance(value, Fraction) else value


def _transposed(value: Value) -> Value:
    """Conjugation is left out: it leaves the zeros and poles of a real filter the same set."""
    if not isinstance(value, Matrix):
        return value
    rows = [list(value.values())] if value.is_wrapped else value.rows
    if len({len(row) for row in rows}) > 1:
        raise Unreadable("made of rows that differ in length; make them equal")
    return Matrix([list(column) for column in zip(*rows, strict=True)] or [[]])
