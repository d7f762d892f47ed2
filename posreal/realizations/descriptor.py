"""The descriptor form of an improper filter, and the way back to its two parts.

The form is that of Kaczorek's paper on descriptor systems, theorem 3. Let the filter be a strictly proper part
(A, B, C) plus the polynomial D_0 + D_1 z + ... + D_q z^q. Beside the states x of the proper part, "look-ahead" states
v_0, ..., v_q hold u, z u, ..., z^q u:

    z x = A x + B v_0,    0 = v_0 - u,    z v_(k-1) = v_k,    y = C x + D_0 v_0 + ... + D_q v_q

So E, A and C of the whole are nonnegative if the two parts are, and its B holds only 0 and -1.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Floats

from .network import Network
from .rails import for_input_rails, with_taps


def with_polynomial_part(network: Network, polynomial_part: Floats) -> Network:
    """The descriptor form of `network` plus sum(polynomial_part[k] z^k), which is [power][output][input].

    Each input gets look-ahead states up to its own degree. A negative coefficient makes the output a difference.
    """
    C, D = network.signed_outputs()
    coefficients = for_input_rails(np.array(polynomial_part, float), network)
    coefficients[0] += D.toarray()

    order, inputs = network.B.shape
    look_ahead = len(coefficients) * inputs
    feed = network.B @ sparse.eye_array(inputs, look_ahead)
    whole = replace(
        network,
        E=sparse.block_diag([sparse.eye_array(order), sparse.eye_array(look_ahead, k=-inputs)]),
        A=sparse.block_array([[network.A, feed], [None, sparse.eye_array(look_ahead)]]),
        B=-sparse.eye_array(order + look_ahead, inputs, k=-order),
        leaks=None,
    )
    taps = sparse.hstack([C, sparse.csr_array(np.hstack(list(coefficients)))], format="csr")
    whole = with_taps(whole, taps, sparse.csr_array(D.shape))

    is_needed = np.r_[np.ones(order, bool), _needed_powers(coefficients).ravel()]
    return whole.with_states(np.flatnonzero(is_needed))


def _needed_powers(coefficients: Floats) -> Array:
    """[power][input]: whether an output reads this power of this input, or a higher one."""
    is_read = abs(coefficients).sum(axis=1) > 0
    is_needed = np.logical_or.accumulate(is_read[::-1])[::-1]
    is_needed[0] = True  # it feeds the proper part
    return is_needed


def without_polynomial_part(network: Network, degree: int) -> tuple[Network, Floats] | None:
    """The strictly proper network, and the polynomial part of this degree as [power][row of C][column of B].

    None unless `network` is in the form above, however its states are scaled and numbered.
    """
    assert network.E is not None
    E, A, B, C = network.E, network.A, network.B, network.C
    storing = np.flatnonzero(E.diagonal())
    look_ahead = np.flatnonzero(E.diagonal() == 0)
    if not _is_separable(network, storing, look_ahead):
        return None

    # contents[k][state][input] is the coefficient of z^k u in each look-ahead state.
    pivots = A.diagonal()[look_ahead][:, None]
    contents = [-B[look_ahead].toarray() / pivots]
    for _ in range(degree + 1):
        contents.append(E[look_ahead][:, look_ahead] @ contents[-1] / pivots)
    beyond_degree = contents.pop()
    if beyond_degree.any():
        return None
    feed = A[storing][:, look_ahead]
    if any((feed @ future_input).any() for future_input in contents[1:]):
        return None

    coefficients = np.array([C[:, look_ahead] @ content for content in contents])
    coefficients[0] += network.D.toarray()
    inverse_E = sparse.diags_array(1 / E.diagonal()[storing], shape=(len(storing), len(storing)))
    proper = replace(
        network,
        A=inverse_E @ A[storing][:, storing],
        B=inverse_E @ feed @ contents[0],
        C=C[:, storing],
        E=None,
    )
    return proper, coefficients


def _is_separable(network: Network, storing: Array, look_ahead: Array) -> bool:
    """Whether each look-ahead state follows from the input alone, and the input reaches the others only that way."""
    assert network.E is not None
    E, A, B = network.E, network.A, network.B
    storing_E_is_diagonal = E[storing].nnz == E[:, storing].nnz == len(storing)
    look_ahead_A_is_diagonal = A[look_ahead].nnz == len(look_ahead) and (A.diagonal()[look_ahead] > 0).all()
    input_skips_storing = B[storing].nnz == 0
    return bool(storing_E_is_diagonal and look_ahead_A_is_diagonal and input_skips_storing)
