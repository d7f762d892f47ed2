"""The options of the search for a realization, and their checks."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import TypedDict

from posreal.base.errors import InputError
from posreal.systems.system import System

from .methods import METHODS

# In place of a method's name: keep the user's own nonnegative matrices.
GIVEN = "given"
MAX_TOLERANCE = 0.1


class Options(TypedDict, total=False):
    """The keywords of `realize`, for a caller that passes them on together."""

    method: str | None
    strict: bool
    tolerance: float
    max_order: int | None
    effort: float
    progress: Callable[[str], None] | None


def check_options(
    system: System, method: str | None, strict: bool, tolerance: float, max_order: int | None, effort: float
) -> None:
    """Raise `InputError` unless `realize` can use these options on this filter."""
    check_tolerance(tolerance)
    if not _is_number_up_to(effort, math.inf):
        raise InputError(f"effort must be a finite number from 0 up, not {effort!r:.40}")
    if max_order is not None and not _is_count(max_order):
        raise InputError(f"max_order must be a whole number of states, not {max_order!r:.40}")
    if method is not None and method != GIVEN:
        _check_method(system, method, strict)


def check_tolerance(tolerance: float) -> None:
    """Raise `InputError` unless this is a usable tolerance."""
    if not _is_number_up_to(tolerance, MAX_TOLERANCE):
        raise InputError(f"tolerance must be a number from 0 to {MAX_TOLERANCE:g}, not {tolerance!r:.40}")


def _check_method(system: System, method: object, strict: bool) -> None:
    in_domain = [name for name, entry in METHODS.items() if system.domain in entry.domains]
    choices = ", ".join([GIVEN, *in_domain])
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {method!r:.40}; choose from {choices}")
    if method not in in_domain:
        kind = "discrete" if system.domain == "z" else "continuous"
        raise InputError(f"the method {method} does not take a {kind} filter; choose from {choices}")
    if strict and METHODS[method].signed:
        raise InputError(f"the method {method} gives a difference, which --strict forbids; leave out one of the two")


def _is_number_up_to(value: object, most: float) -> bool:
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return math.isfinite(value) and 0 <= float(value) <= most


def _is_count(value: object) -> bool:
    if isinstance(value, bool) or not isinstance(value, Integral):
        return False
    return int(value) >= 0
