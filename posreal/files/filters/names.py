"""What the names of variables say: which of them belong together, and as what."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from posreal.base.arrays import Array

Variables = Mapping[str, Array]  # each has two axes; a field or an element is named like `bank.b.2`

_WORDS = {
    "sos": "sos_?matrix|sos",
    "ba": "ba",
    "b": "numerator|numer|num|b",
    "a": "denominator|denom|denum|den|a",
    "gain": "scale_?values|scales?|gains?|g",
    "zeros": "zeros|z",
    "poles": "poles|p",
    "taps": "taps|coefficients|coeffs?|coefs?|h",
    **{letter: letter for letter in "cdek"},
}
_WORD = "(?P<word>(?i:" + "|".join(f"(?P<{role}>{words})" for role, words in _WORDS.items()) + "))"
# b, b2, b_low, bLow, Ad and AA; then low_b and lowNum.
_PATTERNS = (
    re.compile(rf"{_WORD}(?:[_\d].*|(?<=[a-z])[A-Z].*|[cdsz]|(?P<twice>(?P=word)))?"),
    re.compile(rf".*(?:_|[a-z](?=[A-Z])){_WORD}\d*"),
)
_SAMPLING = re.compile("fs|ts|dt|[nt]|order", re.I)


@dataclass(frozen=True)
class Name:
    text: str
    role: str | None = None
    word: str = ""  # the role as it is spelled
    group: str = ""  # the rest of the name, which the variables of one filter share


@dataclass(frozen=True)
class Pick:
    """Variables that make one filter, in the order of their layout."""

    layout: str | None
    names: tuple[str, ...]


def parse(text: str) -> Name:
    tidy = re.sub(r"\s+", "_", re.sub(r"\s*[(\[][^()\[\]\d]*[)\]]", "", text).strip())
    parts = re.fullmatch(r"(.*\.)?([^.]*[^.\d][^.]*)((?:\.\d+)*)", tidy) if len(tidy) < 200 else None
    for pattern in _PATTERNS if parts else ():
        if parts and (match := pattern.fullmatch(leaf := parts[2])):
            rest = "twice" if match.groupdict().get("twice") else leaf[match.end("word") :]
            group = f"{parts[1] or ''}{leaf[: match.start('word')]}*{rest}{parts[3]}".lower()
            return Name(text, next(role for role in _WORDS if match[role]), match["word"], group)
    return Name(text)


def picks(variables: Variables) -> list[Pick]:
    """Every filter that the names suggest, the most accurate forms first."""
    groups = defaultdict(list)
    for name in map(parse, variables):
        if name.role:
            groups[name.group].append(name)
    found = [pick for group in groups.values() for pick in _picks_in(group, variables)]
    return sorted(found, key=lambda pick: pick.layout != "sos")


def shaped_like_state_space(variables: Variables) -> tuple[str, ...]:
    """Names that may be A, B, C and perhaps D, whatever they are."""
    shapes = {name: value.shape for name, value in variables.items()}
    for square, (order, _) in [(name, shape) for name, shape in shapes.items() if shape[0] == shape[1] > 1][:8]:
        inputs = [name for name, shape in shapes.items() if shape[0] == order > shape[1]]
        outputs = [name for name, shape in shapes.items() if shape[1] == order > shape[0]]
        if inputs and outputs:
            size = (shapes[outputs[0]][0], shapes[inputs[0]][1])
            direct = [name for name, shape in shapes.items() if shape == size and not _SAMPLING.fullmatch(name)]
            return (square, inputs[0], outputs[0], *direct[:1])
    return ()


def _picks_in(group: list[Name], variables: Variables) -> Iterator[Pick]:
    for letters in ("ABCDE", "abcde"):
        if matrices := _state_space({name.word: name.text for name in group}, letters, variables):
            yield Pick("ss", matrices)
            group = [name for name in group if name.text not in matrices]

    def having(*roles: str) -> list[Name]:
        return [name for role in roles for name in group if name.role == role]

    for sos in having("sos"):
        yield from [Pick("sos", (sos.text, gain.text)) for gain in having("gain")] or [Pick("sos", (sos.text,))]
    for b in having("b"):
        alike = [a for a in having("a") if (len(a.word) > 1, a.word.islower()) == (len(b.word) > 1, b.word.islower())]
        partners = alike or (having("a") if len(having("b")) == 1 else [])
        yield from [Pick("ba", (b.text, a.text)) for a in partners] or [Pick(None, (b.text,))]
    if having("zeros") and having("poles") and having("k", "gain"):
        yield Pick("zpk", (having("zeros")[0].text, having("poles")[0].text, having("k", "gain")[0].text))
    for name in having("ba", "taps"):
        yield Pick("ba" if name.role == "ba" else None, (name.text,))


def _state_space(by_word: dict[str, str], letters: str, variables: Variables) -> tuple[str, ...]:
    if not all(letter in by_word for letter in letters[:3]):
        return ()
    rows, columns = variables[by_word[letters[0]]].shape
    if rows != columns:
        return ()
    count = 3 if letters[3] not in by_word else 4 if letters[4] not in by_word else 5
    if count == 5 and variables[by_word[letters[4]]].shape != (rows, columns):
        count = 4
    return tuple(by_word[letter] for letter in letters[:count])
