"""A real state space as modal states, in place of the Jordan form that the paper starts from.

The Jordan form cannot be computed in doubles. This form has its diagonal, and links only between close eigenvalues,
which is all that stability rests on.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg

from posreal.base.arrays import Complexes, Floats
from posreal.realizations.methods.modal.triangular import Link, ModalState

# Eigenvalues stay linked, as in a Jordan block, if parting them would magnify rounding errors by more than this.
MAX_GROWTH = 1e3


@dataclass(frozen=True, eq=False)
class ModalForm:
    """The values of the modal states are s = to_modes @ x, and the system's own state is x = Re(from_modes @ s)."""

    states: list[ModalState]
    to_modes: Complexes
    from_modes: Complexes


def modal_form(A: Floats, B: Floats, C: Floats) -> ModalForm:
    """One modal state for each real eigenvalue of A, and one for each conjugate pair."""
    T, basis, blocks = _parted_schur(A)
    inverse = np.linalg.inv(basis)
    states = []
    to_modes = []
    from_modes = []
    sources: list[tuple[ModalState, slice, Complexes]] = []
    # T is upper triangular, so a block is fed only by those after it.
    for block in reversed(blocks):
        pole, left, right = _eigenvectors(T[block, block])
        links = []
        for source, source_block, source_right in sources:
            coupling = left @ T[block, source_block]
            if coupling.any():
                on_real = complex(coupling @ source_right.real)
                on_imag = -complex(coupling @ source_right.imag)
                links.append(Link(source, on_real, on_imag))
        to_mode = left @ inverse[block]
        from_mode = basis[:, block] @ right
        state = ModalState(pole, feed=to_mode @ B, taps=C @ from_mode, links=links)

        states.append(state)
        to_modes.append(to_mode)
        from_modes.append(from_mode)
        sources.append((state, block, right))
    return ModalForm(states, np.array(to_modes), np.array(from_modes).T)


def _eigenvectors(block: Floats) -> tuple[complex, Complexes, Complexes]:
    """(pole, left, right) of a block of the real Schur form: left @ block = pole * left, x = Re(right * (left @ x))."""
    if len(block) == 1:
        return complex(block[0, 0]), np.ones(1, complex), np.ones(1, complex)
    # A pair's block has equal entries on its diagonal, and two of opposite sign beside it.
    imag = np.sqrt(-block[0, 1] * block[1, 0])
    ratio = imag / block[1, 0]
    left = np.array([1, 1j * ratio])
    right = np.array([1, -1j / ratio])
    return complex(block[0, 0], imag), left, right


def _parted_schur(A: Floats) -> tuple[Floats, Floats, list[slice]]:
    """A = basis @ T @ inv(basis) with T block triangular, and as near to block diagonal as is safe."""
    balanced, balance = linalg.matrix_balance(A)
    T, schur_basis = linalg.schur(balanced)
    basis = balance @ schur_basis
    inner_edges = np.flatnonzero(T.diagonal(-1) == 0) + 1
    blocks = [slice(start, end) for start, end in pairwise([0, *inner_edges, len(T)])]

    for index, later in enumerate(blocks):
        for earlier in reversed(blocks[:index]):
            shear = _parting_shear(T, earlier, later)
            if shear is not None:
                T[:, later] += T[:, earlier] @ shear
                T[earlier] -= shear @ T[later]
                T[earlier, later] = 0
                basis[:, later] += basis[:, earlier] @ shear
    return T, basis, blocks


def _parting_shear(T: Floats, earlier: slice, later: slice) -> Floats | None:
    """The change of basis that clears T[earlier, later], from Sylvester's equation. None if it is not safe."""
    shear, scale, too_close = linalg.lapack.dtrsyl(T[earlier, earlier], T[later, later], -T[earlier, later], isgn=-1)
    would_overflow = scale != 1
    if too_close or would_overflow:
        return None
    return np.asarray(shear) if abs(shear).max() < MAX_GROWTH else None
