"""Selecting the variables that are the filter: by --variable, or else by their names."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError, PosrealError
from posreal.base.tolerances import SIGNIFICANT

from ...text import short_list
from ..found_filter import FoundFilter
from ..options import Options
from .assembly import assemble, assemble_cascade
from .numbered import from_numbered_taps
from .questions import check_unused, no_filter_error, several_filters_error, variable_list
from .roles import GAIN_ROLES, Candidate, Meaning, candidates_in, role_of
from .single_coefficients import from_single_coefficients, single_coefficients_in
from .workspace import Variables, Workspace

_NEVER_A_FILTER_ALONE = (Meaning.A, Meaning.ZEROS, Meaning.POLES, Meaning.GAIN)
_MAX_FORMS_COMPARED = 6

# Forms are compared at angles that crowd toward both ends of the band, where narrow filters have their features.
_ANGLES_FROM_EACH_END = 48
_LEAST_ANGLE = 1.5e-5
_GREATEST_ANGLE = 1.5


def from_workspace(workspace: Workspace, options: Options) -> FoundFilter:
    """The filter among the variables of a file."""
    names = _requested_names(workspace, options)
    is_container = len(names) == 1 and names[0] not in workspace.variables
    if is_container:
        return from_workspace(workspace.members_of(names[0]), replace(options, variable=None))
    found = _select(workspace, names, options)
    return _with_stored_rate(found, workspace.variables, options)


def _select(workspace: Workspace, names: tuple[str, ...], options: Options) -> FoundFilter:
    variables = workspace.variables
    if options.layout == "cascade":
        return assemble_cascade(names, variables) if names else _cascade_of_all(workspace)
    if names:
        return assemble(_with_partners(workspace, names, options), variables, options)
    coefficients = single_coefficients_in(variables)
    if coefficients:
        return from_single_coefficients(coefficients, options, beside=variables)
    if workspace.is_text and (numbered := from_numbered_taps(variables, options)):
        return numbered
    return _evident_filter(workspace, options)


def _requested_names(workspace: Workspace, options: Options) -> tuple[str, ...]:
    """The names in --variable, as the workspace spells them."""
    if options.variable is None:
        return ()
    requests = options.variable.split(",")
    may_be_container = len(requests) == 1
    return tuple(_resolve(request.strip(), workspace, may_be_container=may_be_container) for request in requests)


def _resolve(request: str, workspace: Workspace, *, may_be_container: bool) -> str:
    known = set(workspace.variables)
    for name in workspace.variables:
        known.update(_containers_of(name))

    dotted = re.sub(r"[{(](\d+)[})]", r".\1", request)  # MATLAB's c{2} and s(2)
    if request in known:
        matches = [request]
    elif dotted in known:
        matches = [dotted]
    else:
        matches = [name for name in known if name.lower() == dotted.lower()]

    if len(matches) == 1:
        [name] = matches
        if name in workspace.variables or may_be_container:
            return name
    if dotted in workspace.unreadable:
        raise InputError(f"{request} is {workspace.unreadable[dotted]}")
    raise InputError(
        f"there is no {request!r:.60} in the file; give {workspace.option} from {variable_list(workspace)}"
    )


def _containers_of(name: str) -> list[str]:
    """`bank` and `bank.b` for `bank.b.2`."""
    return [name[: dot.start()] for dot in re.finditer(r"\.", name)]


def _with_partners(workspace: Workspace, names: tuple[str, ...], options: Options) -> Candidate:
    """One name stands for its whole filter, so that naming SOS cannot lose G, nor Num lose Den."""
    candidates = candidates_in(workspace.variables)
    if len(names) > 1:
        for candidate in candidates:
            if candidate.names == names:
                return candidate
    elif options.layout != "taps":
        holding = [candidate for candidate in candidates if names[0] in candidate.names]
        if len(holding) > 1:
            raise several_filters_error(workspace, holding)
        if holding:
            return holding[0]
    return Candidate(None, names)


def _evident_filter(workspace: Workspace, options: Options) -> FoundFilter:
    candidates = _likely_candidates(workspace, options)
    if not candidates:
        raise no_filter_error(workspace)
    if len(candidates) > 1 and not _are_one_filter(candidates, workspace.variables, options):
        raise several_filters_error(workspace, candidates)

    chosen = candidates[0]
    found = assemble(chosen, workspace.variables, options)
    used = {name for candidate in candidates for name in candidate.names}
    unused = [name for name in workspace.variables if name not in used]
    warnings = check_unused(chosen, unused, workspace)
    return found.with_warnings(*warnings)


def _likely_candidates(workspace: Workspace, options: Options) -> list[Candidate]:
    variables = workspace.variables
    arrays = {name for name, value in variables.items() if value.size > 1}
    candidates = candidates_in(variables)
    if not candidates:
        # A variable with no rival is the filter, whatever its name.
        # In text, a lone number with a name is a length or a rate.
        rivals = list(arrays if workspace.is_text else arrays or variables)
        has_no_rival = len(rivals) == 1 and not workspace.unreadable
        if has_no_rival and role_of(rivals[0]) not in _NEVER_A_FILTER_ALONE:
            return [Candidate(None, (rivals[0],))]
        return []

    if arrays:
        # Beside arrays, lone numbers called a or h are more likely settings than a filter.
        candidates = [
            candidate for candidate in candidates if arrays.intersection(candidate.names) or len(candidate.names) > 2
        ]
    in_given_layout = [candidate for candidate in candidates if (candidate.layout or "taps") == options.layout]
    return in_given_layout or candidates


def _are_one_filter(candidates: list[Candidate], variables: Variables, options: Options) -> bool:
    """Whether a design was saved in several forms."""
    layouts = {candidate.layout for candidate in candidates}
    if len(candidates) > _MAX_FORMS_COMPARED or len(layouts) < len(candidates):
        return False

    options = replace(options, domain=options.domain or "z")
    angles = np.geomspace(_LEAST_ANGLE, _GREATEST_ANGLE, _ANGLES_FROM_EACH_END)
    points = np.exp(1j * np.concatenate([angles, np.pi - angles]))
    try:
        readings = [assemble(candidate, variables, options).to_reading(options) for candidate in candidates]
        responses = [reading.system.response(points) for reading in readings]
    except (PosrealError, np.linalg.LinAlgError, RuntimeError):
        return False
    return all(_responses_agree(responses[0], other) for other in responses[1:])


def _responses_agree(first: Array, second: Array) -> bool:
    if first.shape != second.shape:
        return False
    with np.errstate(all="ignore"):
        return bool(abs(second - first).max() < SIGNIFICANT * abs(first).max())


def _cascade_of_all(workspace: Workspace) -> FoundFilter:
    variables = workspace.variables
    candidates = candidates_in(variables)
    if not candidates or not all(candidate.is_b_and_a for candidate in candidates):
        raise InputError(f"--layout cascade needs pairs of b and a; name them, as in {workspace.option} b1,a1,b2,a2")

    names = tuple(name for candidate in candidates for name in candidate.names)
    found = assemble_cascade(names, variables)
    unused = [name for name in variables if name not in names and role_of(name) in (*GAIN_ROLES, Meaning.A)]
    if unused:
        return found.with_warnings(f"not used: {short_list(unused)}; a gain may end the list of {workspace.option}")
    return found


def _with_stored_rate(found: FoundFilter, variables: Variables, options: Options) -> FoundFilter:
    """A discrete filter takes its sample rate from a number called fs."""
    is_discrete = found.keys.get("domain", options.domain) == "z"
    if "fs" in found.keys or not is_discrete:
        return found
    rates = [value for name, value in variables.items() if name.lower() == "fs" and value.size == 1]
    if len(rates) != 1:
        return found
    return found.with_sample_rate(rates[0].item())
