"""The descriptor form of an improper filter (Kaczorek, theorem 3), and the way back to an ordinary network."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from posreal.base.arrays import Floats
from posreal.systems.system import delayed

from .network import Network, after_delay_line
from .rails import for_input_rails, with_taps

if TYPE_CHECKING:
    from .realization import Realization


def with_polynomial_part(network: Network, polynomial_part: Floats) -> Network:
    """The descriptor form of `network` plus sum(polynomial_part[k] z^k), which is [power][output][input].

    The new states hold u, z u, z^2 u, ..., for each input up to its own degree. A negative coefficient makes the
    output a difference.
    """
    C, D = network.signed_outputs()
    powers = for_input_rails(np.array(polynomial_part, float), network)
    powers[0] += D.toarray()
    n, inputs = network.B.shape
    ahead = len(powers) * inputs
    needed = np.logical_or.accumulate(abs(powers[::-1]).sum(axis=1) > 0)[::-1]
    needed[0] = True
    keep = np.flatnonzero(np.r_[np.ones(n, bool), needed.ravel()])
    E = sparse.block_diag([sparse.eye_array(n), sparse.eye_array(ahead, k=-inputs)], format="csr")
    feed = network.B @ sparse.eye_array(inputs, ahead)
    A = sparse.block_array([[network.A, feed], [None, sparse.eye_array(ahead)]], format="csr")
    B = -sparse.eye_array(n + ahead, inputs, k=-n, format="csr")
    taps = sparse.hstack([C, sparse.csr_array(np.hstack(list(powers)))], format="csr")
    states = replace(network, A=A[keep][:, keep], B=B[keep], E=E[keep][:, keep])
    return with_taps(states, taps[:, keep], sparse.csr_array(D.shape))


def causal(realization: Realization) -> tuple[Network, int]:
    """An ordinary nonnegative network for z^-delay times the filter, and the delay."""
    network, delay = realization.network, realization.system.advance
    if network.E is None:
        return network, 0
    if parts := _parts(network, delay):
        proper, powers = parts
        return after_delay_line(powers[::-1], proper).pruned(), delay
    # A pencil of the user's own making has no ordinary network inside it, so start again from the filter.
    from .driver import realize

    return realize(delayed(realization.system, delay), tolerance=realization.tolerance).network, delay


def _parts(network: Network, degree: int) -> tuple[Network, Floats] | None:
    """The strictly proper network and [power][row of C][column of B], if this is theorem 3's form, however scaled."""
    assert network.E is not None
    E, A, B, C = network.E, network.A, network.B, network.C
    moving, ahead = np.flatnonzero(E.diagonal()), np.flatnonzero(E.diagonal() == 0)
    pivots = A.diagonal()[ahead]
    uncoupled = E[moving].nnz == E[:, moving].nnz == len(moving) and A[ahead].nnz == len(ahead)
    if not (uncoupled and (pivots > 0).all()) or B[moving].nnz:
        return None
    held = [-B[ahead].toarray() / pivots[:, None]]
    for _ in range(degree + 1):
        held.append(E[ahead][:, ahead] @ held[-1] / pivots[:, None])
    feed = A[moving][:, ahead]
    if held.pop().any() or any((feed @ later).any() for later in held[1:]):
        return None
    powers = np.array([C[:, ahead] @ states for states in held])
    powers[0] += network.D.toarray()
    solved = sparse.diags_array(1 / E.diagonal()[moving], shape=(len(moving),) * 2)
    return replace(network, A=solved @ A[moving][:, moving], B=solved @ feed @ held[0], C=C[:, moving], E=None), powers
