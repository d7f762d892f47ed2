"""What to ask when the names of variables do not settle which are the filter."""

from __future__ import annotations

import re
from collections.abc import Sequence

from posreal.base.errors import InputError

from ...text import short_list
from .roles import GAIN_ROLES, Candidate, Meaning, is_setting, role_of, shaped_like_state_space
from .single_coefficients import names_coefficient
from .workspace import Workspace

_PARTNER_ROLES = (None, Meaning.A, Meaning.B, Meaning.GAIN)
_MAX_FILTERS_LISTED = 4
_MAX_VARIABLES_LISTED = 12


def check_unused(chosen: Candidate, unused: list[str], workspace: Workspace) -> list[str]:
    """Raise a question if an unused variable is likely part of the filter. Return a warning if one might be."""
    first = chosen.names[0]
    stands_alone = len(chosen.names) == 1
    arrays = [name for name in unused if workspace.variables[name].size > 1]
    gains = [name for name in unused if role_of(name) in GAIN_ROLES]
    denominators = [name for name in arrays if role_of(name) is Meaning.A]

    partners = gains if chosen.layout == "sos" else denominators
    may_lack_partner = stands_alone and chosen.layout != "ba"
    if may_lack_partner and partners:
        raise InputError(
            f"{partners[0]} may or may not belong to {first}; "
            f"pass {_option_for([first, partners[0]], workspace)} if it does, or {_option_for([first], workspace)}"
        )
    if chosen.layout is None and first in shaped_like_state_space(workspace.variables):
        raise no_filter_error(workspace)
    if arrays and workspace.is_table:
        raise InputError(
            f"the table holds {variable_list(workspace)}; choose, as in {_option_for(chosen.names, workspace)}"
        )
    coefficients = [name for name in unused if workspace.is_source and names_coefficient(name)]
    if workspace.is_source and stands_alone and (arrays or coefficients):
        raise InputError(
            f"{short_list(arrays or coefficients)} may or may not belong to {first}; "
            f"pass {_option_for([first], workspace)} for that alone, or list the parts, as in --variable b,a"
        )

    doubtful = gains + coefficients
    if workspace.is_table:
        doubtful += [name for name in unused if not is_setting(name)]
    if stands_alone:
        doubtful += arrays
    # In a script, much is computed from the filter.
    doubtful += [name for name in workspace.unreadable if not workspace.is_source or role_of(name) in _PARTNER_ROLES]
    if not doubtful:
        return []
    return [f"not used: {short_list(dict.fromkeys(doubtful))}"]


def several_filters_error(workspace: Workspace, candidates: list[Candidate]) -> InputError:
    filters = [" with ".join(candidate.names) for candidate in candidates]
    message = (
        f"the file holds {len(filters)} filters ({short_list(filters, _MAX_FILTERS_LISTED)}); "
        f"choose one, as in {_option_for(candidates[0].names, workspace)}"
    )
    if all(candidate.is_b_and_a for candidate in candidates):
        message += ", or pass --layout cascade for all of them in series"
    return InputError(message)


def no_filter_error(workspace: Workspace) -> InputError:
    variables = workspace.variables
    unreadable = [f"{name:.60} is {reason}" for name, reason in workspace.unreadable.items()]
    if unreadable and not variables:
        return InputError(unreadable[0])
    if not variables:
        return InputError("the file holds no numbers; save the filter's coefficients")

    largest = max(variables, key=lambda name: variables[name].size)
    if workspace.is_source and variables[largest].size <= 1:
        cause = unreadable[0] if unreadable else f"it sets only {variable_list(workspace)}; write the filter as arrays"
        return InputError(f"the file holds no coefficients: {cause}")
    message = (
        f"the names {variable_list(workspace)} do not say which is the filter; "
        f"name its taps, as in {_option_for([largest], workspace)}, "
        f"or list its parts, as in {workspace.option} b,a or sos,g or z,p,k or A,B,C,D"
    )
    if unreadable:
        message = f"{unreadable[0]}. Otherwise, {message}"
    matrices = shaped_like_state_space(variables)
    if matrices:
        message += f". By their shapes, try {_option_for(matrices, workspace)} with --domain z or --domain s"
    return InputError(message)


def variable_list(workspace: Workspace) -> str:
    return short_list(workspace.variables, _MAX_VARIABLES_LISTED)


def _option_for(names: Sequence[str], workspace: Workspace) -> str:
    """What to type in a shell to choose these variables."""
    value = ",".join(names)
    if not re.fullmatch(r"[\w.,]*", value):
        value = f'"{value}"'
    return f"{workspace.option} {value}"
