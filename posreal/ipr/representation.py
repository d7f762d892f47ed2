"""An internally positive representation, and the one that keeps the system's own coordinates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from posreal.base.arrays import Array, Floats
from posreal.base.errors import InputError
from posreal.realizations.methods.constructions.ring import roots_of_unity

from .algebra import as_array, circulant, min_positive, value_of


@dataclass(frozen=True, eq=False)
class IPR:
    """Nonnegative A, B, C and D that follow another system exactly, through four maps.

    Start from `encode_state(x)` and feed `encode_input(u)`. Then at every step `decode_state` gives that system's
    state and `decode_output` its output. Get one from `direct` or `stable`.
    """

    A: Floats
    B: Floats
    C: Floats
    D: Floats
    encode_state: Callable[[Any], Floats]
    decode_state: Callable[[Any], Array]
    encode_input: Callable[[Any], Floats]
    decode_output: Callable[[Any], Array]

    def __repr__(self) -> str:
        return f"<IPR of order {len(self.A)}>"


def direct(A: Any, B: Any, C: Any, D: Any, N: int, *, real_ports: bool = False) -> IPR:
    """The N-IPR (theorem 5): every state, input and output on N cells. It need not be stable when the system is.

    With `real_ports` (theorem 6), inputs and outputs are real and take two rails each. The state may still be
    complex, and the output is the real part of C x + D u.
    """
    A, B, C, D = checked(A, B, C, D)
    (outputs, inputs), rails = D.shape, 2 if real_ports else N
    feed, taps = circulant(B, N), circulant(C, N)
    if real_ports:
        feed = feed @ np.kron(np.c_[min_positive(1, N), min_positive(-1, N)], np.eye(inputs))
        taps = np.kron(min_positive(roots_of_unity(N).real, 2).reshape(2, N), np.eye(outputs)) @ taps
    return IPR(
        circulant(A, N),
        feed,
        taps,
        circulant(D.real if real_ports else D, rails),
        encode_state=lambda x: min_positive(vector(x, len(A), "the state"), N),
        decode_state=lambda x: value_of(vector(x, N * len(A), "the positive state"), N),
        **port_maps(inputs, outputs, rails),
    )


def port_maps(inputs: int, outputs: int, rails: int) -> dict[str, Callable[[Any], Array]]:
    return {
        "encode_input": lambda u: min_positive(vector(u, inputs, "the input"), rails),
        "decode_output": lambda y: value_of(vector(y, rails * outputs, "the positive output"), rails),
    }


def vector(values: Any, length: int, name: str) -> Array:
    if len(array := as_array(values, name, 1)) != length:
        raise InputError(f"{name} has {len(array)} entries; it needs {length}")
    return array


def checked(*matrices: Any) -> list[Array]:
    """A, B, C and D as arrays that fit together."""
    arrays = [as_array(matrix, name, 2) for matrix, name in zip(matrices, "ABCD", strict=True)]
    n, (outputs, inputs) = len(arrays[0]), arrays[3].shape
    for array, name, shape in zip(arrays, "ABC", [(n, n), (n, inputs), (outputs, n)], strict=False):
        if array.shape != shape:
            raise InputError(f"{name} is {len(array)} x {array.shape[1]}; A and D make it {shape[0]} x {shape[1]}")
    return arrays
