"""Any continuous filter as the difference of two outputs of one Metzler system."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Complexes, Floats
from posreal.base.tolerances import MANY_ROUNDINGS
from posreal.systems.transfer import MARGIN, Mode, Transfer

from ...analysis.continuous.bounds import ring_size
from ...analysis.continuous.coordinates import cascade
from ...network import Network, parallel, static
from ...rails import by_sign
from ..constructions.cycles import Cycle, line_network, line_poles
from ..constructions.ring import TRIANGLE, roots_of_unity, spell
from ..modal.expansion import NEGLIGIBLE_PART, margins_for
from ..modal.triangular import with_conjugate
from ..problem import Cause, Declined, Problem

# The least part of a pair's decay that its cycle keeps. The two outputs exceed their difference by about the inverse.
MARGINS = (1e-3, 0.05, 0.5)


def difference(problem: Problem) -> Iterator[Network]:
    """A cycle of stages for each pair of poles and one stage for each real pole, with the taps split by sign.

    A pair -a +- ib becomes a cycle of N equal stages, which is stable when b < a cot(pi / N). The cycles stand side by
    side or, if that is not accurate enough, in one line for each input.

    The cycle is the ring of constructions/ring.py less a multiple of the identity, which is how Kim and Ryou (2012)
    carry discrete constructions over to continuous time. Its use for signed filters is posreal's own.
    """
    transfer = problem.transfer
    rank_noise = max(MANY_ROUNDINGS, NEGLIGIBLE_PART * problem.tolerance)
    constructions: list[Callable[[Transfer, float], Network]] = [partial(_side_by_side, noise=rank_noise), _in_line]
    refused_orders = []
    for margin, construction in product(margins_for(problem, MARGINS), constructions):
        # Counted first, since a lightly damped pair may ask for millions of states.
        least_order = sum(_cycle_size(mode.pole, margin) * mode.multiplicity for mode in transfer.modes)
        if least_order > problem.max_order:
            refused_orders.append(least_order)
            continue
        with np.errstate(all="ignore"):
            network = _split_by_sign(construction(transfer, margin), transfer.polynomial_part()[0])
        if network.order > problem.max_order:
            refused_orders.append(network.order)
        elif problem.fits(network):
            yield network
            return

    if refused_orders:
        order = refused_orders[0]
        raise Declined(f"it needs {order} states, where the discretized filter may need far fewer", Cause.ORDER)
    raise Declined("its terms cancel too much for doubles")


def _cycle_size(pole: complex, margin: float) -> int:
    """A stable pair gets a stable cycle. For another, the smallest cycle will do."""
    if not pole.imag:
        return 1
    decay = -pole.real
    if decay < MARGIN["s"] * abs(pole):
        return TRIANGLE
    return max(TRIANGLE, math.ceil(ring_size(decay * (1 - margin), pole.imag)))


def _split_by_sign(network: Network, direct: Floats) -> Network:
    network = network.pruned()
    return replace(network, C=by_sign(network.C), D=by_sign(direct), output="difference")


def _side_by_side(transfer: Transfer, margin: float, noise: float) -> Network:
    """Partial fractions, with a copy of each mode for each independent mixture of the inputs that drives it."""
    networks = [static(np.zeros(transfer.shape))]
    for mode in transfer.modes:
        size = _cycle_size(mode.pole, margin)
        mixtures = _mixtures(mode, noise)
        weights = mode.residues @ np.linalg.pinv(mixtures)  # [power][output][mixture]
        for index, mixture in enumerate(mixtures):
            networks.append(_mode_network(mode, size, mixture, weights[:, :, index]))
    return parallel(networks)


def _mixtures(mode: Mode, noise: float) -> Array:
    """Few rows that span those of the residues. For a real pole they are nonnegative."""
    inputs = mode.residues.shape[2]
    rows: Array = mode.residues.reshape(-1, inputs)
    rows = rows[rows.any(axis=1)]
    if not mode.is_real:
        return _row_basis(rows, noise)
    basis = _row_basis(rows.real, noise)
    if basis.min() >= 0:
        return basis
    # One more row lifts all the others to zero or above.
    offset = np.maximum(-basis, 0).max(axis=0)
    return np.vstack([basis + offset, offset])


def _row_basis(rows: Array, noise: float) -> Array:
    """A basis of the rows in reduced echelon form, without the directions that are weaker than `noise`."""
    from scipy.linalg import qr, solve_triangular

    triangle, pivots = qr(rows / abs(rows).max(axis=1, keepdims=True), mode="r", pivoting=True)
    strengths = abs(np.diag(triangle))
    rank = int((strengths > noise * strengths[0]).sum())
    basis = solve_triangular(triangle[:rank, :rank], triangle[:rank])[:, np.argsort(pivots)]
    basis[abs(basis) < MANY_ROUNDINGS] = 0
    return np.asarray(basis)


def _mode_network(mode: Mode, size: int, mixture: Array, weights: Complexes) -> Network:
    """One cycle for each power of the pole, each feeding the next. `weights` is [power][output]."""
    cycles, outputs = weights.shape
    inputs = len(mixture)
    worths = roots_of_unity(size)
    # A link as fast as the pole keeps the cycles' contents about equally large.
    link = abs(mode.pole.real) or abs(mode.pole) or 1.0

    A = sparse.kron(sparse.eye_array(cycles), Cycle.of(mode.pole, size).matrix)
    if cycles > 1:
        A = A + link * sparse.eye_array(cycles * size, k=-size)
    unfed_cycles = sparse.csr_array(((cycles - 1) * size, inputs))
    B = sparse.vstack([spell(mixture, worths), unfed_cycles])
    cycle_taps = with_conjugate(weights.T / link ** np.arange(cycles), mode)
    return Network(A, B, np.kron(cycle_taps, worths).real, np.zeros((outputs, inputs)))


def _in_line(transfer: Transfer, margin: float) -> Network:
    """One line for each input, which stays accurate where close poles make the residues huge."""
    inputs = transfer.shape[1]
    networks = [static(np.zeros(transfer.shape))]
    for index in range(inputs):
        column = transfer.column(index)
        if not column.modes:
            continue
        form = cascade(column)
        cycles = [Cycle.of(pole - form.origin, _cycle_size(pole, margin)) for pole in line_poles(column, 0)]
        A, taps = line_network(form, cycles)
        B = np.zeros((A.shape[0], inputs))
        B[0, index] = 1
        networks.append(Network(A, B, taps.real, np.zeros(transfer.shape)))
    return parallel(networks)
