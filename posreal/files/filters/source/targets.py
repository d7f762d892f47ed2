"""The left side of an assignment: a name, perhaps with a type and with sizes or indices."""

import re
from dataclasses import dataclass

from .tokens import CLOSER_OF, CLOSERS, Gap, Language, Token

_MAX_TOKENS = 64
_GROUP_STARTS = ("[", "(")
_KEYWORD = re.compile(
    r"const|constexpr|static|extern|final|define|parameter|localparam|constant|signal|let|var|val|auto"
    r"|signed|unsigned|float|double|real|int|integer|short|long|char|reg|wire|logic|\w+_t",
    re.I,
)
_REMARK = re.compile(r"\((?:[ab]|(?!end)[^\W\d]{3,})\)")
_ATTRIBUTE = re.compile(r"__\w+|PROGMEM|\w+_ATTR")


@dataclass(frozen=True)
class Target:
    name: str
    declaration: str = ""  # the words that state its type
    subscripts: tuple[str, ...] = ()  # with their brackets


def head_before(tokens: list[Token], end: int, language: Language) -> list[str]:
    """The words of the statement before `end`. What stands in brackets is one word."""
    words: list[str] = []
    group: list[str] = []
    depth = 0
    for index in range(end - 1, max(end - _MAX_TOKENS, 0) - 1, -1):
        token = tokens[index]
        if token.text in ("{", "}", "=") or (token.text in (";", *CLOSER_OF) and not depth):
            break
        depth += (token.text in CLOSERS) - (token.text in CLOSER_OF)
        group.append(token.text)
        if depth:
            continue
        words.append("".join(reversed(group)))
        group.clear()
        # A declaration of VHDL often runs over several lines.
        if token.gap is Gap.LINE and language is not Language.VHDL:
            break
    return words[::-1]


def names_unpacked_by(head: list[str]) -> list[str]:
    """The names of `[b, a] =` or `b, a =`. Empty for any other head."""
    text = " ".join(head).strip("[]() ")
    names = [name.strip() for name in text.split(",")]
    are_names = all(re.fullmatch(r"[^\W\d][\w.]*|~", name) for name in names)
    return names if are_names and len(names) > 1 else []


def target_of(head: list[str], language: Language) -> Target | None:
    if "," in head:
        head = head[len(head) - head[::-1].index(",") :]
    if not head or head[0] == "function":
        return None
    if ":" in head[1:-1]:  # the type follows the name, as in VHDL, Rust and Python
        colon = head.index(":", 1)
        return Target(head[colon - 1], " ".join(head[colon + 1 :]))

    places = [index for index, word in enumerate(head) if _is_name(word)]
    if not places:
        return None
    subscripted = [index for index in places if _subscripts(head[index + 1 :], "[")]
    variables = [index for index in subscripted if not _KEYWORD.fullmatch(head[index])]
    place = (variables or places)[-1]
    is_declared = any(map(_KEYWORD.fullmatch, head[:place]))
    subscripts = _subscripts(head[place + 1 :], "[(")
    if language.is_typed or (is_declared and head[0].islower()):
        return Target(head[place], " ".join(head[:place]) if is_declared else "", subscripts)
    # A label may be in words, such as "Filter taps" or "Numerator (b)".
    is_remark = bool(subscripts) and bool(_REMARK.fullmatch(subscripts[0]))
    label = " ".join(word.strip("\"'") for word in head if not word.startswith(_GROUP_STARTS))
    return Target(label, "", () if is_remark else subscripts)


def _is_name(word: str) -> bool:
    return bool(re.match(r"[\"']?[^\W\d]", word)) and not _ATTRIBUTE.fullmatch(word)


def _subscripts(words: list[str], openers: str) -> tuple[str, ...]:
    """The groups in brackets with which `words` start."""
    count = next((index for index, word in enumerate(words) if word[0] not in openers), len(words))
    return tuple(words[:count])
