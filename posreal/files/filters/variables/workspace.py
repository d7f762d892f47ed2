"""The named variables of a file, whatever its format."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from posreal.base.arrays import Array
from posreal.base.errors import InputError

from ...text import is_number, plain
from ..limits import check_variables

Variables = Mapping[str, Array]  # each has two axes; a member of a container is named like `bank.b.2`

OPAQUE_OBJECT = (
    "an object that only its own tool can open; save its coefficients as arrays, as with [b, a] = tf(filter)"
)

# NumPy's codes for kinds of value.
_TEXT_KINDS = "SU"
_KEPT_KINDS = "iufcUO"  # numbers, text, and the objects that hold the fields of a table


@dataclass
class Workspace:
    """The matrices in a file by name, and the names whose values could not be read."""

    is_table: bool = False  # whether the names label a table's columns or blocks
    is_source: bool = False  # whether they are those of source text
    variables: dict[str, Array] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)  # what each is, and what to do

    @property
    def is_text(self) -> bool:
        """Then little is in the file by chance, unlike in a saved workspace."""
        return self.is_table or self.is_source

    @property
    def option(self) -> str:
        """The option that chooses among the names, for messages."""
        return "--column" if self.is_table else "--variable"

    def add(self, name: str, value: Array) -> None:
        """Keep a matrix of numbers, or of numbers written as text; anything else is no part of a filter."""
        check_variables(len(self.variables) + 1)
        if name in self.variables:
            raise InputError(f"{name:.60} is given twice; keep one")
        if value.dtype.kind in _TEXT_KINDS:
            if not _starts_with_number(value):
                return
            value = np.strings.strip(value.astype("U"))
        if value.ndim > 2:
            self.unreadable[name] = f"an array with {value.ndim} axes; save one filter as vectors or a matrix"
        elif value.dtype.kind in _KEPT_KINDS:
            self.variables[name] = np.atleast_2d(value)

    def members_of(self, container: str) -> Workspace:
        """The variables inside a struct or a cell array."""
        members = {name: value for name, value in self.variables.items() if name.startswith(f"{container}.")}
        return Workspace(self.is_table, self.is_source, members)


def _starts_with_number(texts: Array) -> bool:
    if not texts.size:
        return False
    first = str(texts.ravel()[:1].astype("U")[0])
    return is_number(plain(first).strip())
