"""Text as editors and spreadsheets save it, and what counts as a number in it."""

import codecs
import re

from posreal.base.errors import InputError

_MARKS = (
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
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
)
# Excel's hint of the delimiter, and the fence around what is pasted from a README.
_WRAPPING = re.compile(r'^(?:"?sep=."?|```\w*)$', re.M)

_UNSIGNED = r"(?:\d++(?:\.\d*+)?+|\.\d++)(?:e[-+]?\d++)?+"
# NaN, infinity and complex values count, so that they are refused as such and never skipped as words.
_NUMBER = re.compile(
    rf"[-+]?(?:{_UNSIGNED}|\d++/\d++|nan|inf(?:inity)?)|\(?[-+]?(?:{_UNSIGNED}[-+])?{_UNSIGNED}[ij]\)?", re.I | re.A
)
_SPREADSHEET_FAULT = r"(?:N/?[AV]\b|[A-Z/0]{3,8}[!?])"
COMMENT = re.compile(rf"(?:#(?!{_SPREADSHEET_FAULT})|(?<![\d.])%|//).*")
INDEX_LABEL = re.compile(
    r"|[nki#]|no\.?|nr\.?|idx|index|time|t|(?:tap|sample|section|stage)(?:[ _]?(?:no\.?|index|number|#))?", re.I
)


def encoding_of(start: bytes) -> str:
    """The encoding of a file that opens with these bytes."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1:256:2]), ("utf-16-be", start[0:256:2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # Digits are the same in every Windows code page, so a wrong choice can only garble words. But the
        # second byte of a Japanese character may be a backslash, which would break a JSON string.
        if not start.startswith(codecs.BOM_UTF8):
            return "cp932" if re.search(rb"[\x81-\x9f\xe0-\xef]\\", start) else "cp1252"
    return "utf-8-sig"


def decode(data: bytes) -> str:
    text = data.decode(encoding_of(data), "replace")
    if re.search("[\0-\x08]", text[:65536]):
        raise InputError("this is neither text nor a .mat, .npz or .npy file; export the coefficients as text")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return _WRAPPING.sub("", text) if _WRAPPING.search(text, 0, 4096) else text


def plain(text: str) -> str:
    """With ASCII in place of typographic minus signs, spaces and quotes."""
    return text.replace("\x1a", "") if text.isascii() else text.translate(_LOOKALIKES)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def some(names: list[str], limit: int = 8) -> str:
    """A list for a message, cut short if it is long."""
    return ", ".join(f"{name:.60}" for name in names[:limit]) + (", ..." if len(names) > limit else "")
