"""What the next few tokens look like, without parsing them."""

import re
from itertools import pairwise

from ..variables.single_coefficients import names_filter_part
from .tokens import CLOSER_OF, Gap, Language, Token

SIGNS = ("+", "-")

_MAX_TOKENS = 8
# What may stand before the first number of an array.
_ARRAY_CALL = re.compile(r"(?:\w+\.)?(?:as)?array|tensor", re.I)
_NUMBER_CALL = re.compile(r"(?:\w+\.)?(?:float|int|complex)\w*|double|to_signed", re.I)
_QUOTED_NUMBER = re.compile(r"[\"'][-+]?\.?\d")
_ROW_MARKS = (*SIGNS, ",", ";", ":", "=", "/", '"', "]", "}")


def opens_array(tokens: list[Token], start: int, language: Language) -> bool:
    """Whether a bracket and then a number are next."""
    brackets = ""
    for token, following in pairwise(tokens[start : start + _MAX_TOKENS]):
        if token.text in CLOSER_OF:
            brackets += token.text
            continue
        if _ARRAY_CALL.fullmatch(token.text) or (brackets and token.text in SIGNS):
            continue
        is_call = bool(_NUMBER_CALL.fullmatch(token.text)) and following.text in ("(", ")")
        if not brackets or not (is_call or _is_number(token)):
            return False
        # Round brackets may also hold one number, or the arguments of a function.
        is_tuple = following.text == "," and tokens[start].gap is not Gap.NONE
        return set(brackets) != {"("} or is_tuple or language is Language.VHDL
    return False


def is_row_of_numbers(tokens: list[Token], start: int, language: Language) -> bool:
    """Whether the line from `start` is numbers, perhaps after a label or before a note."""
    first = tokens[start]
    if first.kind != "name":
        return numbers_on_line(tokens, start) > 0 or (first.kind == "number" and "." in first.text)
    is_assignment = any(token.text in ("=", ":") for token in tokens[start + 1 : start + 3])
    if language.is_typed or is_assignment or tokens[start + 1].gap is Gap.LINE:
        return False
    # One number after another word is a command, such as `figure 1`.
    least = 1 if names_filter_part(first.text) else 2
    return numbers_on_line(tokens, start + 1) >= least


def numbers_on_line(tokens: list[Token], start: int) -> int:
    """How many of the next tokens on this line are numbers. 0 if there are words among them."""
    count = 0
    for offset, token in enumerate(tokens[start : start + _MAX_TOKENS]):
        if offset and token.gap is Gap.LINE:
            break
        if _is_number(token):
            count += 1
        elif token.text not in _ROW_MARKS:
            return 0
    return count


def _is_number(token: Token) -> bool:
    return token.kind == "number" or bool(_QUOTED_NUMBER.match(token.text))
