"""What the names of variables say: the role of each, and which of them make a filter together."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

from .workspace import Variables


class Meaning(Enum):
    """A part that a variable may play in a filter. Each value is a pattern of the words that name it."""

    SOS = "sos_?matrix|sos"
    BA = "ba"  # numerator and denominator in one matrix
    B = "numerator|numer|num|b"
    A = "denominator|denom|denum|den|a"
    GAIN = "scale_?values|scales?|gains?|g"
    ZEROS = "zeros|z"
    POLES = "poles|p"
    TAPS = "taps|coefficients|coeffs?|coefs?|h"
    C = "c"
    D = "d"
    E = "e"
    K = "k"  # the gain beside zeros and poles, but often a mere index


GAIN_ROLES = (Meaning.GAIN, Meaning.K)

_ANY_ROLE = "|".join(f"(?P<{role.name}>{role.value})" for role in Meaning)
_WORD = f"(?P<word>(?i:{_ANY_ROLE}))"
# As in b, b2, b_low, bLow, Ad and AA.
_WORD_FIRST = re.compile(rf"{_WORD}(?:[_\d].*|(?<=[a-z])[A-Z].*|[cdsz]|(?P<twice>(?P=word)))?")
# As in low_b and lowNum.
_WORD_LAST = re.compile(rf".*(?:_|[a-z](?=[A-Z])){_WORD}\d*")
# As in bank.b.2: the containers, the last part that is no number, and the indices.
_DOTTED_NAME = re.compile(r"(.*\.)?([^.]*[^.\d][^.]*)((?:\.\d+)*)")
_BRACKETED_REMARK = re.compile(r"\s*[(\[][^()\[\]\d]*[)\]]")
_SETTING = re.compile("fs|ts|dt|[nt]|order", re.I)

# These two keep a huge file from taking long.
_MAX_NAME_LENGTH = 199
_MAX_SQUARES_TRIED = 8


@dataclass(frozen=True)
class Candidate:
    """Variables that may make one filter, in the order of their layout."""

    layout: str | None
    names: tuple[str, ...]

    @property
    def is_b_and_a(self) -> bool:
        return self.layout == "ba" and len(self.names) == 2


@dataclass(frozen=True)
class ParsedName:
    text: str
    role: Meaning | None = None
    word: str = ""  # the role as it is spelled
    group: str = ""  # the rest of the name, which the variables of one filter share


def parse_name(text: str) -> ParsedName:
    tidy = _BRACKETED_REMARK.sub("", text).strip()
    tidy = re.sub(r"\s+", "_", tidy)
    if len(tidy) > _MAX_NAME_LENGTH:
        return ParsedName(text)
    dotted = _DOTTED_NAME.fullmatch(tidy)
    if not dotted:
        return ParsedName(text)
    containers, leaf, indices = dotted.groups(default="")
    match = _WORD_FIRST.fullmatch(leaf) or _WORD_LAST.fullmatch(leaf)
    if not match:
        return ParsedName(text)

    role = next(role for role in Meaning if match[role.name])
    prefix = leaf[: match.start("word")]
    suffix = leaf[match.end("word") :]
    if match.groupdict().get("twice"):  # AA goes with BB
        suffix = "twice"
    group = f"{containers}{prefix}*{suffix}{indices}".lower()
    return ParsedName(text, role, match["word"], group)


def role_of(name: str) -> Meaning | None:
    return parse_name(name).role


def is_setting(name: str) -> bool:
    return bool(_SETTING.fullmatch(name))


def candidates_in(variables: Variables) -> list[Candidate]:
    """Every filter that the names suggest. Sections come first, as the most accurate form."""
    groups = defaultdict(list)
    for name in map(parse_name, variables):
        if name.role:
            groups[name.group].append(name)
    candidates: list[Candidate] = []
    for group in groups.values():
        candidates += _candidates_in_group(group, variables)
    return sorted(candidates, key=lambda candidate: candidate.layout != "sos")


def shaped_like_state_space(variables: Variables) -> tuple[str, ...]:
    """Variables whose shapes fit A, B, C and perhaps D, whatever their names."""
    shapes = {name: value.shape for name, value in variables.items()}
    squares = [name for name, (rows, columns) in shapes.items() if rows == columns > 1]
    for square in squares[:_MAX_SQUARES_TRIED]:
        order = shapes[square][0]
        tall = [name for name, (rows, columns) in shapes.items() if rows == order > columns]
        wide = [name for name, (rows, columns) in shapes.items() if columns == order > rows]
        if tall and wide:
            inputs = shapes[tall[0]][1]
            outputs = shapes[wide[0]][0]
            direct = [name for name in shapes if shapes[name] == (outputs, inputs) and not is_setting(name)]
            return (square, tall[0], wide[0], *direct[:1])
    return ()


def _candidates_in_group(group: list[ParsedName], variables: Variables) -> Iterator[Candidate]:
    for letters in ("ABCDE", "abcde"):
        matrices = _state_space_names(group, letters, variables)
        if matrices:
            yield Candidate("ss", matrices)
            group = [name for name in group if name.text not in matrices]
    yield from _section_candidates(group)
    yield from _ratio_candidates(group)
    yield from _root_candidates(group)
    for name in _having(group, Meaning.BA):
        yield Candidate("ba", (name.text,))
    for name in _having(group, Meaning.TAPS):
        yield Candidate(None, (name.text,))


def _having(group: list[ParsedName], role: Meaning) -> list[ParsedName]:
    return [name for name in group if name.role is role]


def _state_space_names(group: list[ParsedName], letters: str, variables: Variables) -> tuple[str, ...]:
    """The names of A, B, C and perhaps D and E, spelled with `letters`. Empty if there are none."""
    by_word = {name.word: name.text for name in group}
    a, b, c, d, e = (by_word.get(letter, "") for letter in letters)
    if not (a and b and c):
        return ()
    rows, columns = variables[a].shape
    if rows != columns:
        return ()
    if not d:
        return (a, b, c)
    if e and variables[e].shape == variables[a].shape:
        return (a, b, c, d, e)
    return (a, b, c, d)


def _section_candidates(group: list[ParsedName]) -> Iterator[Candidate]:
    gains = _having(group, Meaning.GAIN)
    for sos in _having(group, Meaning.SOS):
        if not gains:
            yield Candidate("sos", (sos.text,))
        for gain in gains:
            yield Candidate("sos", (sos.text, gain.text))


def _ratio_candidates(group: list[ParsedName]) -> Iterator[Candidate]:
    numerators = _having(group, Meaning.B)
    denominators = _having(group, Meaning.A)
    for b in numerators:
        partners = [a for a in denominators if _are_spelled_alike(a.word, b.word)]
        if not partners and len(numerators) == 1:
            partners = denominators
        if not partners:
            yield Candidate(None, (b.text,))
        for a in partners:
            yield Candidate("ba", (b.text, a.text))


def _are_spelled_alike(first: str, second: str) -> bool:
    """As are b and a, or Num and Den."""
    same_kind = (len(first) == 1) == (len(second) == 1)
    same_case = first.islower() == second.islower()
    return same_kind and same_case


def _root_candidates(group: list[ParsedName]) -> Iterator[Candidate]:
    zeros = _having(group, Meaning.ZEROS)
    poles = _having(group, Meaning.POLES)
    gains = _having(group, Meaning.K) + _having(group, Meaning.GAIN)
    if zeros and poles and gains:
        yield Candidate("zpk", (zeros[0].text, poles[0].text, gains[0].text))
