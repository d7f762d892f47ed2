"""The language of a text, as far as it matters here, and its tokens."""

import re
from enum import Enum
from typing import NamedTuple


class Language(Enum):
    C = "C"  # and its relatives
    VERILOG = "Verilog"
    VHDL = "VHDL"
    MATLAB = "MATLAB"
    PYTHON = "Python"
    UNKNOWN = "plain"  # a script or a printout that does not say

    @property
    def is_typed(self) -> bool:
        return self in (Language.C, Language.VERILOG, Language.VHDL)


class Gap(Enum):
    """What parts a token from the one before it."""

    NONE = 0
    SPACE = 1
    DOTS = 2  # a line end after ...
    LINE = 3


class Token(NamedTuple):
    kind: str  # number, name, string, mark or end
    text: str
    gap: Gap
    line: int
    offset: int


CLOSER_OF = {"(": ")", "[": "]", "{": "}"}
CLOSERS = tuple(CLOSER_OF.values())

_SCRIPT_BY_SUFFIX = {".m": Language.MATLAB, ".py": Language.PYTHON}
_C_SUFFIXES = (".c", ".h", ".cc", ".cpp", ".hpp", ".ino")
_C_KEYWORD = r"(?:static|const|constexpr|extern|final|unsigned|short|int|long|float|double|\w{1,30}_t)\b"
_MARKS = {
    Language.VHDL: re.compile(r"^[ \t]*+(?:constant|signal)\s++\w++\s*+:|^[ \t]*+\w++\(\d++\) *+<=", re.I | re.M),
    Language.VERILOG: re.compile(r"\d's?[bdh][\da-f]|^[ \t]*+(?:endmodule|localparam|assign )|= ?'\{", re.I | re.M),
    Language.C: re.compile(
        rf"^[ \t]*+(?:#include ?[<\"]|#define[ \t]++\w|std::|"
        rf"{_C_KEYWORD}[^=\n]{{1,200}}=(?:\s*+\{{|[^\n;]*+;|\s*+[\[&]))"
        r"|\]\s*+=\s*+\{",
        re.M,
    ),
}

_C_COMMENT = r"//.*|/\*(?s:.*?)(?:\*/|\Z)"
_MATLAB_BLOCK = r"[%#]\{[ \t]*+\n(?s:.*?)(?:[%#]\}|\Z)"
_DOCSTRING = r"\"\"\"(?s:.*?)(?:\"\"\"|\Z)|'''(?s:.*?)(?:'''|\Z)"
_COMMENTS = {
    Language.C: rf"{_C_COMMENT}|#[ \t]*+(?:include|pragma|error|warning).*",
    Language.VERILOG: _C_COMMENT,
    Language.VHDL: r"--.*|/\*(?s:.*?)(?:\*/|\Z)",
    Language.MATLAB: rf"{_MATLAB_BLOCK}|[%#].*|//.*",
    Language.PYTHON: rf"{_DOCSTRING}|#.*",
    # Not what may be a percent sign, or Python's remainder or floor division by a number.
    Language.UNKNOWN: rf"{_MATLAB_BLOCK}|{_DOCSTRING}|#(?!N/A|[A-Z/0]{{3,8}}[!?]).*|(?<![\d.])%.*"
    rf"|(?!(?<=[\])])//\d|(?<=[\])] )// ?\d++[ \t]*+$)(?:{_C_COMMENT})",
}
_WORDS = {
    Language.VERILOG: r"\d*+'[sS]?[bodhBODH][ ]?\w++|",
    Language.VHDL: r'\d*+[sSuU]?[xXbBoO]?"[\da-fA-F_]++"|',
}
_NUMBER = r"0[xX][\w.]*+(?:(?<=[pP])[-+]\w++)?|(?:\d[\d_]*+(?:\.(?!\.\.)\d*+)?|\.\d++)(?:[eE][-+]?\d++)?\w*+"
_NAME = r"\$?[^\W\d]\w*+(?:\.[^\W\d]\w*+)*+"
_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
# After a value, an apostrophe transposes it.
_SINGLE_QUOTED = r"(?<![\w\])}.'])'(?!\{)[^'\n]*+'"
_MARK = r"\.\.\.|\.[*/^']|'\{|\*\*|<<=?|>>=?|=>|::|[-+*/%&|^<>=!~:]=|\S"


def _pattern(language: Language) -> re.Pattern[str]:
    # After its dots, MATLAB ignores the rest of a line.
    after_dots = ".*" if language is Language.MATLAB else r"[ \t]*+(?:%.*)?"
    kinds = {
        "space": rf"\s++|\\\n|{_COMMENTS[language]}",
        "dots": rf"\.\.\.(?![ \t]*+[-+]?\.?\d){after_dots}(?:\n\s*+|\Z)",
        "number": _WORDS.get(language, "") + _NUMBER,
        "name": _NAME,
        "string": _STRING if language in _WORDS else f"{_STRING}|{_SINGLE_QUOTED}",
        "mark": _MARK,
    }
    return re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in kinds.items()), re.M)


def language_of(text: str, suffix: str) -> Language:
    # A script may hold the text of a header that it writes.
    if suffix in _SCRIPT_BY_SUFFIX:
        return _SCRIPT_BY_SUFFIX[suffix]
    if suffix in _C_SUFFIXES and ("{" in text or "[" not in text):
        return Language.C
    return next((language for language, mark in _MARKS.items() if mark.search(text)), Language.UNKNOWN)


def tokenize(text: str, language: Language) -> list[Token]:
    """Without comments. The last token is of the kind "end"."""
    tokens = []
    gap = Gap.LINE
    line = 1
    for match in _pattern(language).finditer(text):
        kind = str(match.lastgroup)
        piece = match[0]
        if kind == "dots":
            gap = Gap.DOTS
        elif kind != "space":
            # SystemVerilog opens an array with '{.
            tokens.append(Token(kind, "{" if piece == "'{" else piece, gap, line, match.start()))
            gap = Gap.NONE
        elif "\n" in piece and piece != "\\\n" and gap is not Gap.DOTS:
            gap = Gap.LINE
        elif gap is Gap.NONE:
            gap = Gap.SPACE
        line += piece.count("\n")
    tokens.append(Token("end", "", Gap.LINE, line, len(text)))
    return _with_macros_as_assignments(tokens) if language is Language.C else tokens


def _with_macros_as_assignments(tokens: list[Token]) -> list[Token]:
    """`#define N 5` becomes `; define N = (5);`."""
    result = []
    index = 0
    while index < len(tokens):
        token = tokens[index]
        if token.text != "#" or tokens[index + 1].text != "define":
            result.append(token)
            index += 1
            continue
        end = next(later for later in range(index + 2, len(tokens)) if tokens[later].gap is Gap.LINE)
        words = tokens[index + 1 : end]
        head, body = words[:2], words[2:]
        has_parameters = bool(body) and body[0].gap is Gap.NONE
        if body and not has_parameters:
            semicolon, equals, opener, closer = (token._replace(text=text, gap=Gap.SPACE) for text in ";=()")
            result += [semicolon, *head, equals, opener, *body, closer, semicolon]
        index = end
    return result
