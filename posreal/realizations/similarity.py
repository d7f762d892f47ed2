"""The changes of state that keep a network nonnegative: scaling and renumbering."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from posreal.base.arrays import Floats, Sparse
from posreal.base.errors import InputError
from posreal.base.matrices import read_matrix
from posreal.base.tolerances import SIGNIFICANT
from posreal.systems.system import System
from posreal.systems.transfer import Domain

from .network import Network


def transformed(network: Network, P: Any) -> Network:
    """The same system with state P x, for a monomial P."""
    matrix = read_matrix(P, "P").to_sparse()
    order = network.order
    if matrix.shape != (order, order):
        raise InputError(f"P is {matrix.shape[0]} x {matrix.shape[1]}; it must be {order} x {order}, like A")
    if not _is_monomial(matrix):
        raise InputError("P is not monomial; it needs one positive entry in each row and column, and zeros elsewhere")
    # Row i has one entry: its column is the state that becomes state i, and its value is the scale.
    return network.with_states(matrix.indices).scaled(matrix.data)


def _is_monomial(matrix: Sparse) -> bool:
    one_in_each_row = (np.diff(matrix.indptr) == 1).all()
    one_in_each_column = len(set(matrix.indices)) == matrix.shape[1]
    is_positive = (matrix.data > 0).all()
    return bool(one_in_each_row and one_in_each_column and is_positive)


def charge_routing_scales(network: Network, system: System) -> Floats:
    """Scales that count each state in units of all the output that it will ever cause.

    The look-ahead states of a descriptor form store nothing, and keep their scale.
    """
    storing = np.arange(network.order)
    if network.E is not None:
        storing = np.flatnonzero(network.E.diagonal())
        identity = sparse.eye_array(network.order, format="csr")
        if (network.E[storing] != identity[storing]).nnz:
            raise InputError("the charge-routing form needs E to be the identity on the states that store something")
    stores = network.with_states(storing)
    # Both are asked, because rounding can leave the A of an integrator just stable.
    if not (system.stable and stores.is_stable(system.domain)):
        raise InputError("only a stable filter has a charge-routing form: in this one some state must create charge")

    scales = np.ones(network.order)
    if stores.order:
        scales[storing] = _worth(stores, system.domain)
    return scales


def _worth(network: Network, domain: Domain) -> Floats:
    """The total output that one unit in each state causes: the row 1'C (I - A)^-1, or 1'C (-A)^-1 in the s domain."""
    summed_over_time = splu(sparse.csc_array(network.decay(domain).T)).solve
    tapped = network.C.sum(axis=0)
    worth = summed_over_time(tapped)
    # Each state throws a little of its charge away, so that rounding cannot lift a column's sum to the limit.
    turnover = 1 if domain == "z" else -network.A.diagonal()
    spilled = SIGNIFICANT * turnover * np.where(worth > 0, worth, 1)
    return np.asarray(summed_over_time(tapped + spilled))
