"""A positive transfer matrix from a positive realization of each entry, sharing the states that can be shared.

Entry H_ij leads from input j to output i. With a realization of each, side by side, the order is the sum of theirs.
Two steps lower it. An entry that is a nonnegative combination of states which its input already drives needs only new
taps. And a state that always holds a nonnegative combination of others can be replaced by that combination; in the
dual network, the same step merges states that act alike on the outputs. Both steps compare responses at the probe's
points. The sharing is posreal's own construction.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse

from posreal.base.arrays import Complexes, Floats
from posreal.systems.transfer import Transfer

from ...analysis.bounds import Bound, positive_bound
from ...analysis.continuous.bounds import continuous_lower_bound
from ...analysis.continuous.existence import continuous_verdict, settled
from ...network import Network, parallel, static
from ..constructions.nonnegative import combination, extreme_columns
from ..problem import Declined, Problem

# Above this order the probe's points no longer tell the states apart, and trying each state takes too long.
MAX_SHARED_ORDER = 120
SHARED_CANDIDATES = 2

# From an output and an input to a network for the strictly proper part of that entry.
EntryNetworks = Callable[[int, int], Network]


def entrywise(problem: Problem) -> Iterator[Network]:
    """The entries side by side, grouped by input or by output, with and without the states that repeat others."""
    transfer = problem.transfer
    if transfer.shape == (1, 1):
        raise Declined("the filter has one input and one output")
    points, _ = transfer.probe

    @cache
    def entry(output: int, input: int) -> Network:
        network = _smallest(replace(problem, transfer=transfer.entry(output, input).strictly_proper()))
        if network is None:
            raise Declined(f"no positive realization was found from input {input} to output {output}")
        return network

    # An entry and its dual have the same response, but offer different states to share.
    def dual_entry(output: int, input: int) -> Network:
        return entry(output, input).dual()

    layouts = [
        _by_input(transfer, entry, points),
        _by_input(transfer, dual_entry, points),
        _by_output(transfer, entry, points),
        _by_output(transfer, dual_entry, points),
    ]
    shared = [_shared(layout, points) for layout in layouts]
    shared.sort(key=lambda network: network.size)
    yield from shared[:SHARED_CANDIDATES]
    # Sharing is judged at the probe's points only, so keep one that rests on less of it.
    yield min(layouts, key=lambda network: network.order)


def _smallest(problem: Problem) -> Network | None:
    """The smallest positive network that is found for one strictly proper entry."""
    entry = problem.transfer
    if entry.domain == "z":
        min_order = positive_bound(entry, Bound(len(entry.poles)), problem.tolerance).order
    else:
        if continuous_verdict(entry, problem.tolerance).answer == "no":
            return None
        without_noise = settled(entry, problem.tolerance)
        if not without_noise.modes:
            return static(without_noise.polynomial_part()[0])
        min_order, _ = continuous_lower_bound(entry, problem.tolerance)
    networks = problem.solver(replace(problem, min_order=min_order))
    return min(networks, key=lambda network: network.size, default=None)


def _by_input(transfer: Transfer, entry: EntryNetworks, points: Complexes) -> Network:
    """A network in which each input drives states of its own."""
    direct = static(transfer.polynomial_part()[0])
    proper = transfer.strictly_proper()
    columns = [_column(proper, input, entry, points) for input in range(transfer.shape[1])]
    return parallel([direct, *columns])


def _by_output(transfer: Transfer, entry: EntryNetworks, points: Complexes) -> Network:
    """A network in which each output reads states of its own."""
    return _by_input(transfer.transposed(), lambda row, column: entry(column, row), points).dual()


def _column(proper: Transfer, input: int, entry: EntryNetworks, points: Complexes) -> Network:
    """The entries of one input, the longest first. One that is just new taps on earlier states gets no states."""
    outputs, inputs = proper.shape
    no_direct_term = np.zeros(proper.shape)
    from_input = np.eye(inputs)[[input]]
    longest_first = sorted(range(outputs), key=lambda output: -proper.entries[output][input].den.degree())

    column = static(no_direct_term)
    for output in longest_first:
        if not proper.entries[output][input].num:
            continue
        to_output = np.eye(outputs)[:, [output]]
        taps = _taps_for(proper.entry(output, input), column, input, points)
        if taps is None:
            own = entry(output, input)
            placed = Network(own.A, own.B @ from_input, to_output @ own.C, no_direct_term)
            column = parallel([column, placed])
        else:
            column = replace(column, C=column.C + sparse.csr_array(to_output * taps))
    return column


def _taps_for(entry: Transfer, network: Network, input: int, points: Complexes) -> Floats | None:
    """Nonnegative taps on the states of `network` that give `entry` from this input, if there are any."""
    if network.order > MAX_SHARED_ORDER:
        return None
    wanted = _real_rows(entry.response(points))[:, 0]
    return combination(_state_responses(network, points, [input]), wanted)


def _shared(network: Network, points: Complexes) -> Network:
    """Drop states that hold a nonnegative combination of others and, by duality, those that act like one."""
    while network.order <= MAX_SHARED_ORDER:
        smaller = _without_repeats(network, points)
        smaller = _without_repeats(smaller.dual(), points).dual()
        smaller = smaller.pruned()
        if smaller.order == network.order:
            break
        network = smaller
    return network


def _without_repeats(network: Network, points: Complexes) -> Network:
    every_input = list(range(network.B.shape[1]))
    kept, weights = extreme_columns(_state_responses(network, points, every_input))
    return Network(network.A[kept] @ weights.T, network.B[kept], network.C @ weights.T, network.D)


def _state_responses(network: Network, points: Complexes, inputs: list[int]) -> Floats:
    """A column for each state: its responses to these inputs."""
    no_direct_term = np.zeros((network.order, len(inputs)))
    states_as_outputs = Network(network.A, network.B[:, inputs], np.eye(network.order), no_direct_term)
    return _real_rows(states_as_outputs.response(points))


def _real_rows(response: Complexes) -> Floats:
    """[point][output][input] as a real matrix with a column for each output."""
    by_input = response.transpose(2, 0, 1)
    return np.vstack([*by_input.real, *by_input.imag])
