"""If (A, B, C, D) realizes H(scale w + shift), then (scale A + shift I, scale B, C, D) realizes H."""

from dataclasses import replace

from scipy import sparse

from posreal.systems.transfer import Transfer

from ...network import Network


def substituted(entry: Transfer, scale: float, shift: float) -> Transfer:
    """H(scale w + shift), as a discrete filter in w."""
    return Transfer.of("z", entry.ratios[0].substituted(scale, shift))


def restored(network: Network, scale: float, shift: float) -> Network:
    return replace(network, A=scale * network.A + shift * sparse.eye_array(network.order), B=scale * network.B)
