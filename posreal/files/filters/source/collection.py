"""Which of a source text's definitions may be part of a filter, as a `Workspace` of exact numbers."""

import re
from dataclasses import replace
from fractions import Fraction
from itertools import permutations, zip_longest

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from ..coefficients import flattened
from ..options import Options
from ..variables.numbered import in_order, stem_of
from ..variables.roles import GAIN_ROLES, Meaning, candidates_in, parse_name, role_of
from ..variables.single_coefficients import names_coefficient, names_coefficient_or_gain
from ..variables.workspace import Workspace
from .definitions import Definition
from .literals import Matrix
from .statements import Source
from .tokens import Language

UNNAMED = "the array"

# Arrays that stand beside a filter: lengths, as in MATLAB's C header, signals and states.
_BYSTANDER = re.compile(
    r"[nd]l\d*|(?:.*_)?(?:len|length|size|order)s?(?:_.*)?|[xyutnf]\d*"
    r"|.*(?:input|output|signal|sample|state|buf|delay|history).*",
    re.I,
)
_WORD_OF_NAME = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")
_NAMES_COEFFICIENTS = re.compile("coef|tap", re.I)


def workspace_of(definitions: dict[str, Definition], language: Language, options: Options) -> Workspace:
    """Raises `InputError` if a part of the filter cannot be read."""
    definitions = {name: _with_equal_rows(definition, name, options) for name, definition in definitions.items()}
    if options.variable is None:
        definitions = _without_bystanders(definitions)
    has_arrays = any(definition.is_written_out for definition in definitions.values())

    workspace = Workspace(is_source=True)
    problems = {}
    for name, definition in definitions.items():
        if definition.value is None:
            problems[name] = definition
        elif isinstance(definition.value, Matrix):
            workspace.add(name, _array(name, definition.value, options))
        elif not (has_arrays and language.is_typed and _is_count(name, definition)):
            workspace.add(name, _array(name, Matrix([[definition.value]]), options))

    stems = set(map(stem_of, workspace.variables)) - {None}
    names_say_nothing = not candidates_in(workspace.variables)
    for name, definition in problems.items():
        is_single_coefficient = not has_arrays and (names_coefficient_or_gain(name) or stem_of(name) in stems)
        if language.is_typed:  # where most that is computed are the locals of functions
            may_be_filter = definition.is_subscripted and role_of(name) is not None
        else:
            may_be_filter = names_say_nothing or role_of(name) is not None
        is_struct = language is Language.C and not definition.is_subscripted and role_of(name) is None
        if (definition.is_written_out and not is_struct) or is_single_coefficient or may_be_filter:
            workspace.unreadable[name] = definition.problem
    _check_nothing_is_missing(workspace, problems, options, has_arrays=has_arrays)
    return workspace


def pair_named_within(workspace: Workspace) -> str | None:
    """The only two arrays, as --variable lists them, if they are named like `lp_b_coeffs` and `lp_a_coeffs`."""
    arrays = [name for name, value in workspace.variables.items() if value.size > 1]
    has_plain_pair = any(candidate.is_b_and_a for candidate in candidates_in(workspace.variables))
    if len(arrays) != 2 or has_plain_pair or workspace.unreadable:
        return None
    for b_name, a_name in permutations(arrays):
        words = zip_longest(_WORD_OF_NAME.findall(b_name), _WORD_OF_NAME.findall(a_name), fillvalue="")
        differences = [(role_of(first), role_of(second)) for first, second in words if first != second]
        # Otherwise, A and B may as well be two filters.
        a = list(workspace.variables[a_name].flat)
        is_like_denominator = a[0] == 1 and isinstance(a[-1], Fraction) and abs(a[-1]) < 1
        if differences == [(Meaning.B, Meaning.A)] and is_like_denominator:
            return f"{b_name},{a_name}"
    return None


def definitions_by_name(source: Source) -> dict[str, Definition]:
    """With the arrays that were set element by element, and those without a name."""
    definitions = dict(source.definitions.by_name)
    elements = source.definitions.elements
    # Where b counts from 0 and a from 1, the indices are powers, and a[0] is understood.
    are_powers = any(name.lower() in ("a", "b") and 0 in values for name, values in elements.items())
    for name, values in elements.items():
        first = replace(definitions.pop(name), problem="")
        if are_powers and name.lower() in ("a", "b"):
            definitions |= {f"{name}[{index}]": replace(first, value=value) for index, value in values.items()}
            continue
        try:
            definitions[name] = replace(first, value=Matrix([in_order(name, values)]), is_written_out=len(values) > 1)
        except InputError as fault:
            problem = f"not whole: {fault}"
            definitions[name] = replace(first, problem=problem, is_written_out=len(values) > 1)

    if source.unnamed:
        definitions[UNNAMED] = _joined(source.unnamed)
    return definitions


