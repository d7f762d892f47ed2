"""A stable IPR of any stable system, in coordinates where A is triangular (sections IV and V)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from posreal.base.arrays import Array, Floats
from posreal.base.errors import InputError, NotFoundError
from posreal.base.tolerances import SIGNIFICANT
from posreal.realizations.methods.constructions.ring import common_size, least_size, spell
from posreal.realizations.methods.modal.carriers import Carrier, ring_carrier
from posreal.realizations.methods.modal.triangular import assemble, carriers_of, total_size
from posreal.realizations.methods.problem import MAX_ORDER
from posreal.realizations.rails import by_sign
from posreal.systems.transfer import is_stable

from .arguments import StateSpace, as_state_space, as_vector
from .modal_form import ModalForm, modal_form
from .representation import COMPLEX_RAILS, IPR, REAL_RAILS, decode, encode


def stable(
    A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike, *, uniform: bool = False, max_order: int = MAX_ORDER
) -> IPR:
    """An IPR that is stable, of a stable system, real or complex, minimal or not.

    A real eigenvalue takes two states. A conjugate pair takes the fewest N states for which the polygon of the N-th
    roots of unity holds it (section V) or, with `uniform`, the least N that serves all pairs (the J-IPR algorithm of
    section IV). A complex system is treated as the real one of its real and imaginary parts, so its ports have four
    rails each.

    Raises `InputError` if the system is not stable, and `NotFoundError` if it needs more than `max_order` states.

    The eigenvalues 0.5 +- 0.6j lie outside the triangle and the square, but inside the pentagon:

    >>> from posreal import ipr
    >>> positive = ipr.stable([[0.5, -0.6], [0.6, 0.5]], [[1], [0]], [[1, -1]], [[0]])
    >>> positive
    <IPR of order 5>
    >>> x = positive.A @ positive.encode_state([1, -2])
    >>> positive.decode_state(x).round(9).tolist()
    [1.7, -0.4]
    """
    system = as_state_space(A, B, C, D)
    outputs, inputs = system.D.shape
    is_complex = any(np.iscomplexobj(matrix) for matrix in system)
    real_system = _as_real(system) if is_complex else system

    form = modal_form(real_system.A, real_system.B, real_system.C)
    poles = [state.pole for state in form.states]
    if not is_stable(np.array(poles), "z"):
        raise InputError(f"A has spectral radius {max(map(abs, poles)):.9g}, so no IPR is stable; use ipr.direct")

    sizes = _ring_sizes([pole for pole in poles if pole.imag], uniform)
    carriers = carriers_of(form.states, lambda pole: ring_carrier(pole, sizes[pole]), split=True)
    order = total_size(carriers)
    if order > max_order:
        raise NotFoundError(f"it needs {order} states, above the limit of {max_order}; pass max_order={order}")

    network = assemble(form.states, carriers, real_system.D, split=True)
    state_maps = _StateMaps(form, carriers, len(system.A), is_complex)
    rails = COMPLEX_RAILS if is_complex else REAL_RAILS
    return IPR(
        network.A.toarray(),
        network.B.toarray(),
        by_sign(network.C).toarray(),
        by_sign(network.D).toarray(),
        encode_state=state_maps.encode,
        decode_state=state_maps.decode,
        encode_input=partial(encode, length=inputs, N=rails, name="the input"),
        decode_output=partial(decode, length=outputs, N=rails, name="the positive output"),
    )


def _as_real(system: StateSpace) -> StateSpace:
    """The real system whose vectors are the real parts of this one's, followed by the imaginary parts."""
    return StateSpace(*(np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]) for matrix in system))


def _ring_sizes(poles: list[complex], uniform: bool) -> dict[complex, int]:
    if uniform and poles:
        size = common_size(poles, _stable_radius(max(poles, key=abs)))
        return dict.fromkeys(poles, size)
    return {pole: least_size(pole, _stable_radius(pole)) for pole in poles}


def _stable_radius(pole: complex) -> float:
    """Just far enough below 1 to tell a pole inside a polygon from one on its edge."""
    return 1 - SIGNIFICANT * (1 - abs(pole))


@dataclass(frozen=True, eq=False)
class _StateMaps:
    """Between the system's own state, of `system_order` numbers, and the contents of the carriers."""

    form: ModalForm
    carriers: list[Carrier]
    system_order: int
    is_complex: bool

    def encode(self, x: ArrayLike) -> Floats:
        """The nonnegative state that stands for the system's state x."""
        state = as_vector(x, self.system_order, "the state")
        if self.is_complex:
            state = np.r_[state.real, state.imag]
        elif np.iscomplexobj(state):
            raise InputError("the state of a real system must be real")
        values = self.form.to_modes @ state
        contents = [spell(value, carrier.worths) for value, carrier in zip(values, self.carriers, strict=True)]
        return np.asarray(sparse.vstack(contents).toarray().ravel())

    def decode(self, x: ArrayLike) -> Array:
        """The system's state that the nonnegative state x stands for."""
        state = self._worths @ as_vector(x, total_size(self.carriers), "the positive state")
        if self.is_complex:
            real_part, imaginary_part = np.split(state, 2)
            return np.asarray(real_part + 1j * imaginary_part)
        return np.asarray(state)

    @cached_property
    def _worths(self) -> Floats:
        """Column k is the real system's state that a unit in nonnegative state k stands for."""
        modal_worths = linalg.block_diag(*(carrier.worths for carrier in self.carriers))
        return np.asarray((self.form.from_modes @ modal_worths).real)
