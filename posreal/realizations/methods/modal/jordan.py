"""The fewest Jordan chains that give the partial fractions at one pole, for any number of inputs and outputs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from posreal.base.arrays import Complexes, Floats
from posreal.systems.transfer import Mode

from .triangular import Link, State


@dataclass(frozen=True, eq=False)
class _Chain:
    """The negative powers of taps(t) feeds(t) / t^length, where both are [power of t][port]."""

    taps: Complexes
    feeds: Complexes

    def __len__(self) -> int:
        return len(self.taps)


def jordan_states(mode: Mode, link: float, negligible: float, *, unsigned: bool) -> list[State]:
    """Chains with links of `link`, leaving out what adds less than `negligible` to the response at that distance.

    With `unsigned`, a nonnegative real pole gets nonnegative feeds, so that each of its states needs one cell only.
    """
    # With t = (z - pole) / link, the terms are series(t) / (link t^multiplicity).
    series = (mode.residues / link ** np.arange(mode.multiplicity)[:, None, None])[::-1]
    floor = 0.0 if series[0].size == 1 else max(negligible * link, 1e-14 * abs(series).max())
    chains = _eliminated(series.copy(), floor)
    if unsigned and mode.is_real and mode.pole.real >= 0 and any((chain.feeds.real < 0).any() for chain in chains):
        options = (_by_input(series), _rebased(chains) or _with_offset(chains))
        chains = min(options, key=lambda option: sum(map(len, option)))
    states: list[State] = []
    for chain in chains:
        for k, (feed, taps) in enumerate(zip(chain.feeds, chain.taps[::-1], strict=True)):
            links = [Link(states[-1], link, 0 if mode.is_real else 1j * link)] if k else []
            states.append(State(mode.pole, feed, taps * (2 - mode.is_real), links))
    return states


def _eliminated(series: Complexes, floor: float) -> list[_Chain]:
    """Gaussian elimination on a matrix of power series; the pivot is the largest entry of the lowest power."""
    chains = []
    while len(series):
        if abs(series[0]).max() <= floor:
            series = series[1:]
            continue
        row, column = np.unravel_index(abs(series[0]).argmax(), series[0].shape)
        taps, feeds = series[:, :, column].copy(), np.zeros_like(series[:, row])
        for k in range(len(series)):
            feeds[k] = series[k, row] / taps[0, row]
            feeds[k, abs(series[k, row]) <= floor] = 0
            feeds[k, column] = k == 0
            series[k:] -= taps[: len(series) - k, :, None] * feeds[k]
        series[:, row] = 0
        chains.append(_Chain(taps, feeds))
    return chains


def _by_input(series: Complexes) -> list[_Chain]:
    """One chain for each input, fed at its head."""
    chains = []
    for j, unit in enumerate(np.eye(series.shape[2])):
        for first in np.flatnonzero(series[:, :, j].any(axis=1))[:1]:
            chains.append(_Chain(series[first:, :, j], np.outer(np.eye(len(series) - first, 1), unit).astype(complex)))
    return chains


def _with_offset(chains: list[_Chain]) -> list[_Chain]:
    """Add to each chain's feeds what lifts them all above zero, and take that away again through one more chain."""
    signed = [chain for chain in chains if (chain.feeds.real < 0).any()]
    length = max(map(len, signed))
    lift = np.max([np.pad(-chain.feeds.real, ((0, length - len(chain)), (0, 0))) for chain in signed], axis=0).clip(0)
    taps = -np.sum([np.pad(chain.taps, ((length - len(chain), 0), (0, 0))) for chain in signed], axis=0)
    lifted = [_Chain(chain.taps, chain.feeds + lift[: len(chain)] * (chain in signed)) for chain in chains]
    return [*lifted, _Chain(taps, lift + 0j)]


def _rebased(chains: list[_Chain]) -> list[_Chain] | None:
    """For a simple pole, as many nonnegative feeds with the same span, if that holds a positive vector."""
    from scipy.optimize import linprog

    if max(map(len, chains)) > 1:
        return None
    feeds = np.vstack([chain.feeds.real for chain in chains])
    used = feeds.any(axis=0)
    solution = linprog(feeds.sum(axis=1), -feeds[:, used].T, -np.ones(used.sum()), bounds=(-1e4, 1e4))
    if not solution.success:
        return None
    positive: Floats = solution.x @ feeds
    lifts = (-feeds[:, used] / positive[used]).max(axis=1).clip(0)
    basis = (feeds + lifts[:, None] * positive).clip(0)
    basis[abs(solution.x).argmax()] = positive
    basis[basis < 1e-15 * basis.max()] = 0
    taps = np.vstack([chain.taps for chain in chains]).T @ feeds @ np.linalg.pinv(basis)
    return [_Chain(tap[None], feed[None] + 0j) for tap, feed in zip(taps.T, basis, strict=True)]
