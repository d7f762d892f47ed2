"""An internally positive representation, and the one that keeps the system's own coordinates (section III)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from posreal.base.arrays import Array, Floats
from posreal.realizations.methods.constructions.ring import roots_of_unity

from .algebra import circulant, min_positive, value_of
from .arguments import as_state_space, as_vector

# A real number takes a positive and a negative rail, and a complex one such a pair for each of its parts.
REAL_RAILS = 2
COMPLEX_RAILS = 4


@dataclass(frozen=True, eq=False)
class IPR:
    """Nonnegative A, B, C and D that follow another system exactly, through four maps (definition 6).

    Get one from `direct` or `stable`. Start it from the encoded state and feed it the encoded input. Then at every
    step its state and its output decode to those of the other system.

    Attributes:
        A, B, C, D: The nonnegative matrices, as dense arrays.
        encode_state: From a state of the other system to a nonnegative state.
        decode_state: From a nonnegative state to the other system's.
        encode_input: From an input of the other system to a nonnegative input.
        decode_output: From a nonnegative output to the other system's.

    One step of x' = -0.5 x + u and y = 2 x, from x = 4 with u = -1:

    >>> from posreal import ipr
    >>> positive = ipr.direct([[-0.5]], [[1]], [[2]], [[0]], 2)
    >>> x = positive.encode_state([4])
    >>> u = positive.encode_input([-1])
    >>> x.tolist(), u.tolist()
    ([4.0, 0.0], [0.0, 1.0])
    >>> positive.decode_output(positive.C @ x + positive.D @ u).tolist()
    [8.0]
    >>> positive.decode_state(positive.A @ x + positive.B @ u).tolist()
    [-3.0]
    """

    A: Floats
    B: Floats
    C: Floats
    D: Floats
    encode_state: Callable[[ArrayLike], Floats]
    decode_state: Callable[[ArrayLike], Array]
    encode_input: Callable[[ArrayLike], Floats]
    decode_output: Callable[[ArrayLike], Array]

    def __repr__(self) -> str:
        return f"<IPR of order {len(self.A)}>"


def direct(A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike, N: int, *, real_ports: bool = False) -> IPR:
    """The N-IPR (theorem 5): each matrix becomes its `circulant`, so each state, input and output becomes N.

    It need not be stable when the system is.

    With `real_ports` (theorem 6), inputs and outputs are real and take two rails each. The state may still be
    complex, and the output is the real part of C x + D u.

    >>> from posreal import ipr
    >>> positive = ipr.direct([[0.5j]], [[1]], [[1]], [[0]], 4)
    >>> positive
    <IPR of order 4>
    >>> positive.decode_state(positive.A @ positive.encode_state([2 + 4j])).tolist()
    [(-2+1j)]
    >>> ipr.direct([[0.5j]], [[1]], [[1]], [[0]], 4, real_ports=True).B.shape
    (4, 2)
    """
    system = as_state_space(A, B, C, D)
    order = len(system.A)
    outputs, inputs = system.D.shape
    feed = circulant(system.B, N)
    taps = circulant(system.C, N)
    if real_ports:
        rails = REAL_RAILS
        rails_to_roots = np.c_[min_positive(1, N), min_positive(-1, N)]
        roots_to_rails = min_positive(roots_of_unity(N).real, rails).reshape(rails, N)
        feed = feed @ np.kron(rails_to_roots, np.eye(inputs))
        taps = np.kron(roots_to_rails, np.eye(outputs)) @ taps
        feedthrough = circulant(system.D.real, rails)
    else:
        rails = N
        feedthrough = circulant(system.D, rails)
    return IPR(
        circulant(system.A, N),
        feed,
        taps,
        feedthrough,
        encode_state=partial(encode, length=order, N=N, name="the state"),
        decode_state=partial(decode, length=order, N=N, name="the positive state"),
        encode_input=partial(encode, length=inputs, N=rails, name="the input"),
        decode_output=partial(decode, length=outputs, N=rails, name="the positive output"),
    )


def encode(values: ArrayLike, *, length: int, N: int, name: str) -> Floats:
    """`min_positive` of a vector that must have this length. Errors call it `name`."""
    return min_positive(as_vector(values, length, name), N)


def decode(weights: ArrayLike, *, length: int, N: int, name: str) -> Array:
    """`value_of` weights that must stand for a vector of this length. Errors call them `name`."""
    return value_of(as_vector(weights, N * length, name), N)
