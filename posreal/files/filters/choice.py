"""Choosing the variables that are the filter."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from posreal.base.errors import InputError, PosrealError

from ..text import some
from . import indexed
from .names import Pick, parse, picks
from .questions import check_spare, listing, no_filter, which
from .reading import Found, Options
from .variables import from_pick, from_stages
from .workspace import Workspace

_MAX_COMPARED = 6


def from_workspace(workspace: Workspace, options: Options) -> Found:
    names = _chosen_names(workspace, options)
    if len(names) == 1 and names[0] not in workspace.variables:  # a struct or a cell array
        inside = {name: value for name, value in workspace.variables.items() if name.startswith(f"{names[0]}.")}
        return from_workspace(Workspace(workspace.option, inside), replace(options, variable=None))
    if options.layout == "cascade":
        found = _cascade(workspace, names)
    elif names:
        found = from_pick(_completed(workspace, names, options), workspace.variables, options)
    elif scalars := indexed.scalars_in(workspace.variables):
        found = indexed.from_columns(scalars, options)
    else:
        found = _evident(workspace, options)
    return found if "fs" in found.keys else _with_rate(found, workspace, options)


def _chosen_names(workspace: Workspace, options: Options) -> tuple[str, ...]:
    def resolve(given: str) -> str:
        dotted = re.sub(r"[{(](\d+)[})]", r".\1", given)
        known = {part for name in workspace.variables for part in (name, *_holders(name))}
        matches = [name for name in (given, dotted) if name in known]
        matches = matches[:1] or [name for name in known if name.lower() == dotted.lower()]
        if len(matches) == 1 and (matches[0] in workspace.variables or len(wanted) == 1):
            return matches[0]
        if dotted in workspace.unreadable:
            raise InputError(f"{given} is {workspace.unreadable[dotted]}")
        raise InputError(f"there is no {given!r:.60} in the file; give {workspace.option} from {listing(workspace)}")

    wanted = [] if options.variable is None else options.variable.split(",")
    return tuple(resolve(name.strip()) for name in wanted)


def _holders(name: str) -> list[str]:
    return [name[: dot.start()] for dot in re.finditer(r"\.", name)]


def _completed(workspace: Workspace, names: tuple[str, ...], options: Options) -> Pick:
    """One name stands for its whole filter, so that naming SOS cannot lose G, nor Num lose Den."""
    known = picks(workspace.variables)
    if len(names) > 1:
        return next((pick for pick in known if pick.names == names), Pick(None, names))
    holding = [] if options.layout == "taps" else [pick for pick in known if names[0] in pick.names]
    if len(holding) > 1:
        raise which(workspace, holding)
    return holding[0] if holding else Pick(None, names)


def _evident(workspace: Workspace, options: Options) -> Found:
    variables = workspace.variables
    arrays = {name for name, value in variables.items() if value.size > 1}
    named = picks(variables)
    # Beside arrays, lone numbers called a or h are more likely settings than a filter.
    found = [pick for pick in named if not arrays or arrays.intersection(pick.names) or len(pick.names) > 2]
    if options.layout:
        found = [pick for pick in found if (pick.layout or "taps") == options.layout] or found
    if not named and not workspace.unreadable and len(lone := list(arrays or variables)) == 1:
        found = [Pick(None, (lone[0],))] if parse(lone[0]).role not in ("a", "zeros", "poles", "gain") else []
    if not found:
        raise no_filter(workspace)
    if len(found) > 1 and not _are_one_filter(found, workspace, options):
        raise which(workspace, found)
    used = {name for pick in found for name in pick.names}
    spare = [name for name in variables if name not in used]
    return from_pick(found[0], variables, options).warned(*check_spare(found[0], spare, workspace))


def _are_one_filter(found: list[Pick], workspace: Workspace, options: Options) -> bool:
    """Whether a design was saved in several forms."""
    if len(found) > _MAX_COMPARED or len({pick.layout for pick in found}) < len(found):
        return False
    options = replace(options, domain=options.domain or "z")
    angles = np.geomspace(1e-5, 1, 48)
    points = np.exp(1j * np.concatenate([1.5 * angles, np.pi - 1.5 * angles]))
    try:
        systems = [from_pick(pick, workspace.variables, options).reading(options).system for pick in found]
        first, *others = (system.response(points) for system in systems)
    except (PosrealError, np.linalg.LinAlgError, RuntimeError):
        return False
    with np.errstate(all="ignore"):
        return all(
            other.shape == first.shape and abs(other - first).max() < 1e-6 * abs(first).max() for other in others
        )


def _cascade(workspace: Workspace, names: tuple[str, ...]) -> Found:
    if names:
        return from_stages(names, workspace.variables)
    found = picks(workspace.variables)
    if not found or any(pick.layout != "ba" or len(pick.names) != 2 for pick in found):
        raise InputError(f"--layout cascade needs pairs of b and a; name them, as in {workspace.option} b1,a1,b2,a2")
    names = tuple(name for pick in found for name in pick.names)
    spare = [name for name in workspace.variables if name not in names and parse(name).role in ("gain", "k", "a")]
    advice = [f"not used: {some(spare)}; a gain may end the list of {workspace.option}"] if spare else []
    return from_stages(names, workspace.variables).warned(*advice)


def _with_rate(found: Found, workspace: Workspace, options: Options) -> Found:
    rates = [value for name, value in workspace.variables.items() if name.lower() == "fs" and value.size == 1]
    if len(rates) != 1 or found.keys.get("domain", options.domain) != "z":
        return found
    return replace(found, keys=found.keys | {"fs": rates[0].item()})
