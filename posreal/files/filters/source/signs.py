"""The signs of hexadecimal and binary words whose declaration does not give them."""

from dataclasses import replace

from ...words import WordLayout
from ..options import WORD_LAYOUT, Options
from .definitions import Definition
from .literals import Matrix, Scalar, Unreadable, Word, mapped, twos_complement


def with_signs(definition: Definition, options: Options) -> Definition:
    """With numbers in place of words, as --layout says or if none of them can be negative."""
    value = definition.value
    if value is None:
        return definition
    scalars = value.values() if isinstance(value, Matrix) else [value]
    words = [scalar for scalar in scalars if isinstance(scalar, Word)]
    width = _signed_width(options)
    try:
        if words and not states_width(options):
            _check_none_is_negative(words)
        return replace(definition, value=mapped(lambda scalar: _signed(scalar, width), value))
    except Unreadable as problem:
        return replace(definition, value=None, problem=str(problem))


def states_width(options: Options) -> bool:
    return bool(WORD_LAYOUT.fullmatch(options.layout or "") or WordLayout.parse(options.layout))


def _signed_width(options: Options) -> int | None:
    """The width of two's-complement words, if --layout gives one."""
    if layout := WordLayout.parse(options.layout):
        return layout.width
    match = WORD_LAYOUT.fullmatch(options.layout or "")
    return int(match["width"]) if match and match[0].startswith("s") else None


def _check_none_is_negative(words: list[Word]) -> None:
    width = max(word.width for word in words)
    if any(word.has_top_bit and (word.is_sized or word.width == width) for word in words):
        raise Unreadable(
            f"written in words whose sign is not stated; pass their width, as in --layout s{width} "
            f"for two's complement or --layout u{width} if none is negative"
        )


def _signed(scalar: Scalar, width: int | None) -> Scalar:
    value = scalar.code if isinstance(scalar, Word) else scalar
    if width and isinstance(value, int) and (isinstance(scalar, Word) or value < 1 << width):
        return twos_complement(value, width)
    return value
