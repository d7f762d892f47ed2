"""How far the few digits that a console prints leave a filter's response uncertain."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import cycle

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import PosrealError
from posreal.systems.system import System

from ..options import Options
from ..variables.selection import from_workspace
from ..variables.workspace import Workspace

# Errors of these signs add up at 0, at half the sample rate, and at a quarter of it.
_SIGN_PATTERNS = ((1,), (-1,), (1, -1), (1, 1, -1, -1))
_ANGLES = np.linspace(0, np.pi, 257)
_NOTABLE_CHANGE = 0.01  # of the peak
_MAX_NUMBERS_TRIED = 2000  # keeps the time linear

_ADVICE = "print more, as with `format long`, or save a .mat file"


def precision_warnings(
    system: System, workspace: Workspace, rounding: Mapping[str, float], options: Options
) -> list[str]:
    """`rounding` is the largest error of each variable's numbers."""
    rounded = [name for name in workspace.variables if rounding.get(name)]
    size = sum(workspace.variables[name].size for name in rounded)
    if not rounded or size > _MAX_NUMBERS_TRIED or system.domain != "z":
        return []
    points = np.exp(1j * _ANGLES)
    changes = []
    try:
        with np.errstate(all="ignore"):
            response = system.response(points)
            for signs in _SIGN_PATTERNS:
                moved = {name: _moved(workspace.variables[name], rounding[name], signs) for name in rounded}
                found = from_workspace(replace(workspace, variables=workspace.variables | moved), options)
                other = found.to_reading(options).system.response(points)
                changes.append(abs(other - response).max() / abs(response).max())
    except (PosrealError, np.linalg.LinAlgError, RuntimeError, ValueError):
        return [f"the printed digits may be too few to fix the response; {_ADVICE}"]
    if all(change < _NOTABLE_CHANGE for change in changes):
        return []
    amount = f"{max(changes):.0%}" if all(change < 1 for change in changes) else "all"
    return [f"the printed digits leave the response uncertain by about {amount} of its peak; {_ADVICE}"]


def _moved(array: Array, error: float, signs: tuple[int, ...]) -> Array:
    """A 1 is most likely exact."""
    step = Fraction(repr(error))
    values = (
        value + sign * step if isinstance(value, Fraction) and value != 1 else value
        for value, sign in zip(array.flat, cycle(signs))
    )
    return np.fromiter(values, object).reshape(array.shape)
