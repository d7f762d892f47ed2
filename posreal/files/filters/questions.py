"""What to ask when the names of variables do not settle which are the filter."""

from __future__ import annotations

import re

from posreal.base.errors import InputError

from ..text import some
from .names import Pick, parse, shaped_like_state_space
from .workspace import Workspace


def check_spare(pick: Pick, spare: list[str], workspace: Workspace) -> list[str]:
    """Asks, or warns, about unused variables that may be part of the filter."""
    first, option = pick.names[0], workspace.option
    arrays = [name for name in spare if workspace.variables[name].size > 1]
    gains = [name for name in spare if parse(name).role in ("gain", "k")]
    partners = gains if pick.layout == "sos" else [name for name in arrays if parse(name).role == "a"]
    if len(pick.names) == 1 and pick.layout != "ba" and partners:
        raise InputError(
            f"{partners[0]} may or may not belong to {first}; "
            f"pass {option} {_quoted(f'{first},{partners[0]}')} if it does, or {option} {_quoted(first)}"
        )
    if pick.layout is None and first in shaped_like_state_space(workspace.variables):
        raise no_filter(workspace)
    if arrays and option == "--column":
        raise InputError(f"the table holds {listing(workspace)}; choose, as in {_choosing(workspace, pick)}")
    doubtful = dict.fromkeys([*gains, *(arrays if len(pick.names) == 1 else ()), *workspace.unreadable])
    return [f"not used: {some(list(doubtful))}"] if doubtful else []


def which(workspace: Workspace, found: list[Pick]) -> InputError:
    in_series = all(pick.layout == "ba" and len(pick.names) == 2 for pick in found)
    return InputError(
        f"the file holds {len(found)} filters ({some([' with '.join(pick.names) for pick in found], 4)}); "
        f"choose one, as in {_choosing(workspace, found[0])}"
        + (", or pass --layout cascade for all of them in series" if in_series else "")
    )


def no_filter(workspace: Workspace) -> InputError:
    unreadable = [f"{name:.60} is {reason}" for name, reason in workspace.unreadable.items()][:1]
    if not workspace.variables:
        return InputError(unreadable[0] if unreadable else "the file holds no numbers; save the filter's coefficients")
    option = workspace.option
    largest = max(workspace.variables, key=lambda name: workspace.variables[name].size)
    matrices = _quoted(",".join(shaped_like_state_space(workspace.variables)))
    return InputError(
        "".join(f"{text}. Otherwise, " for text in unreadable)
        + f"the names {listing(workspace)} do not say which is the filter; name its taps, as in "
        f"{option} {_quoted(largest)}, or list its parts, as in {option} b,a or sos,g or z,p,k or A,B,C,D"
        + (f". By their shapes, try {option} {matrices} with --domain z or --domain s" if matrices else "")
    )


def _choosing(workspace: Workspace, pick: Pick) -> str:
    return f"{workspace.option} {_quoted(','.join(pick.names))}"


def _quoted(names: str) -> str:
    return names if re.fullmatch(r"[\w.,]*", names) else f'"{names}"'


def listing(workspace: Workspace) -> str:
    return some(list(workspace.variables), 12)
