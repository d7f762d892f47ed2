"""A filter typed on the command line."""

import re

from posreal.base.errors import InputError

from ..text import plain
from .coefficients import reals
from .delimiters import looks_like_decimal_comma
from .reading import Found, Options, Reading


def typed(
    *,
    b: str | None = None,
    a: str | None = None,
    num: str | None = None,
    den: str | None = None,
    domain: str | None = None,
) -> Reading:
    """The filter of `--b` and `--a`, or of `--num` and `--den`: numbers parted by commas, spaces or semicolons."""
    given = {key: text for key, text in {"b": b, "a": a, "num": num, "den": den}.items() if text is not None}
    if list(given) not in (["b"], ["b", "a"], ["num", "den"]):
        raise InputError("type a filter as --b with perhaps --a, or as --num with --den and --domain")
    if "num" in given and domain is None:
        raise InputError("--num and --den may be powers of z or of s; pass --domain z or --domain s")
    if "b" in given and domain == "s":
        raise InputError("--b and --a describe a discrete filter; type a continuous one as --num and --den")
    keys = {key: reals(_cells(text, f"--{key}"), f"--{key}") for key, text in given.items()}
    return Found(keys, "command line").reading(Options(domain))


def _cells(text: str, option: str) -> list[str]:
    text = plain(text).strip()
    text = (text[1:-1] if text[:1] + text[-1:] in ("[]", "()") else text).strip().rstrip(",;")
    if not text:
        raise InputError(f"{option} is empty; give its coefficients, as in {option} 1,-0.9")
    if ";" in text:
        return [cell.strip().replace(",", ".") for cell in text.split(";")]
    pairs = re.findall(r"(?<![^\s,])(?=([-+]?\d+,\d+)(?:[\s,]|$))", text)
    if any(map(looks_like_decimal_comma, pairs)) or (pairs and re.search(r"\d\s+[-+.\d]", text)):
        raise InputError(f"{option} {text:.40} seems to have decimal commas; use points, as in {option} 1,-0.9")
    return re.split(r"\s*,\s*|\s+", text)
