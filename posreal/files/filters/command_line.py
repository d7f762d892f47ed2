"""A filter typed on the command line."""

import re

from posreal.base.errors import InputError

from ..text import plain
from .coefficients import reals
from .found_filter import FoundFilter, Reading
from .options import Options
from .tables.lines import looks_like_decimal_comma

# Two whole numbers around a comma, which may also be one number with a decimal comma. Matches may overlap.
_PAIR = re.compile(r"(?<![^\s,])(?=([-+]?\d+,\d+)(?:[\s,]|$))")
_SPACE_BETWEEN_NUMBERS = re.compile(r"\d\s+[-+.\d]")


def typed(
    *,
    b: str | None = None,
    a: str | None = None,
    num: str | None = None,
    den: str | None = None,
    domain: str | None = None,
) -> Reading:
    """The filter of `--b` and `--a`, or of `--num` and `--den`: numbers parted by commas, spaces or semicolons."""
    texts = {"b": b, "a": a, "num": num, "den": den}
    given = {key: text for key, text in texts.items() if text is not None}
    if list(given) not in (["b"], ["b", "a"], ["num", "den"]):
        raise InputError("type a filter as --b with perhaps --a, or as --num with --den and --domain")
    if "num" in given and domain is None:
        raise InputError("--num and --den may be powers of z or of s; pass --domain z or --domain s")
    if "b" in given and domain == "s":
        raise InputError("--b and --a describe a discrete filter; type a continuous one as --num and --den")

    keys = {}
    for key, text in given.items():
        option = f"--{key}"
        keys[key] = reals(_fields(text, option), option)
    return FoundFilter(keys, "command line").to_reading(Options(domain))


def _fields(text: str, option: str) -> list[str]:
    text = _without_brackets(plain(text).strip())
    text = text.strip().rstrip(",;")
    if not text:
        raise InputError(f"{option} is empty; give its coefficients, as in {option} 1,-0.9")
    if ";" in text:
        return [field.strip().replace(",", ".") for field in text.split(";")]
    if _seems_to_have_decimal_commas(text):
        raise InputError(f"{option} {text:.40} seems to have decimal commas; use points, as in {option} 1,-0.9")
    return re.split(r"\s*,\s*|\s+", text)


def _without_brackets(text: str) -> str:
    ends = text[:1] + text[-1:]
    return text[1:-1] if ends in ("[]", "()") else text


def _seems_to_have_decimal_commas(text: str) -> bool:
    pairs = _PAIR.findall(text)
    if pairs and _SPACE_BETWEEN_NUMBERS.search(text):
        return True
    return any(map(looks_like_decimal_comma, pairs))
