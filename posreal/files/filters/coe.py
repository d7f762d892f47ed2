"""Xilinx .coe: statements `keyword = value;`, with a comment after each semicolon."""

import re
from typing import Any

from posreal.base.errors import InputError

from ..text import is_number
from .coefficients import polynomials
from .radix import twos_complement
from .reading import WORD_LAYOUT, Found, Options

_KEYWORD = re.compile(r"(radix|coefficient_width|coefdata|memory_initialization_\w+)[ \t]*=", re.I)
_WORDS = {16: re.compile(r"(?:0x)?([\da-f]{1,250})", re.I | re.A), 2: re.compile("([01]{1,999})")}


def is_coe(text: str) -> bool:
    return bool(re.search(rf"^[ \t]*{_KEYWORD.pattern}", text, re.I | re.M))


def read_coe(text: str, options: Options) -> Found:
    statements, closed = _statements(text)
    if any(keyword.startswith("memory_") for keyword in statements):
        raise InputError("memory_initialization makes this a ROM image, not a filter; give radix and coefdata instead")
    if "coefdata" not in statements:
        raise InputError("there is no coefdata; list the taps as coefdata = 1, 2, 1;")
    if (stated := statements.get("radix", "").strip()) not in ("2", "10", "16"):
        raise InputError(f"the radix is {stated or 'missing':.20}; write radix = 10; or 2, or 16")
    radix, words = int(stated), re.split(r"\s*,\s*|\s+", statements["coefdata"].strip().removesuffix(",").strip())
    if radix == 10:
        options.allow_only("taps", "ba")
    taps = _decimals(words) if radix == 10 else _codes(words, radix, statements.get("coefficient_width"), options)
    warnings = [] if closed else ["the last statement has no closing semicolon; check that the file is whole"]
    if not any("." in word for word in words):
        warnings.append("a .coe file has no binary point, so the taps are read as whole numbers; mind the gain")
    return Found(polynomials(taps, None, "z"), f"Xilinx .coe, radix {radix}", tuple(warnings))


def _statements(text: str) -> tuple[dict[str, str], bool]:
    """Each keyword's value, and whether the last was closed."""
    values: dict[str, list[str]] = {}
    current: list[str] | None = None
    closed = True
    for number, line in enumerate(text.split("\n"), 1):
        for position, part in enumerate(map(str.strip, line.split(";"))):
            keyword = _KEYWORD.match(part)
            if not part or (position and not keyword):
                closed = closed or ";" in line
                break
            if keyword or re.match(r"\w+\s*=", part):
                name, _, part = part.partition("=")
                if (name := name.strip().lower()) in values:
                    raise InputError(f"line {number}: {name:.40} is given twice; keep one")
                current = values.setdefault(name, [])
            elif current is None and (values or not re.search(r"[^\W\d]{3}", part)):
                raise InputError(f"line {number}: {part!r:.40} is outside a statement; only the last tap ends with ;")
            if current is not None:
                current.append(part)
                closed = False
        if ";" in line and line.partition(";")[0].strip() and closed:
            current = None
    return {name: " ".join(parts) for name, parts in values.items()}, closed


def _decimals(words: list[str]) -> list[Any]:
    for word in words:
        if not is_number(word):
            raise InputError(f"coefdata holds {word!r:.40}, which is no number in radix 10; correct it or the radix")
    return words


def _codes(words: list[str], radix: int, stated_width: str | None, options: Options) -> list[Any]:
    digits = []
    for word in words:
        if not (match := _WORDS[radix].fullmatch(word)):
            raise InputError(f"coefdata holds {word!r:.40}, which is no word in radix {radix}; correct it or the radix")
        digits.append(match[1])
    if stated_width is None:
        given = WORD_LAYOUT.fullmatch(options.layout or "")
        if not given:
            least = max(int(word, radix).bit_length() for word in digits) or 1
            raise InputError(
                f"without coefficient_width, the signs of words in radix {radix} are unknown; pass their width, "
                f"as in --layout s{least} for two's complement or --layout u{least} if none is negative"
            )
        width = int(given[2])
    elif re.fullmatch(r"[1-9]\d{0,2}", stated_width.strip()):
        width = int(stated_width)
    else:
        raise InputError(f"coefficient_width is {stated_width.strip()!r:.20}; give a number of bits from 1 to 999")
    options.allow_only("taps", "ba", f"s{width}", f"u{width}")
    return [twos_complement(word, radix, width, signed=options.layout != f"u{width}") for word in digits]
