"""Named arrays in source text or console output: C, MATLAB, Python, Verilog, VHDL and their like."""

import re
from dataclasses import replace

from posreal.base.errors import InputError

from ...text import COMMENT
from ..filter_file import FilterFile
from ..found_filter import FoundFilter, Reading
from ..layouts import SIGN_CHOICE, from_rows
from ..options import Options, refuse_if_given
from ..source.collection import UNNAMED, definitions_by_name, pair_named_within, rows_of, workspace_of
from ..source.console import as_source
from ..source.conventions import with_conventions
from ..source.definitions import Definition
from ..source.literals import Matrix
from ..source.precision import precision_warnings
from ..source.rows import is_table, with_rows_as_arrays
from ..source.signs import states_width, with_signs
from ..source.statements import Source, scan
from ..source.tokens import language_of, tokenize
from ..variables.roles import role_of
from ..variables.selection import from_workspace
from ..variables.single_coefficients import are_bare_biquad

_MAY_BE_SOURCE = re.compile(r"[=\[{]|^ *+\(|[^\W\d] ?\d++ ?:|Columns? \d|\u5217|\d \*$", re.M)
# As a spreadsheet or pandas saves an array that was printed into one cell.
_QUOTED_ARRAY = re.compile(r'"(\[[-+\d\s.,e]*+\])"')
# As in [0,5 0,25].
_ARRAY_WITH_DECIMAL_COMMAS = re.compile(r"\[ *+-?\d++(?:,\d++)?+(?: ++-?\d++(?:,\d++)?+)++ *+\]")


def read_if_source(file: FilterFile, options: Options) -> Reading | None:
    """None if the text is more like a table."""
    if "#define" not in file.text and not _MAY_BE_SOURCE.search(COMMENT.sub("", file.text)):
        return None
    transcript = as_source(_tidied(file.text))
    text = transcript.text
    language = language_of(text, file.suffix)
    if not language.is_typed:
        if is_table(COMMENT.sub("", text)):
            return None
        text = with_rows_as_arrays(text)
    source = scan(tokenize(text, language), language, transcript.printed_lines)
    definitions = definitions_by_name(source)
    if not _is_source(source, definitions):
        return None
    _check_all_is_understood(source, definitions)

    definitions = {name: with_signs(definition, options) for name, definition in definitions.items()}
    options = _options_for_names(options, definitions)
    unnamed = definitions.get(UNNAMED)
    if unnamed and isinstance(unnamed.value, Matrix) and len(definitions) == 1:
        refuse_if_given("--variable", options.variable)
        found = from_rows(rows_of(UNNAMED, unnamed.value, options), options)
        return found.within("array").to_reading(options)

    workspace = workspace_of(definitions, language, options)
    if options.variable is None:
        options = replace(options, variable=pair_named_within(workspace))
    found = from_workspace(workspace, options)
    if source.has_unpaired_bracket:
        raise InputError("the brackets do not pair up; is the file cut short?")
    _ask_for_sign(found, definitions, options)
    if language.is_typed:
        found = with_conventions(found, _used(found, definitions), file.text, language, options)
    container = "console output" if transcript.printed_lines else f"{language.value} source"
    reading = found.within(container).to_reading(options)
    warnings = precision_warnings(reading.system, workspace, transcript.rounding, options)
    return replace(reading, warnings=(*reading.warnings, *warnings))


def _tidied(text: str) -> str:
    text = _QUOTED_ARRAY.sub(r"\1", text)
    return _ARRAY_WITH_DECIMAL_COMMAS.sub(lambda array: array[0].replace(",", "."), text)


def _is_source(source: Source, definitions: dict[str, Definition]) -> bool:
    """A table, too, may have a line such as `fs = 100` or `Band: [300, 3400] Hz` above its rows."""
    if not source.stray_lines:
        return bool(definitions)
    arrays = [name for name, definition in definitions.items() if isinstance(definition.value, Matrix)]
    return any(source.language.is_typed or name == UNNAMED or role_of(name) for name in arrays)


def _check_all_is_understood(source: Source, definitions: dict[str, Definition]) -> None:
    if source.stray_lines:
        line = source.stray_lines[0]
        raise InputError(f"line {line} has numbers outside any array; put them in brackets, or in a comment")
    if "domain" in map(str.lower, definitions):
        raise InputError("source text cannot state its domain; remove that line and pass --domain")


def _options_for_names(options: Options, definitions: dict[str, Definition]) -> Options:
    if states_width(options):
        options = replace(options, layout=None)
    # As in a table, --column may name the arrays.
    if options.variable is None and options.column is not None:
        names = {name.lower() for name in definitions}
        if all(choice.strip().lower() in names for choice in options.column.split(",")):
            return replace(options, variable=options.column, column=None)
    return options


def _ask_for_sign(found: FoundFilter, definitions: dict[str, Definition], options: Options) -> None:
    names = _used(found, definitions)
    if options.layout is None and are_bare_biquad(names) and not any(name.endswith("]") for name in names):
        raise InputError(f"without an a0 the sign of a1 and a2 is unknown; pass {SIGN_CHOICE}")


def _used(found: FoundFilter, definitions: dict[str, Definition]) -> dict[str, Definition]:
    return {name: definitions[name] for name in found.names if name in definitions}