def _joined(arrays: list[Definition]) -> Definition:
    """Several arrays without names are the rows of one table."""
    if len(arrays) == 1:
        return arrays[0]
    rows = []
    for array in arrays:
        if array.value is None:
            return array
        matrix = array.value if isinstance(array.value, Matrix) else Matrix([[array.value]])
        rows += [list(matrix.values())] if matrix.is_wrapped else matrix.rows
    return replace(arrays[0], value=Matrix(rows))


def _without_bystanders(definitions: dict[str, Definition]) -> dict[str, Definition]:
    bystanders = {name for name, definition in definitions.items() if _is_bystander(name, definition)}
    others = {name: definition for name, definition in definitions.items() if name not in bystanders}
    has_other_array = any(definition.is_written_out for definition in others.values())
    has_coefficients = any(map(names_coefficient, others))
    return others if has_other_array or has_coefficients else definitions


def _is_bystander(name: str, definition: Definition) -> bool:
    if not definition.is_written_out:
        return False
    role = role_of(name)
    is_all_zeros = isinstance(definition.value, Matrix) and not any(definition.value.values())
    if is_all_zeros and role in (None, Meaning.TAPS):
        return True
    is_length = bool(re.search("len|size", name, re.I))
    has_no_part = role is None and not _NAMES_COEFFICIENTS.search(name)
    return bool(_BYSTANDER.fullmatch(name)) and (has_no_part or is_length)


def _is_count(name: str, definition: Definition) -> bool:
    """Beside the arrays of a typed language, a whole number is a length or a width."""
    is_part = name.lower() == "fs" or role_of(name) is Meaning.GAIN or name.endswith("]")
    return isinstance(definition.value, int) and not is_part


def rows_of(name: str, matrix: Matrix, options: Options) -> list[list[object]]:
    """Lines that only wrap are joined, unless an option speaks of rows."""
    # The capital A of a state space is square, however it is broken into lines.
    is_state_matrix = parse_name(name).word == "A" and all(len(row) == len(matrix.rows) for row in matrix.rows)
    is_pair = name == UNNAMED and options.layout in ("ba", "tf")
    wants_rows = is_pair or options.column is not None or options.layout in ("cascade", "ba-rows", "ba-columns")
    is_one_row = matrix.is_wrapped and not (is_state_matrix or wants_rows)
    rows = [list(matrix.values())] if is_one_row else matrix.rows
    return [[Fraction(value) if isinstance(value, int) else value for value in row] for row in rows]


def _array(name: str, matrix: Matrix, options: Options) -> Array:
    rows = rows_of(name, matrix, options)
    return np.fromiter(flattened(rows), object).reshape(len(rows), len(rows[0]))


def _with_equal_rows(definition: Definition, name: str, options: Options) -> Definition:
    if isinstance(definition.value, Matrix) and len(set(map(len, rows_of(name, definition.value, options)))) > 1:
        return replace(definition, value=None, problem="made of rows that differ in length; make them equal")
    return definition


def _check_nothing_is_missing(
    workspace: Workspace, problems: dict[str, Definition], options: Options, *, has_arrays: bool
) -> None:
    """What cannot be read must not be the filter that is meant, nor a partner of it."""
    if options.variable is None:
        for name in workspace.unreadable:
            is_rival = problems[name].is_written_out and role_of(name) not in (None, *GAIN_ROLES)
            is_coefficient = not has_arrays and (names_coefficient_or_gain(name) or stem_of(name))
            if is_rival or is_coefficient or name == UNNAMED:
                raise _problem_error(name, problems[name])

    placeholders = dict.fromkeys(workspace.unreadable, np.ones((1, 1)))
    for candidate in candidates_in(workspace.variables | placeholders):
        missing = [name for name in candidate.names if name in placeholders]
        present = [name for name in candidate.names if name not in placeholders]
        if options.variable is None:
            is_meant = any(workspace.variables[name].size > 1 for name in present) or not has_arrays
        else:
            is_meant = options.variable.lower() in map(str.lower, present) and options.layout != "taps"
        if missing and is_meant:
            raise _problem_error(missing[0], problems[missing[0]])


def _problem_error(name: str, definition: Definition) -> InputError:
    return InputError(f"line {definition.line}: {name:.60} is {definition.problem}")
