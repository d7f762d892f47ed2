"""Realizations of a tail that has a finite response."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from posreal.base.arrays import Floats
from posreal.realizations.network import Network, after_delay_line, static
from posreal.realizations.rails import by_sign, with_taps

from .arrangements import Arrangement


def finite_networks(arrangement: Arrangement) -> Iterator[tuple[Network, int]]:
    """Each with its lead: it realizes the tail delayed by so many samples."""
    taps = arrangement.tail_system().impulse(arrangement.tail_order + 1)
    if arrangement.mixing is None:
        yield _direct(taps), 0
        if len(taps) > 1:
            yield _transposed(taps), 0
        return

    lanes = taps.shape[2] // len(arrangement.mixing)
    mixing = np.kron(np.eye(lanes), np.array(arrangement.mixing, float))
    # The taps are small integers times one gain. That is applied once: in the mixing, or else at the output.
    gain = abs(taps[taps != 0]).min()
    yield _after_mixing(gain * mixing, _transposed(taps / gain)), 1
    late = _transposed(np.concatenate([np.zeros_like(taps[:1]), taps / gain]))
    yield _after_mixing(mixing, replace(late, C=gain * late.C)), 2


def signed_finite_networks(arrangement: Arrangement) -> Iterator[Network]:
    """For a signed graph, where one line serves the taps of both signs."""
    taps = arrangement.tail_system().impulse(arrangement.tail_order + 1)
    yield after_delay_line(taps, static(taps[0])).pruned()
    if len(taps) > 1:
        taps = taps.transpose(0, 2, 1)
        yield after_delay_line(taps, static(taps[0])).dual().pruned()


def _direct(taps: Floats) -> Network:
    """From taps [time][output][column]: a line for each column, with the taps on its states."""
    line = after_delay_line(taps, static(taps[0]))
    return with_taps(line, line.C, line.D).pruned()


def _transposed(taps: Floats) -> Network:
    """The taps add into the states of a line for each output, so each sign needs a line of its own."""
    has_signs = (taps < 0).any()
    if has_signs:
        taps = np.array([by_sign(sample).toarray() for sample in taps])
    taps = taps.transpose(0, 2, 1)
    network = after_delay_line(taps, static(taps[0])).dual()
    return replace(network, output="difference" if has_signs else "direct").pruned()


def _after_mixing(mixing: Floats, network: Network) -> Network:
    """A state for each row of `mixing` times the input, which feeds `network` one sample later."""
    sums, columns = mixing.shape
    return replace(
        network,
        A=sparse.block_array([[sparse.csr_array((sums, sums)), None], [network.B, network.A]]),
        B=sparse.vstack([sparse.csr_array(mixing), sparse.csr_array((network.order, columns))]),
        C=sparse.hstack([network.D, network.C]),
        D=sparse.csr_array((network.D.shape[0], columns)),
    )
