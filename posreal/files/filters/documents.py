"""JSON and TOML: posreal's own filter and realization files."""

import json
import re
import tomllib
from collections.abc import Callable, Iterable
from decimal import Decimal
from itertools import accumulate
from typing import Any

from posreal.base.errors import InputError
from posreal.realizations.realization import FORMAT as REALIZATION_FORMAT
from posreal.realizations.realization import Realization
from posreal.systems.system import REMARK_KEYS

from ..text import plain
from .limits import MAX_NESTING, check_json, check_nesting
from .pyfda import is_pyfda, read_pyfda
from .reading import Found, Options, Reading, layouts_of

_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*""")
# A comment or a comma after the last item, outside strings.
_JSON_SLIP = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|//.*|(?<![\[{,]),(?=\s*+[\]}])')
_LONG_DOTTED_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{MAX_NESTING}}}")


def parse_json(text: str) -> dict[str, Any]:
    def load(text: str) -> Any:
        return json.loads(text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_without_repeats)

    check_json(text)
    content = _parse(load, text, "JSON")
    if not isinstance(content, dict):
        raise InputError('a JSON filter is one object with named parts; write it like {"b": [0.1], "a": [1, -0.9]}')
    return content


def parse_toml(text: str) -> dict[str, Any]:
    return dict(_parse(lambda text: tomllib.loads(text, parse_float=Decimal), text, "TOML"))


def toml_filter(text: str) -> dict[str, Any] | None:
    """The content of a file under another extension, if it is a filter in TOML."""
    if not re.search(r"^[ \t]*(b|sos|num|poles|A)[ \t]*=", text, re.M):
        return None
    try:
        return parse_toml(text)
    except InputError:
        return None


def read_document(content: dict[str, Any], kind: str, options: Options) -> Reading:
    if content.get("format") == REALIZATION_FORMAT:
        options.allow_only()
        realization = Realization.from_dict(content)
        options.agreed_domain(realization.domain)
        return Reading(realization.system, "saved realization", realization=realization)
    found = read_pyfda(_plain_numbers(content)) if is_pyfda(content) else Found(_tidied(content), kind)
    options.allow_only(*layouts_of(found.keys))
    return found.reading(options)


def _parse(load: Callable[[str], Any], text: str, kind: str) -> Any:
    bare = _STRING_OR_COMMENT.sub("", text)
    for depth in accumulate(1 if mark in "[{" else -1 for mark in re.findall(r"[\[\]{}]", bare)):
        check_nesting(depth)
    if _LONG_DOTTED_KEY.search(bare):
        check_nesting(MAX_NESTING + 1)
    # Repairs are tried only if the syntax is broken, so that a name keeps its own marks.
    for attempt in dict.fromkeys([text, _JSON_SLIP.sub(lambda slip: slip[1] or "", plain(text))]):
        try:
            return load(attempt)
        except (json.JSONDecodeError, tomllib.TOMLDecodeError) as fault:
            problem = str(fault)
        except InputError:
            raise
        except (ArithmeticError, RecursionError, ValueError):
            problem = "a number is too long, or the nesting too deep"
    raise InputError(f"this is not valid {kind}: {problem}; correct it")


def _without_repeats(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {key!r:.40} is given twice; keep one")
        content[key] = value
    return content


def _tidied(content: dict[str, Any]) -> dict[str, Any]:
    """Keys in any case: B and A are a state space only beside a C."""
    names = [key.strip().lower() for key in content]
    is_state_space = "c" in names or any(
        name == "a" and isinstance(value, list) and value and isinstance(value[0], list)
        for name, value in zip(names, content.values(), strict=True)
    )
    keys = _without_repeats(
        (name.upper() if is_state_space and name in set("abcde") else name, value)
        for name, value in zip(names, content.values(), strict=True)
    )
    if isinstance(keys.get("domain"), str):
        keys["domain"] = keys["domain"].strip().lower()
    return {key: value if key in ("name", *REMARK_KEYS) else _plain_numbers(value) for key, value in keys.items()}


def _plain_numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_plain_numbers, value))
    return plain(value) if isinstance(value, str) else value
