"""JSON and TOML: posreal's own filter and realization files, and pyfda's JSON."""

import json
import re
import tomllib
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from posreal.base.errors import InputError
from posreal.realizations.realization import FORMAT as REALIZATION_FORMAT
from posreal.realizations.realization import Realization
from posreal.systems.system import REMARK_KEYS

from ...text import plain
from ..filter_file import FilterFile
from ..found_filter import FoundFilter, Keys, Reading
from ..limits import MAX_NESTING, check_json, check_nesting, check_table
from ..options import Options
from .pyfda import from_pyfda, is_pyfda

_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*""")
# A slip is a // comment, or a comma after the last item. Strings are matched so that no slip is found inside one.
_STRING_OR_SLIP = re.compile(r'(?P<string>"(?:[^"\\\n]|\\.)*+"?)|//.*|(?<![\[{,]),(?=\s*+[\]}])')
_LONG_DOTTED_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{MAX_NESTING}}}")
_TOML_FILTER_KEY = re.compile(r"^[ \t]*(b|sos|num|poles|A)[ \t]*=", re.M)
_MATRIX_KEYS = ("a", "b", "c", "d", "e")
_FILTER_KEYS = {*_MATRIX_KEYS, "sos", "num", "den", "zeros", "poles", "gain", "name", "fs", *REMARK_KEYS}


def starts_like_json(file: FilterFile) -> bool:
    """A brace before a number opens an array of C."""
    return bool(re.match(r"(?:\s++|//.*+)*+\{(?![\s{]*+[-+.\d(])", file.long_text))


def is_named_json(file: FilterFile) -> bool:
    return file.suffix == ".json"


def is_named_toml(file: FilterFile) -> bool:
    return file.suffix == ".toml"


def parses_as_toml_filter(file: FilterFile) -> bool:
    if not _TOML_FILTER_KEY.search(file.verbatim_text):
        return False
    try:
        keys = {key.lower() for key in _parse_toml(file)}
    except InputError:
        return False
    # With other names, it is a script that happens to be valid TOML.
    return "domain" in keys or keys <= _FILTER_KEYS


def read_json(file: FilterFile, options: Options) -> Reading:
    check_json(file.verbatim_text)
    content = _parse(_load_json, file.verbatim_text, "JSON")
    if not isinstance(content, dict):
        raise InputError('a JSON filter is one object with named parts; write it like {"b": [0.1], "a": [1, -0.9]}')
    return _from_content(content, "JSON", options)


def read_toml(file: FilterFile, options: Options) -> Reading:
    return _from_content(_parse_toml(file), "TOML", options)


def _from_content(content: dict[str, Any], language: str, options: Options) -> Reading:
    if content.get("format") == REALIZATION_FORMAT:
        return _from_saved_realization(content, options)
    if is_pyfda(content):
        found = from_pyfda(_with_plain_strings(content))
    else:
        found = FoundFilter(_system_keys(content), language)
    options.allow_only(*found.agreeing_layouts())
    return found.to_reading(options)


def _from_saved_realization(content: dict[str, Any], options: Options) -> Reading:
    options.allow_only()
    realization = Realization.from_dict(content)
    options.agreed_domain(realization.domain)
    return Reading(realization.system, "saved realization", realization=realization)


def _parse_toml(file: FilterFile) -> dict[str, Any]:
    check_table(file.long_text)
    return dict(_parse(_load_toml, file.verbatim_text, "TOML"))


def _load_json(text: str) -> Any:
    return json.loads(text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_without_repeats)


def _load_toml(text: str) -> Any:
    return tomllib.loads(text, parse_float=Decimal)


def _parse(load: Callable[[str], Any], text: str, language: str) -> Any:
    _check_depth(text)
    # The repaired text comes second, so that a name in a sound file keeps its own marks.
    attempts = [text]
    repaired = _STRING_OR_SLIP.sub(lambda match: match["string"] or "", plain(text))
    if repaired != text:
        attempts.append(repaired)

    for attempt in attempts:
        try:
            return load(attempt)
        except (json.JSONDecodeError, tomllib.TOMLDecodeError) as fault:
            problem = str(fault)
        except InputError:
            raise
        except (ArithmeticError, RecursionError, ValueError):
            problem = "a number is too long, or the nesting too deep"
    raise InputError(f"this is not valid {language}: {problem}; correct it")


def _check_depth(text: str) -> None:
    structure = _STRING_OR_COMMENT.sub("", text)
    depth = 0
    for bracket in re.findall(r"[\[\]{}]", structure):
        depth += 1 if bracket in "[{" else -1
        check_nesting(depth)
    if _LONG_DOTTED_KEY.search(structure):
        check_nesting(MAX_NESTING + 1)


def _without_repeats(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {key!r:.40} is given twice; keep one")
        content[key] = value
    return content


def _system_keys(content: dict[str, Any]) -> Keys:
    """The content with its keys in the case that `System` expects, whatever case the file uses."""
    pairs = [(key.strip().lower(), value) for key, value in content.items()]
    if _is_state_space(pairs):
        pairs = [(key.upper() if key in _MATRIX_KEYS else key, value) for key, value in pairs]
    keys = _without_repeats(pairs)

    if isinstance(keys.get("domain"), str):
        keys["domain"] = keys["domain"].strip().lower()
    for key, value in keys.items():
        if key not in ("name", *REMARK_KEYS):
            keys[key] = _with_plain_strings(value)
    return keys


def _is_state_space(pairs: list[tuple[str, Any]]) -> bool:
    """B and A are polynomials, unless there is a C or A is a matrix."""
    for key, value in pairs:
        if key == "c":
            return True
        if key == "a" and _is_nested_list(value):
            return True
    return False


def _is_nested_list(value: object) -> bool:
    if not isinstance(value, list) or not value:
        return False
    return isinstance(value[0], list)


def _with_plain_strings(value: Any) -> Any:
    """With ASCII in place of typographic marks, at any depth, since a string may hold a number."""
    if isinstance(value, dict):
        return {key: _with_plain_strings(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_plain_strings(item) for item in value]
    if isinstance(value, str):
        return plain(value)
    return value
