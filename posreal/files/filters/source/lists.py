"""What the items between two brackets make: a row, a column or a matrix."""

from dataclasses import dataclass
from itertools import pairwise

from ..coefficients import SECTION_WIDTH, SIDE_LENGTH
from .arithmetic import COMPUTED
from .literals import Complex, Matrix, Scalar, Unreadable, Value
from .tokens import Gap, Language, Token

ELIDED = "printed with ... in place of some numbers; print all of them, as with .tolist()"

# NumPy breaks a line before it has more characters than this. Of a long array it prints the first and last few.
_NUMPY_LINE_LENGTH = 75
_NUMPY_MARGIN = 3
_NUMPY_EDGE_ITEMS = 3


@dataclass(frozen=True)
class Item:
    value: Value
    first: Token
    end: int  # the offset after its last character
    separator: str  # the comma or semicolon before it, if there is one


def matrix_of(items: list[Item], opener: str, language: Language, *, ends_statement: bool) -> Matrix:
    """`ends_statement` tells that a semicolon follows, as it does in MATLAB and never in a printout."""
    is_matlab = opener == "[" and (language is Language.MATLAB or (language is Language.UNKNOWN and ends_statement))
    if not is_matlab and _may_be_elided(items):
        raise Unreadable(f"{ELIDED}. If the dots only continue a line, end the array with ];")
    has_row_marks = any(item.separator == ";" for item in items)
    has_commas = any(item.separator == "," for item in items)
    # In square brackets, a line end may end a row.
    lines = _rows(items, at_line_ends=opener == "[" and not language.is_typed)
    if not is_matlab:
        for line in lines:
            _check_separators(line, opener)
    if any(isinstance(item.value, Matrix) for item in items):
        return _stacked(lines, language)

    rows = [[item.value for item in line if not isinstance(item.value, Matrix)] for line in lines]
    is_list = not has_row_marks and (has_commas or len(items) == 1) and language is not Language.MATLAB
    may_be_wrapped = not has_row_marks and language is not Language.MATLAB
    is_wrapped = not has_row_marks and _is_wrapped(lines, rows, language)
    return Matrix(rows or [[]], may_be_python_list=is_list, may_be_wrapped=may_be_wrapped, is_wrapped=is_wrapped)


def _may_be_elided(items: list[Item]) -> bool:
    after_dots = [index for index, item in enumerate(items) if item.first.gap is Gap.DOTS]
    return after_dots == [_NUMPY_EDGE_ITEMS] and len(items) == 2 * _NUMPY_EDGE_ITEMS


def _rows(items: list[Item], *, at_line_ends: bool) -> list[list[Item]]:
    rows: list[list[Item]] = []
    for item in items:
        if not rows or item.separator == ";" or (at_line_ends and item.first.gap is Gap.LINE):
            rows.append([])
        rows[-1].append(item)
    return rows


def _check_separators(row: list[Item], opener: str) -> None:
    """Where a comma is missing, `1 -2` is one number in most languages and two in MATLAB."""
    spaced = [item for item in row[1:] if not item.separator]
    parted_by_spaces = [item for item in spaced if item.first.gap is not Gap.DOTS]
    if parted_by_spaces and (len(spaced) < len(row) - 1 or opener == "("):
        line = parted_by_spaces[0].first.line
        raise Unreadable(f"parted by a space on line {line}, where a comma belongs; put commas between all numbers")
    for before, item in pairwise(row):
        is_imaginary = isinstance(item.value, Complex) and not item.value.real
        if is_imaginary and not item.separator and not isinstance(before.value, Complex):
            raise Unreadable("written with a space within or between complex numbers; put commas between them")


def _stacked(lines: list[list[Item]], language: Language) -> Matrix:
    """Each item is a row. MATLAB would join those that stand side by side."""
    items = [item for line in lines for item in line]
    matrices = [item.value for item in items if isinstance(item.value, Matrix)]
    beside_another = [item for line in lines for item in line[1:]]
    may_be_joined = any(language is Language.MATLAB or not item.separator for item in beside_another)
    if len(matrices) < len(items) or may_be_joined:
        raise Unreadable(COMPUTED)
    if len(matrices) == 1:
        return matrices[0]
    if not all(map(_is_vector, matrices)):
        raise Unreadable("an array with more than two axes; write one filter as vectors or a matrix")
    return Matrix([list(matrix.values()) for matrix in matrices], may_be_python_list=language is not Language.MATLAB)


def _is_vector(matrix: Matrix) -> bool:
    return len(matrix.rows) == 1 or matrix.may_be_wrapped


def _is_wrapped(lines: list[list[Item]], rows: list[list[Scalar]], language: Language) -> bool:
    """Whether line ends only keep the lines short. Where that is not sure, the rows are kept, and asked about."""
    if len(rows) < 2:
        return False
    if len({len(row) for row in rows}) > 1:
        return True
    width = len(rows[0])
    are_sections = width == SECTION_WIDTH and all(row[SIDE_LENGTH] == 1 for row in rows)
    if are_sections or language is Language.MATLAB:
        return False
    if width == 1 or all(line[0].separator == "," for line in lines[1:]):
        return True
    length = lines[0][-1].end - lines[0][0].first.offset
    is_full_line = length + length / width + _NUMPY_MARGIN >= _NUMPY_LINE_LENGTH > length
    return is_full_line and not lines[0][1].separator
