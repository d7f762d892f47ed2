"""Output taps that are zero but for rounding."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...network import Network
from ..problem import ROUNDING


def without_rounded_taps(network: Network, edge: float) -> tuple[Network, float]:
    """One channel without its negative and its negligible taps, and the part of the peak that the negative ones held.

    `edge` is a real point right of every pole. With A and B nonnegative, each state has its largest gain there.
    """
    try:
        gains = splu(sparse.csc_array(edge * sparse.eye_array(network.order) - network.A)).solve(network.B.toarray())
    except RuntimeError:  # singular
        return network, np.inf
    taps = network.C.toarray()
    with np.errstate(all="ignore"):
        shares = taps * gains.T / (abs(taps) @ gains)
    kept = np.where((taps > 0) & ~(shares <= ROUNDING / 10), taps, 0)
    return replace(network, C=kept, D=network.D.maximum(0)), float(abs(shares[taps < 0]).sum())
