"""Give a network the input rails that the input's format needs."""

from __future__ import annotations

from dataclasses import replace

from scipy import sparse

from posreal.base.arrays import Sparse
from posreal.datapath.specification import Specification, Specifications
from posreal.realizations.network import Network, joined_leaks


def with_input_rails(network: Network, specs: Specifications) -> tuple[Network, Specification]:
    """The network to build, and the specification that goes with its rails."""
    port = specs.input
    if network.input == "split" and not port.signed:
        positive_parts = slice(port.lanes)
        network = replace(network, B=network.B[:, positive_parts], D=network.D[:, positive_parts], input="direct")
        network = network.pruned()
    elif network.input == "direct" and port.signed and specs.horizon:
        network = _on_two_rails(network)
    signed = port.signed or network.output == "difference"
    return network, specs.of(split=network.input == "split", signed=signed)


def _on_two_rails(network: Network) -> Network:
    """One copy for the positive part of the input and one for the negative, as there is no steady state to offset."""
    A = sparse.block_diag([network.A, network.A])
    B = sparse.block_diag([network.B, network.B])
    C, D = network.signed_outputs()
    return Network(
        A, B, _crossed(C), _crossed(D), input="split", output="difference", leaks=joined_leaks([network] * 2)
    )


def _crossed(taps: Sparse) -> Sparse:
    """A negative tap on the negative copy adds to the output."""
    up = taps.maximum(0)
    down = (-taps).maximum(0)
    return sparse.block_array([[up, down], [down, up]])
