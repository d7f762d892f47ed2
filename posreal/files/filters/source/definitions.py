"""What each name of a source text stands for, once all its assignments are seen."""

import re
from dataclasses import dataclass, replace

from ..limits import check_variables
from ..variables.single_coefficients import names_filter_part
from .literals import Matrix, NumberType, Scalar, Unreadable, Value, mapped
from .targets import Target

_INDEX = re.compile(r"[\[(](-?\d{1,9})[\])]")


@dataclass(frozen=True)
class Definition:
    line: int
    value: Value | None  # None if there is a problem
    problem: str = ""  # as the text of `Unreadable`
    is_written_out: bool = False  # whether it is, or looks like, an array of numbers
    is_subscripted: bool = False
    number_type: NumberType = NumberType()  # noqa: RUF009 (it is frozen)
    is_printed: bool = False  # by a console


class Definitions:
    """A name that is set twice has no sure value, since conditions and loops are not followed."""

    def __init__(self) -> None:
        self.by_name: dict[str, Definition] = {}
        self.elements: dict[str, dict[int, Scalar]] = {}  # of the arrays that are set one element at a time

    def value_of(self, name: str) -> Value | None:
        definition = self.by_name.get(name)
        return definition.value if definition else None

    def assign(self, target: Target, definition: Definition) -> None:
        check_variables(len(self.by_name))
        definition = self._as_declared(target, definition)
        name = target.name
        earlier = self.by_name.get(name)
        is_part = bool(target.subscripts) and not target.declaration
        if is_part and not isinstance(definition.value, Matrix) and not definition.is_written_out:
            self._assign_element(target, definition)
        elif earlier is None:
            self.by_name[name] = definition
        elif definition.is_printed and not (earlier.is_printed and earlier.value is not None):
            # A console shows what the commands above it made.
            self.elements.pop(name, None)
            self.by_name[name] = definition
        elif not _only_repeats(earlier, definition, name):
            self.change(name, definition.line, is_written_out=definition.is_written_out)

    def change(self, name: str, line: int, *, is_written_out: bool = False) -> None:
        """Note that a statement gives a known name another value."""
        earlier = self.by_name[name]
        had_elements = self.elements.pop(name, None) is not None
        problem = earlier.problem or f"set again on line {line}; keep one assignment, with the final numbers"
        if had_elements:
            problem = f"changed on line {line}; give each element once, with its final number"
        is_written_out = is_written_out or earlier.is_written_out
        self.by_name[name] = replace(earlier, value=None, problem=problem, is_written_out=is_written_out)

    def _assign_element(self, target: Target, definition: Definition) -> None:
        name = target.name
        index = _INDEX.fullmatch("".join(target.subscripts))
        value = definition.value
        if name not in self.by_name:
            problem = definition.problem or "set at indices that are not plain numbers; write it out as one array"
            self.by_name[name] = replace(definition, value=None, problem=problem)
            if not index or value is None:
                return
            self.elements[name] = {}
        elements = self.elements.get(name)
        if elements is None or not index or value is None or isinstance(value, Matrix) or int(index[1]) in elements:
            self.change(name, definition.line)
        else:
            elements[int(index[1])] = value

    def _as_declared(self, target: Target, definition: Definition) -> Definition:
        number_type = NumberType.named(target.declaration)
        definition = replace(definition, number_type=number_type, is_subscripted=bool(target.subscripts))
        if definition.value is None or not target.declaration:
            return definition
        try:
            value = mapped(number_type.convert, definition.value)
            if isinstance(value, Matrix):
                value = _in_shape(value, [self._size(subscript) for subscript in target.subscripts])
        except Unreadable as problem:
            return replace(definition, value=None, problem=str(problem))
        return replace(definition, value=value)

    def _size(self, subscript: str) -> int | None:
        text = subscript[1:-1]
        size = int(text) if _INDEX.fullmatch(subscript) else self.value_of(text)
        return size if isinstance(size, int) and size > 0 else None


def _only_repeats(earlier: Definition, later: Definition, name: str) -> bool:
    """Equal coefficients may be those of two sections, unless a console shows them again."""
    is_harmless = later.is_printed or not (isinstance(later.value, Matrix) or names_filter_part(name))
    return is_harmless and earlier.value is not None and earlier.value == later.value


def _in_shape(matrix: Matrix, sizes: list[int | None]) -> Matrix:
    """C lets the rows of a matrix run on without braces."""
    if len(matrix.rows) > 1 or not sizes or sizes[-1] is None:
        return matrix
    [values] = matrix.rows
    width = sizes[-1]
    if len(sizes) == 2:
        return Matrix([values[start : start + width] for start in range(0, len(values), width)] or [[]])
    if len(values) > width:
        raise Unreadable(f"declared with {width} numbers, but has {len(values)}; correct one of the two")
    return matrix
