"""The checks on the numbers that a user passes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from posreal.base.arrays import Array
from posreal.base.errors import InputError


class StateSpace(NamedTuple):
    """Real or complex matrices that fit together."""

    A: Array
    B: Array
    C: Array
    D: Array


def as_array(value: Any, name: str, dimensions: int) -> Array:
    """Finite numbers in that many dimensions; real unless one is not."""
    try:
        array = np.array(value, complex, ndmin=dimensions)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None
    if array.ndim != dimensions or not np.isfinite(array).all():
        shape = "one dimension" if dimensions == 1 else "two dimensions"
        raise InputError(f"{name} must be finite numbers in {shape}")
    return array if array.imag.any() else array.real


def as_vector(values: ArrayLike, length: int, name: str) -> Array:
    """Exactly that many finite numbers."""
    vector = as_array(values, name, 1)
    if len(vector) != length:
        raise InputError(f"{name} has {len(vector)} entries; it needs {length}")
    return vector


def as_state_space(A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike) -> StateSpace:
    """A gives the order, and D the numbers of outputs and inputs."""
    system = StateSpace(as_array(A, "A", 2), as_array(B, "B", 2), as_array(C, "C", 2), as_array(D, "D", 2))
    order = len(system.A)
    outputs, inputs = system.D.shape
    _require_shape(system.A, "A", order, order)
    _require_shape(system.B, "B", order, inputs)
    _require_shape(system.C, "C", outputs, order)
    return system


def _require_shape(matrix: Array, name: str, rows: int, columns: int) -> None:
    if matrix.shape != (rows, columns):
        raise InputError(f"{name} is {matrix.shape[0]} x {matrix.shape[1]}; A and D make it {rows} x {columns}")
