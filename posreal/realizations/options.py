"""Checks of the options that `realize` takes."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any

from posreal.base.errors import InputError
from posreal.systems.system import System

from .methods import METHODS

GIVEN = "given"
MAX_TOLERANCE = 0.1


def check_options(
    system: System, method: str | None, strict: bool, tolerance: float, max_order: int | None, effort: float
) -> None:
    check_tolerance(tolerance)
    _check_number("effort", effort, math.inf)
    if max_order is not None and (isinstance(max_order, bool) or not isinstance(max_order, Integral) or max_order < 0):
        raise InputError(f"max_order must be a whole number of states, not {max_order!r:.40}")
    if method is None or method == GIVEN:
        return
    choices = ", ".join([GIVEN, *(name for name, entry in METHODS.items() if system.domain in entry.domains)])
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {method!r:.40}; choose from {choices}")
    if system.domain not in METHODS[method].domains:
        kind = "discrete" if system.domain == "z" else "continuous"
        raise InputError(f"the method {method} does not take a {kind} filter; choose from {choices}")
    if strict and METHODS[method].signed:
        raise InputError(f"the method {method} gives a difference, which --strict forbids; leave out one of the two")


def check_tolerance(tolerance: float) -> None:
    _check_number("tolerance", tolerance, MAX_TOLERANCE)


def _check_number(name: str, value: Any, most: float) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not (math.isfinite(value) and 0 <= float(value) <= most)
    ):
        span = "a finite number from 0 up" if most == math.inf else f"a number from 0 to {most:g}"
        raise InputError(f"{name} must be {span}, not {value!r:.40}")
