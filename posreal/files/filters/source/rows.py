"""Rows of a table among arrays: `a = 1 -0.5` is two numbers, and not their difference."""

import re

from ..variables.roles import role_of

_NUMBER = r"[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+(?:/\d++)?+"
_NEXT_NUMBER = rf"(?:[ \t]*+,[ \t]*+|[ \t]++){_NUMBER}"
_LABEL = r"^[ \t]*+(?P<label>[^\W\d]\w*+)"
_END = r"(?=[ \t]*+[;,]?+[ \t]*+(?:$|[#%]|//))"
_BARE_ROW = re.compile(rf"{_LABEL}[ \t]*+[=:](?P<gap>\s*+)(?P<row>{_NUMBER}(?:{_NEXT_NUMBER})++){_END}", re.M)
# Only b, a and their like are taken without a sign, since `figure 1` is a command.
_ROW_WITHOUT_SIGN = re.compile(
    rf"{_LABEL}(?P<gap>[ \t,]++)(?P<bracket>\[)?(?P<row>{_NUMBER}(?:{_NEXT_NUMBER})*+)(?(bracket)\]){_END}", re.M
)
_ARRAY = re.compile(r"(?<![\w\]])[\[{]\s*+[-+]?\.?\d")


def is_table(text: str) -> bool:
    return bool(_BARE_ROW.search(text)) and not _ARRAY.search(text)


def with_rows_as_arrays(text: str) -> str:
    if not _ARRAY.search(text):
        return text
    text = _BARE_ROW.sub(_as_array, text)
    return _ROW_WITHOUT_SIGN.sub(lambda row: _as_array(row) if role_of(row["label"]) else row[0], text)


def _as_array(row: re.Match[str]) -> str:
    line_ends = "\n" * row["gap"].count("\n")  # kept, so that messages name the right line
    return f"{row['label']} = [{line_ends}{row['row']}]"
