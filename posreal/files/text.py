"""Text as editors and spreadsheets save it, and what counts as a number in it."""

import codecs
import re
from collections.abc import Iterable

from posreal.base.errors import InputError

LAST_ASCII_CODE = 127
OPENING_LENGTH = 4096  # the characters in which the mark of a format is looked for

_BINARY_PROBE_LENGTH = 65536  # those in which a control character shows that a file is no text
_UTF16_PROBE_BYTES = 256
_FULLWIDTH_FORMS = range(0xFF01, 0xFF5F)
_FULLWIDTH_OFFSET = 0xFEE0  # from an ASCII character to its fullwidth form
_DOS_END_OF_FILE = "\x1a"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Not Unicode's own normalization, which would turn a superscript exponent into more digits.
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\x1a", "")
    | {chr(code): chr(code - _FULLWIDTH_OFFSET) for code in _FULLWIDTH_FORMS}
)
# Excel's hint of the delimiter, and the fence around what is pasted from a README.
_WRAPPING = re.compile(r'^(?:"?sep=."?|```\w*)$', re.M)

_UNSIGNED = r"(?:\d++(?:\.\d*+)?+|\.\d++)(?:e[-+]?\d++)?+"
_REAL = rf"[-+]?(?:{_UNSIGNED}|\d++/\d++|nan|inf(?:inity)?)"
_COMPLEX = rf"\(?[-+]?(?:{_UNSIGNED}[-+])?{_UNSIGNED}[ij]\)?"
# NaN, infinity and complex values count, so that they are refused as such and never skipped as words.
_NUMBER = re.compile(f"{_REAL}|{_COMPLEX}", re.I | re.A)
# A size or a position, short enough to be a plausible one.
COUNT = re.compile(r"\d{1,9}")
# Three letters in a row, which a mistyped number hardly has.
WORD = re.compile(r"[^\W\d]{3}")
STARTS_WITH_LETTER = re.compile(r"\W*[^\W\d]")

# What follows the # in #N/A, #DIV/0! and the like.
_SPREADSHEET_FAULT = r"(?:N/?[AV]\b|[A-Z/0]{3,8}[!?])"
# A % just after a digit is a percent sign.
COMMENT = re.compile(rf"(?:#(?!{_SPREADSHEET_FAULT})|(?<![\d.])%|//).*")
# The heading of a column that only counts the rows. It may be empty.
INDEX_LABEL = re.compile(
    r"|[nki#]|no\.?|nr\.?|idx|index|time|t|(?:tap|sample|section|stage)(?:[ _]?(?:no\.?|index|number|#))?", re.I
)


def encoding_of(start: bytes) -> str:
    """The encoding of a file that opens with these bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # In UTF-16, one byte of each ASCII character is zero.
    if _is_mostly_zeros(start[1:_UTF16_PROBE_BYTES:2]):
        return "utf-16-le"
    if _is_mostly_zeros(start[0:_UTF16_PROBE_BYTES:2]):
        return "utf-16-be"
    if start.startswith(codecs.BOM_UTF8) or _is_utf8(start):
        return "utf-8-sig"
    # Digits are the same in every Windows code page, so a wrong choice can only garble words. But the
    # second byte of a Japanese character may be a backslash, which would break a JSON string.
    if re.search(rb"[\x81-\x9f\xe0-\xef]\\", start):
        return "cp932"
    return "cp1252"


def _is_mostly_zeros(data: bytes) -> bool:
    return 2 * data.count(0) > len(data)


def _is_utf8(start: bytes) -> bool:
    """The last character may be cut short."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return False
    return True


def decode(data: bytes) -> str:
    """The text of a filter file, with one kind of line end."""
    text = data.decode(encoding_of(data), "replace")
    if re.search("[\0-\x08]", text[:_BINARY_PROBE_LENGTH]):
        raise InputError("this is neither text nor a .mat, .npz or .npy file; export the coefficients as text")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    if _WRAPPING.search(text, 0, OPENING_LENGTH):
        return _WRAPPING.sub("", text)
    return text


def plain(text: str) -> str:
    """With ASCII in place of typographic minus signs, spaces and quotes."""
    if text.isascii():  # far quicker than translating
        return text.replace(_DOS_END_OF_FILE, "")
    return text.translate(_LOOKALIKES)


def is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field))


def short_list(names: Iterable[str], limit: int = 8) -> str:
    """A list for a message, cut short if it is long."""
    shown = [f"{name:.60}" for name in names]
    if len(shown) > limit:
        shown = [*shown[:limit], "..."]
    return ", ".join(shown)
