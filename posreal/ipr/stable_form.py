"""A stable IPR of any stable system, in coordinates where A is triangular."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import linalg, sparse

from posreal.base.arrays import Array, Complexes, Floats
from posreal.base.errors import InputError, NotFoundError
from posreal.realizations.methods.constructions.ring import common_size, least_size, spell
from posreal.realizations.methods.modal.carriers import ring_carrier
from posreal.realizations.methods.modal.expansion import LEAST_MARGIN
from posreal.realizations.methods.modal.triangular import Link, State, assemble, carriers_of
from posreal.realizations.methods.problem import MAX_ORDER
from posreal.realizations.rails import by_sign
from posreal.systems.transfer import is_stable

from .representation import IPR, checked, port_maps, vector

# Eigenvalues stay linked, as in a Jordan block, if parting them would magnify rounding errors by more than this.
MAX_GROWTH = 1e3


def stable(A: Any, B: Any, C: Any, D: Any, *, uniform: bool = False, max_order: int = MAX_ORDER) -> IPR:
    """An IPR that is stable, of a stable system, real or complex, minimal or not.

    A real eigenvalue takes two cells. A conjugate pair takes the fewest N cells whose polygon holds it (the paper's
    section V) or, with `uniform`, the least N that serves all pairs (its J-IPR algorithm).
    A complex system is treated as the real one of its real and imaginary parts, so its ports have four rails each.
    """
    matrices = checked(A, B, C, D)
    n, (outputs, inputs) = len(matrices[0]), matrices[3].shape
    parts = 2 if any(map(np.iscomplexobj, matrices)) else 1
    if parts == 2:
        matrices = [np.block([[M.real, -M.imag], [M.imag, M.real]]) for M in matrices]
    states, to_modes, from_modes = _triangular(*matrices[:3])
    poles = [state.pole for state in states]
    if not is_stable(np.array(poles), "z"):
        raise InputError(f"A has spectral radius {max(map(abs, poles)):.9g}, so no IPR is stable; use ipr.direct")
    sizes = _ring_sizes([pole for pole in poles if pole.imag], uniform)
    carriers = carriers_of(states, lambda pole: ring_carrier(pole, sizes[pole]), split=True)
    if (order := sum(carrier.size for carrier in carriers)) > max_order:
        raise NotFoundError(f"it needs {order} states, above the limit of {max_order}; pass max_order={order}")
    network = assemble(states, carriers, matrices[3], split=True)
    worth = (from_modes @ linalg.block_diag(*(carrier.cells for carrier in carriers))).real

    def encode_state(x: Any) -> Floats:
        state = vector(x, n, "the state")
        if parts == 1 and np.iscomplexobj(state):
            raise InputError("the state of a real system must be real")
        values = to_modes @ np.r_[state.real, state.imag][: parts * n]
        cells = [spell(value, carrier.cells) for value, carrier in zip(values, carriers, strict=True)]
        return np.asarray(sparse.vstack(cells).toarray().ravel())

    def decode_state(x: Any) -> Array:
        state = worth @ vector(x, order, "the positive state")
        return np.asarray(state[:n] + 1j * state[n:] if parts == 2 else state)

    positive = (network.A, network.B, by_sign(network.C), by_sign(network.D))
    A, B, C, D = (matrix.toarray() for matrix in positive)
    return IPR(A, B, C, D, encode_state, decode_state, **port_maps(inputs, outputs, 2 * parts))


def _ring_sizes(poles: list[complex], uniform: bool) -> dict[complex, int]:
    def radius(pole: complex) -> float:
        return 1 - LEAST_MARGIN * (1 - abs(pole))

    if uniform and poles:
        return dict.fromkeys(poles, common_size(poles, radius(max(poles, key=abs))))
    return {pole: least_size(pole, radius(pole)) for pole in poles}


def _triangular(A: Floats, B: Floats, C: Floats) -> tuple[list[State], Complexes, Complexes]:
    """The states s = to_modes @ x, with x = Re(from_modes @ s).

    The Jordan form cannot be computed in doubles. This has its diagonal, and links only between close eigenvalues,
    which is all that stability rests on.
    """
    T, basis, blocks = _parted_schur(A)
    inverse = np.linalg.inv(basis)
    states: list[State] = []
    sources: list[tuple[slice, Complexes]] = []
    to_modes, from_modes = [], []
    for block in reversed(blocks):
        pole, left, right = _eigenvectors(T[block, block])
        links = []
        for source, (other, other_right) in zip(states, sources, strict=True):
            if (coupling := left @ T[block, other]).any():
                links.append(Link(source, complex(coupling @ other_right.real), -complex(coupling @ other_right.imag)))
        sources.append((block, right))
        to_modes.append(left @ inverse[block])
        from_modes.append(basis[:, block] @ right)
        states.append(State(pole, to_modes[-1] @ B, C @ from_modes[-1], links))
    return states, np.array(to_modes), np.array(from_modes).T


def _eigenvectors(block: Floats) -> tuple[complex, Complexes, Complexes]:
    """Of a block of the real Schur form, with left @ block = pole * left and x = Re(right * (left @ x))."""
    if len(block) == 1:
        return complex(block[0, 0]), np.ones(1, complex), np.ones(1, complex)
    imag = np.sqrt(-block[0, 1] * block[1, 0])
    ratio = imag / block[1, 0]
    return complex(block[0, 0], imag), np.array([1, 1j * ratio]), np.array([1, -1j / ratio])


def _parted_schur(A: Floats) -> tuple[Floats, Floats, list[slice]]:
    """A = basis @ T @ inv(basis) with T block triangular, and as near to block diagonal as is safe."""
    balanced, balance = linalg.matrix_balance(A)
    T, basis = linalg.schur(balanced)
    basis = balance @ basis
    blocks = [slice(*ends) for ends in pairwise([0, *np.flatnonzero(T.diagonal(-1) == 0) + 1, len(T)])]
    for j, right in enumerate(blocks):
        for left in reversed(blocks[:j]):
            shear, scale, close = linalg.lapack.dtrsyl(T[left, left], T[right, right], -T[left, right], isgn=-1)
            if not close and scale == 1 and abs(shear).max() < MAX_GROWTH:
                T[:, right] += T[:, left] @ shear
                T[left] -= shear @ T[right]
                T[left, right] = 0
                basis[:, right] += basis[:, left] @ shear
    return T, basis, blocks
