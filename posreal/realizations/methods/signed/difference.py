"""Any continuous filter as the difference of two outputs of one Metzler system.

A pair -a +- ib becomes a cycle of N equal stages, which is stable when b < a cot(pi / N). Its taps are split by sign.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Complexes, Floats
from posreal.systems.transfer import Mode, Transfer

from ...analysis.continuous.bounds import ring_size
from ...analysis.continuous.coordinates import cascade
from ...network import Network, parallel, static
from ...rails import by_sign
from ..constructions.cycles import Cycle, line_network, line_poles
from ..constructions.ring import roots_of_unity, spell
from ..modal.expansion import margins_for
from ..problem import Declined, Problem

# The least part of a pair's decay that its cycle keeps. The two outputs exceed their difference by about the inverse.
MARGINS = (1e-3, 0.05, 0.5)
RANK_NOISE = 1e-14


def difference(problem: Problem) -> Iterator[Network]:
    transfer = problem.transfer
    noise = max(RANK_NOISE, problem.tolerance / 1000)
    constructions: list[Callable[[Transfer, float], Network]] = [partial(_side_by_side, noise=noise), _in_line]
    refusal = ""
    for margin, construction in product(margins_for(problem, MARGINS), constructions):
        # Counted first, since a lightly damped pair may ask for millions of states.
        order = sum(_size(mode.pole, margin) * mode.multiplicity for mode in transfer.modes)
        if order <= problem.max_order:
            with np.errstate(all="ignore"):
                network = _split(construction(transfer, margin), transfer.polynomial_part()[0])
            if (order := network.order) <= problem.max_order and problem.fits(network):
                yield network
                return
        if order > problem.max_order:
            refusal = refusal or f"it needs {order} states, where the discretized filter may need far fewer"
    raise Declined(refusal or "its terms cancel too much for doubles")


def _size(pole: complex, margin: float) -> int:
    """A stable pair gets a stable cycle. For another, the smallest cycle will do."""
    if not pole.imag:
        return 1
    if pole.real > -1e-13 * abs(pole):
        return 3
    return max(3, math.ceil(ring_size(-pole.real * (1 - margin), pole.imag)))


def _split(network: Network, direct: Floats) -> Network:
    network = network.pruned()
    return replace(network, C=by_sign(network.C), D=by_sign(direct), output="difference")


def _side_by_side(transfer: Transfer, margin: float, noise: float) -> Network:
    """Partial fractions, with a copy of each mode for each independent mixture of the inputs that drives it."""
    parts = [static(np.zeros(transfer.shape))]
    for mode in transfer.modes:
        mixtures = _mixtures(mode, noise)
        for mixture, weights in zip(mixtures, np.moveaxis(mode.residues @ np.linalg.pinv(mixtures), 2, 0), strict=True):
            parts.append(_mode_network(mode, _size(mode.pole, margin), mixture, weights))
    return parallel(parts)


def _mixtures(mode: Mode, noise: float) -> Array:
    """Few rows that span those of the residues. For a real pole they are nonnegative."""
    from scipy.linalg import qr, solve_triangular

    rows: Array = mode.residues.reshape(-1, mode.residues.shape[2])
    rows = (rows.real if mode.is_real else rows)[rows.any(axis=1)]
    triangle, pivots = qr(rows / abs(rows).max(axis=1, keepdims=True), mode="r", pivoting=True)
    rank = int((abs(np.diag(triangle)) > noise * abs(triangle[0, 0])).sum())
    basis = solve_triangular(triangle[:rank, :rank], triangle[:rank])[:, np.argsort(pivots)]
    basis[abs(basis) < RANK_NOISE] = 0
    if not mode.is_real or basis.min() >= 0:
        return np.asarray(basis)
    offset = np.maximum(-basis, 0).max(axis=0)
    return np.vstack([basis + offset, offset])


def _mode_network(mode: Mode, size: int, mixture: Array, weights: Complexes) -> Network:
    """One cycle for each power of the pole, each feeding the next. `weights` is [power][output]."""
    count, cells = mode.multiplicity, roots_of_unity(size)
    link = abs(mode.pole.real) or abs(mode.pole) or 1.0
    A = sparse.kron(sparse.eye_array(count), Cycle.of(mode.pole, size).matrix)
    if count > 1:
        A = A + link * sparse.eye_array(count * size, k=-size)
    B = sparse.vstack([spell(mixture, cells), sparse.csr_array(((count - 1) * size, len(mixture)))])
    scaled = weights.T / link ** np.arange(count) * (1 if mode.is_real else 2)
    return Network(A, B, np.kron(scaled, cells).real, np.zeros((len(scaled), len(mixture))))


def _in_line(transfer: Transfer, margin: float) -> Network:
    """One line for each input, which stays accurate where close poles make the residues huge."""
    parts = [static(np.zeros(transfer.shape))]
    for k in range(transfer.shape[1]):
        column = transfer.column(k)
        if column.modes:
            form = cascade(column)
            cycles = [Cycle.of(pole - form.origin, _size(pole, margin)) for pole in line_poles(column, 0)]
            A, taps = line_network(form, cycles)
            B = sparse.coo_array(([1.0], ([0], [k])), shape=(A.shape[0], transfer.shape[1]))
            parts.append(Network(A, B, taps.real, np.zeros(transfer.shape)))
    return parallel(parts)
