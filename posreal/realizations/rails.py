"""Signs at the edges of a nonnegative network: two rails going in, a difference coming out."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Complexes, Sparse

from .network import Network


def by_sign(matrix: Array | Sparse) -> Sparse:
    """The positive part above the negative part."""
    signed = sparse.csr_array(matrix)
    positive = signed.maximum(0)
    negative = (-signed).maximum(0)
    return sparse.vstack([positive, negative], format="csr")


def for_input_rails(values: Array, network: Network) -> Array:
    """[..][output][input] as [..][output][column of B]. The negative rail of a split input has the opposite effect."""
    if network.input == "direct":
        return values
    return np.concatenate([values, -values], axis=2)


def with_taps(network: Network, C: Array | Sparse, D: Array | Sparse) -> Network:
    """`network` with these signed taps instead of its own, on two rails if any is negative."""
    one_rail = Network(network.A, network.B, C, D, network.E, network.input, leaks=network.leaks)
    if (one_rail.C.data >= 0).all() and (one_rail.D.data >= 0).all():
        return one_rail
    return replace(one_rail, C=by_sign(C), D=by_sign(D), output="difference")


def largest_error(network: Network, points: Complexes, wanted: Complexes) -> float:
    """How far the response at these points is from `wanted`. Infinite if the ports differ or a pole is at a point."""
    try:
        response = network.response(points)
    except (np.linalg.LinAlgError, RuntimeError):
        return np.inf
    wanted = for_input_rails(wanted, network)
    if response.shape != wanted.shape:
        return np.inf
    return float(abs(response - wanted).max())
