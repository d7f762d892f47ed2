"""Named variables, from whatever file."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from ..text import is_number, plain
from .limits import check_variables

OBJECT = "an object that only its own tool can open; save its coefficients as arrays, as with [b, a] = tf(filter)"


@dataclass
class Workspace:
    option: str = "--variable"  # the one to name in messages
    variables: dict[str, Array] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)  # what each is, and what to do

    def add(self, name: str, value: Array) -> None:
        """Keeps a matrix of numbers, or of numbers written as text; anything else is no part of a filter."""
        check_variables(len(self.variables) + 1)
        if name in self.variables:
            raise InputError(f"{name:.60} is given twice; keep one")
        if value.dtype.kind in "SU":
            if not (value.size and is_number(plain(str(value.ravel()[:1].astype("U")[0])).strip())):
                return
            value = np.strings.strip(value.astype("U"))
        if value.ndim > 2:
            self.unreadable[name] = f"an array with {value.ndim} axes; save one filter as vectors or a matrix"
        elif value.dtype.kind in "iufcUO":
            self.variables[name] = np.atleast_2d(value)
