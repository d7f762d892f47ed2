"""The changes of state that keep a network nonnegative: scaling and renumbering."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from posreal.base.arrays import Floats
from posreal.base.errors import InputError
from posreal.base.matrices import read_matrix
from posreal.systems.system import System

from .network import Network

# The part of its charge that a cell throws away, so that rounding cannot lift a column's sum to the limit.
SPILL = 1e-6


def transformed(network: Network, P: Any) -> Network:
    """The same system with state P x, for a monomial P."""
    matrix, n = read_matrix(P, "P").to_sparse(), network.order
    if matrix.shape != (n, n):
        raise InputError(f"P is {matrix.shape[0]} x {matrix.shape[1]}; it must be {n} x {n}, like A")
    old = matrix.indices
    if (np.diff(matrix.indptr) != 1).any() or len(set(old)) != n or (matrix.data <= 0).any():
        raise InputError("P is not monomial; it needs one positive entry in each row and column, and zeros elsewhere")
    E = None if network.E is None else network.E[old][:, old]
    return replace(network, A=network.A[old][:, old], B=network.B[old], C=network.C[:, old], E=E).scaled(matrix.data)


def charge_routing_scales(network: Network, system: System) -> Floats:
    """Scales that count each state in units of all the output that it will ever cause."""
    domain = system.domain
    cells = np.arange(network.order) if network.E is None else np.flatnonzero(network.E.diagonal())
    stores = Network(network.A[cells][:, cells], network.B[cells], network.C[:, cells], network.D)
    if network.E is not None and (network.E[cells] != sparse.eye_array(network.order, format="csr")[cells]).nnz:
        raise InputError("the charge-routing form needs E to be the identity on the states that store something")
    # Rounding can leave the A of an integrator just stable.
    if not (system.stable and stores.is_stable(domain)):
        raise InputError("only a stable filter has a charge-routing form: in this one some cell must create charge")
    scales = np.ones(network.order)
    if len(cells):
        future = splu(sparse.csc_array(sparse.eye_array(len(cells)) * (domain == "z") - stores.A.T)).solve
        tapped = stores.C.sum(axis=0)
        worth = future(tapped)
        rate = 1 if domain == "z" else -stores.A.diagonal()
        scales[cells] = future(tapped + SPILL * rate * np.where(worth > 0, worth, 1))
    return scales
