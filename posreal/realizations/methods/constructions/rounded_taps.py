"""Output taps that are zero but for rounding."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from posreal.base.tolerances import FEW_ROUNDINGS

from ...network import Network


def without_rounded_taps(network: Network, edge: float) -> tuple[Network, float]:
    """One channel without its negative and its negligible taps, and the part of the peak that the negative ones held.

    `edge` is a real point right of every pole. With A and B nonnegative, each state has its largest gain there.
    """
    try:
        factors = splu(sparse.csc_array(edge * sparse.eye_array(network.order) - network.A))
    except RuntimeError:  # singular
        return network, np.inf
    gains = factors.solve(network.B.toarray())
    taps = network.C.toarray()
    with np.errstate(all="ignore"):
        shares = taps * gains.T / (abs(taps) @ gains)

    is_negligible = shares <= FEW_ROUNDINGS
    kept_taps = np.where((taps > 0) & ~is_negligible, taps, 0)
    negative_share = float(abs(shares[taps < 0]).sum())
    return replace(network, C=kept_taps, D=network.D.maximum(0)), negative_share
