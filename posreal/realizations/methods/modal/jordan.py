"""The fewest Jordan chains that give the partial fractions at one pole, for any number of inputs and outputs.

With t = (z - pole) / link, the terms of a pole of multiplicity m are series(t) / (link t^m), where `series` is a matrix
polynomial, held as [power of t][output][input]. Each chain takes one product of a column and a row out of it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from posreal.base.arrays import Complexes, Floats
from posreal.base.tolerances import FEW_ROUNDINGS, MANY_ROUNDINGS
from posreal.systems.transfer import Mode

from .triangular import Link, ModalState, with_conjugate

# The most of one feed that a positive mixture may take. More would lose the mixture's digits in cancellation.
MAX_MIXING = 1e4


@dataclass(frozen=True, eq=False)
class _Chain:
    """The negative powers of taps(t) feeds(t) / t^length, where both are [power of t][port]."""

    taps: Complexes
    feeds: Complexes

    def __len__(self) -> int:
        return len(self.taps)

    @property
    def has_negative_feed(self) -> bool:
        return bool((self.feeds.real < 0).any())


def jordan_states(mode: Mode, link: float, negligible: float, *, unsigned: bool) -> list[ModalState]:
    """Chains with links of `link`, leaving out what adds less than `negligible` to the response at that distance.

    With `unsigned`, a nonnegative real pole gets nonnegative feeds, so that its modal states need no negative rail.
    """
    link_powers = link ** np.arange(mode.multiplicity)
    series = (mode.residues / link_powers[:, None, None])[::-1]
    one_channel = series[0].size == 1
    floor = 0.0 if one_channel else max(negligible * link, MANY_ROUNDINGS * abs(series).max())
    chains = _eliminated(series.copy(), floor)

    pole_is_nonnegative = mode.is_real and mode.pole.real >= 0
    needs_lifting = pole_is_nonnegative and any(chain.has_negative_feed for chain in chains)
    if unsigned and needs_lifting:
        lifted = _rebased(chains) or _with_offset(chains)
        chains = min(_by_input(series), lifted, key=_total_length)
    return [state for chain in chains for state in _chain_states(chain, mode, link)]


def _total_length(chains: list[_Chain]) -> int:
    return sum(len(chain) for chain in chains)


def _chain_states(chain: _Chain, mode: Mode, link: float) -> list[ModalState]:
    """Each takes `link` times the one before."""
    on_imag = 0 if mode.is_real else 1j * link
    states = []
    links: list[Link] = []
    for feed, taps in zip(chain.feeds, chain.taps[::-1], strict=True):
        state = ModalState(mode.pole, feed, with_conjugate(taps, mode), links)
        states.append(state)
        links = [Link(state, link, on_imag)]
    return states


def _eliminated(series: Complexes, floor: float) -> list[_Chain]:
    """Gaussian elimination on a matrix of power series, in place. Entries up to `floor` count as zero."""
    chains = []
    while len(series):
        if abs(series[0]).max() <= floor:
            series = series[1:]
        else:
            chains.append(_take_chain(series, floor))
    return chains


def _take_chain(series: Complexes, floor: float) -> _Chain:
    """Subtract the chain that clears the row and the column of the largest entry of the lowest power."""
    length = len(series)
    row, column = np.unravel_index(abs(series[0]).argmax(), series[0].shape)
    taps = series[:, :, column].copy()
    # The feeds are the pivot's row over the pivot, by long division. In the pivot's own column that is exactly 1.
    feeds = np.zeros_like(series[:, row])
    for power in range(length):
        feeds[power] = series[power, row] / taps[0, row]
        feeds[power, abs(series[power, row]) <= floor] = 0
        feeds[power, column] = 1 if power == 0 else 0
        series[power:] -= taps[: length - power, :, None] * feeds[power]
    series[:, row] = 0
    return _Chain(taps, feeds)


def _by_input(series: Complexes) -> list[_Chain]:
    """One chain for each input, fed at its head."""
    inputs = series.shape[2]
    chains = []
    for column in range(inputs):
        powers = np.flatnonzero(series[:, :, column].any(axis=1))
        if len(powers) == 0:
            continue
        taps = series[powers[0] :, :, column]
        feeds = np.zeros((len(taps), inputs), complex)
        feeds[0, column] = 1
        chains.append(_Chain(taps, feeds))
    return chains


def _with_offset(chains: list[_Chain]) -> list[_Chain]:
    """Add to each chain's feeds what lifts them all above zero, and take that away again through one more chain."""
    signed = [chain for chain in chains if chain.has_negative_feed]
    length = max(len(chain) for chain in signed)
    lift = np.zeros((length, chains[0].feeds.shape[1]))
    offset_taps = np.zeros((length, chains[0].taps.shape[1]), complex)
    for chain in signed:
        lift[: len(chain)] = np.maximum(lift[: len(chain)], -chain.feeds.real)
        offset_taps[length - len(chain) :] -= chain.taps

    lifted = []
    for chain in chains:
        if chain.has_negative_feed:
            lifted.append(_Chain(chain.taps, chain.feeds + lift[: len(chain)]))
        else:
            lifted.append(chain)
    return [*lifted, _Chain(offset_taps, lift.astype(complex))]


def _rebased(chains: list[_Chain]) -> list[_Chain] | None:
    """For a simple pole, as many nonnegative feeds with the same span, if that holds a positive vector."""
    from scipy.optimize import linprog

    if any(len(chain) > 1 for chain in chains):
        return None
    feeds = np.vstack([chain.feeds.real for chain in chains])
    taps = np.vstack([chain.taps for chain in chains])

    # The smallest mixture of the feeds that takes at least 1 of each input in use.
    used = feeds.any(axis=0)
    mixture = linprog(
        feeds.sum(axis=1), A_ub=-feeds[:, used].T, b_ub=-np.ones(used.sum()), bounds=(-MAX_MIXING, MAX_MIXING)
    )
    if not mixture.success:
        return None
    positive: Floats = mixture.x @ feeds

    # Enough of it lifts each feed to zero or above. It replaces the feed that it holds most of, which keeps the span.
    lifts = (-feeds[:, used] / positive[used]).max(axis=1).clip(0)
    new_feeds = (feeds + lifts[:, None] * positive).clip(0)
    new_feeds[abs(mixture.x).argmax()] = positive
    new_feeds[new_feeds < FEW_ROUNDINGS * new_feeds.max()] = 0
    new_taps = (taps.T @ feeds @ np.linalg.pinv(new_feeds)).T
    return [_Chain(tap[None], feed[None].astype(complex)) for tap, feed in zip(new_taps, new_feeds, strict=True)]
