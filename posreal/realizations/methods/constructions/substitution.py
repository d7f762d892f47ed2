"""If (A, B, C, D) realizes H(scale w + shift), then (scale A + shift I, scale B, C, D) realizes H.

With a positive scale, only the diagonal of A can change its sign.
"""

from dataclasses import replace

from scipy import sparse

from posreal.systems.transfer import Transfer

from ...network import Network


def substituted(entry: Transfer, scale: float, shift: float) -> Transfer:
    """H(scale w + shift), as a discrete filter in w. `entry` is H, with one input and one output."""
    return Transfer.of("z", entry.ratios[0].substituted(scale, shift))


def restored(network: Network, scale: float, shift: float) -> Network:
    """A realization of H, from one of H(scale w + shift)."""
    A = scale * network.A + shift * sparse.eye_array(network.order)
    return replace(network, A=A, B=scale * network.B, leaks=None)
