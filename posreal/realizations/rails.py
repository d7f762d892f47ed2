"""Signs at the edges of a nonnegative network: two rails going in, a difference coming out."""

from typing import Any

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Complexes, Sparse

from .network import Network


def by_sign(matrix: Any) -> Sparse:
    """The positive part above the negative part."""
    signed = sparse.csr_array(matrix)
    return sparse.vstack([signed.maximum(0), (-signed).maximum(0)], format="csr")


def for_input_rails(values: Array, network: Network) -> Array:
    """[..][output][input] as [..][output][column of B]."""
    return np.concatenate([values, -values], axis=2) if network.input == "split" else values


def with_taps(network: Network, C: Any, D: Any) -> Network:
    """`network` with these signed taps instead of its own, on two rails if any is negative."""
    signed = Network(network.A, network.B, C, D, network.E, network.input)
    if (signed.C.data >= 0).all() and (signed.D.data >= 0).all():
        return signed
    return Network(network.A, network.B, by_sign(C), by_sign(D), network.E, network.input, "difference")


def largest_error(network: Network, points: Complexes, wanted: Complexes) -> float:
    """How far the response at these points is from `wanted`. Infinite if the ports differ or a pole is at a point."""
    try:
        got = network.response(points)
    except (np.linalg.LinAlgError, RuntimeError):
        return np.inf
    wanted = for_input_rails(wanted, network)
    return float(abs(got - wanted).max()) if got.shape == wanted.shape else np.inf
