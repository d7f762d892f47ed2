"""Xilinx .coe: statements `keyword = value;`, with a comment after each semicolon."""

import re

from posreal.base.errors import InputError

from ...text import WORD, is_number
from ...words import BINARY, DECIMAL, HEXADECIMAL, word_value
from ..coefficients import polynomials
from ..filter_file import FilterFile
from ..found_filter import FoundFilter, Reading
from ..options import WORD_LAYOUT, Options

_KEYWORD = re.compile(r"(radix|coefficient_width|coefdata|memory_initialization_\w+)[ \t]*=", re.I)
_LINE_WITH_KEYWORD = re.compile(rf"^[ \t]*{_KEYWORD.pattern}", re.I | re.M)
_ASSIGNMENT = re.compile(r"\w+\s*=")
_TAPS_BETWEEN_SEMICOLONS = re.compile(r"^[^;]*[\da-f] ?;\s*+[-+]?[\d.][\da-f.]*+\s*+;", re.I)
_DIGITS_BY_RADIX = {
    HEXADECIMAL: re.compile(r"(?:0x)?([\da-f]{1,250})", re.I | re.A),
    BINARY: re.compile("([01]{1,999})"),
}


def is_coe(file: FilterFile) -> bool:
    return bool(_LINE_WITH_KEYWORD.search(file.text))


def read_coe(file: FilterFile, options: Options) -> Reading:
    parser = _StatementParser(file.text)
    statements = parser.statements()
    if any(keyword.startswith("memory_") for keyword in statements):
        raise InputError("memory_initialization makes this a ROM image, not a filter; give radix and coefdata instead")
    if "coefdata" not in statements:
        raise InputError("there is no coefdata; list the taps as coefdata = 1, 2, 1;")
    radix = _radix(statements)
    coefdata = statements["coefdata"].strip().removesuffix(",").strip()
    words = re.split(r"\s*,\s*|\s+", coefdata)

    taps: list[str] | list[int]
    if radix == DECIMAL:
        taps = _decimal_taps(words, options)
    else:
        taps = _fixed_point_taps(words, radix, statements.get("coefficient_width"), options)

    found = FoundFilter(polynomials(taps, None, "z"), f"Xilinx .coe, radix {radix}")
    if not parser.is_closed:
        found = found.with_warnings("the last statement has no closing semicolon; check that the file is whole")
    if "." not in coefdata:
        found = found.with_warnings(
            "a .coe file has no binary point, so the taps are read as whole numbers; mind the gain"
        )
    return found.to_reading(options)


class _StatementParser:
    """A statement may run over many lines, and a line may hold several."""

    def __init__(self, text: str) -> None:
        self.is_closed = True  # whether a semicolon has ended the latest statement
        self._pieces: dict[str, list[str]] = {}  # of each keyword's value
        self._current: list[str] | None = None
        for number, line in enumerate(text.split("\n"), 1):
            self._read_line(line, number)

    def statements(self) -> dict[str, str]:
        return {keyword: " ".join(pieces) for keyword, pieces in self._pieces.items()}

    def _read_line(self, line: str, number: int) -> None:
        pieces = [piece.strip() for piece in line.split(";")]
        has_semicolon = len(pieces) > 1
        if _TAPS_BETWEEN_SEMICOLONS.search(line):
            raise InputError(f"line {number}: a semicolon ends the taps, and starts a comment; part them with commas")
        for position, piece in enumerate(pieces):
            is_comment = position > 0 and not _KEYWORD.match(piece)
            if is_comment or not piece:
                self.is_closed = self.is_closed or has_semicolon
                break
            self._read_piece(piece, number)
        # A line that is all comment may stand among the taps.
        ends_statement = has_semicolon and pieces[0] != ""
        if ends_statement and self.is_closed:
            self._current = None

    def _read_piece(self, piece: str, number: int) -> None:
        if _ASSIGNMENT.match(piece):
            keyword, _, piece = piece.partition("=")
            keyword = keyword.strip().lower()
            if keyword in self._pieces:
                raise InputError(f"line {number}: {keyword:.40} is given twice; keep one")
            self._current = self._pieces.setdefault(keyword, [])
        if self._current is None:
            is_title = not self._pieces and WORD.search(piece)
            if is_title:
                return
            raise InputError(f"line {number}: {piece!r:.40} is outside a statement; only the last tap ends with ;")
        self._current.append(piece)
        self.is_closed = False


def _radix(statements: dict[str, str]) -> int:
    stated = statements.get("radix", "").strip()
    if stated not in ("2", "10", "16"):
        raise InputError(f"the radix is {stated or 'missing':.20}; write radix = 10; or 2, or 16")
    return int(stated)


def _decimal_taps(words: list[str], options: Options) -> list[str]:
    options.allow_only("taps", "ba")
    for word in words:
        if not is_number(word):
            raise InputError(f"coefdata holds {word!r:.40}, which is no number in radix 10; correct it or the radix")
    return words


def _fixed_point_taps(words: list[str], radix: int, stated_width: str | None, options: Options) -> list[int]:
    bare_words = [_digits_of(word, radix) for word in words]
    if stated_width is None:
        width = _width_from_layout(bare_words, radix, options)
    else:
        width = _width_from_statement(stated_width.strip())
    options.allow_only("taps", "ba", f"s{width}", f"u{width}")
    signed = options.layout != f"u{width}"
    return [word_value(digits, radix, width, signed=signed) for digits in bare_words]


def _digits_of(word: str, radix: int) -> str:
    match = _DIGITS_BY_RADIX[radix].fullmatch(word)
    if not match:
        raise InputError(f"coefdata holds {word!r:.40}, which is no word in radix {radix}; correct it or the radix")
    return match[1]


def _width_from_layout(words: list[str], radix: int, options: Options) -> int:
    layout = WORD_LAYOUT.fullmatch(options.layout or "")
    if layout:
        return int(layout["width"])
    least = max(int(word, radix).bit_length() for word in words) or 1
    raise InputError(
        f"without coefficient_width, the signs of words in radix {radix} are unknown; pass their width, "
        f"as in --layout s{least} for two's complement or --layout u{least} if none is negative"
    )


def _width_from_statement(stated: str) -> int:
    if not re.fullmatch(r"[1-9]\d{0,2}", stated):
        raise InputError(f"coefficient_width is {stated!r:.20}; give a number of bits from 1 to 999")
    return int(stated)
