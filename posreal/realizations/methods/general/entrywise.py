"""A positive transfer matrix from a positive realization of each entry, sharing the states that can be shared."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse

from posreal.base.arrays import Complexes, Floats
from posreal.systems.transfer import Transfer

from ...analysis.bounds import Bound, positive_bound
from ...network import Network, parallel, static
from ..constructions.nonnegative import combination, extreme_columns
from ..continuous.every import positive_continuous
from ..discrete.every import positive_discrete
from ..problem import Declined, Problem

# Above this the probe's points no longer tell the states apart, and trying each state takes too long.
MAX_SHARED = 120


def entrywise(problem: Problem) -> Iterator[Network]:
    transfer = problem.transfer
    if transfer.shape == (1, 1):
        raise Declined("the filter has one input and one output")
    points = transfer.probe[0]

    @cache
    def entry(output: int, input: int) -> Network:
        if network := _smallest(replace(problem, transfer=transfer.entry(output, input).strictly_proper())):
            return network
        raise Declined(f"no positive realization was found from input {input} to output {output}")

    # An entry and its dual have the same response, but offer different states to share.
    found = [
        _by_input(transfer, entry, points),
        _by_input(transfer, lambda i, j: entry(i, j).dual(), points),
        _by_input(transfer.transposed(), lambda j, i: entry(i, j), points).dual(),
        _by_input(transfer.transposed(), lambda j, i: entry(i, j).dual(), points).dual(),
    ]
    shared = sorted((_shared(network, points) for network in found), key=lambda n: (n.order, n.nonzeros))
    yield from shared[:2]
    # Sharing is judged at the probe's points only, so keep one that rests on less of it.
    yield min(found, key=lambda network: network.order)


def _smallest(problem: Problem) -> Network | None:
    """Of a strictly proper entry."""
    transfer = problem.transfer
    least = positive_bound(transfer, Bound(len(transfer.poles)), problem.tolerance).order
    positive = positive_discrete if transfer.domain == "z" else positive_continuous
    found = positive(replace(problem, min_order=least, best_order=None))
    return min(found, key=lambda network: (network.order, network.nonzeros), default=None)


def _by_input(transfer: Transfer, entry: Callable[[int, int], Network], points: Complexes) -> Network:
    """For each input its entries, the longest first. One that is just new taps on earlier states gets no states."""
    outputs, inputs = transfer.shape
    proper, nothing = transfer.strictly_proper(), np.zeros(transfer.shape)
    columns = [static(transfer.polynomial_part()[0])]
    for j in range(inputs):
        column = static(nothing)
        for i in sorted(range(outputs), key=lambda i: -proper.entries[i][j].den.degree()):
            if not proper.entries[i][j].num:
                continue
            output = np.eye(outputs)[:, [i]]
            wanted = _stacked(proper.entry(i, j).response(points))[:, 0]
            taps = combination(_held(column, points, [j]), wanted) if column.order <= MAX_SHARED else None
            if taps is None:
                own = entry(i, j)
                column = parallel([column, Network(own.A, own.B @ np.eye(inputs)[[j]], output @ own.C, nothing)])
            else:
                column = replace(column, C=column.C + sparse.csr_array(output * taps))
        columns.append(column)
    return parallel(columns)


def _shared(network: Network, points: Complexes) -> Network:
    """Drop states that hold a nonnegative combination of others and, by duality, those that act like one."""
    while network.order <= MAX_SHARED:
        smaller = _without_repeats(_without_repeats(network, points).dual(), points).dual().pruned()
        if smaller.order == network.order:
            break
        network = smaller
    return network


def _without_repeats(network: Network, points: Complexes) -> Network:
    keep, weights = extreme_columns(_held(network, points, list(range(network.B.shape[1]))))
    return Network(network.A[keep] @ weights.T, network.B[keep], network.C @ weights.T, network.D)


def _held(network: Network, points: Complexes, inputs: list[int]) -> Floats:
    """[sample][state]: the responses from these inputs to each state."""
    states = Network(network.A, network.B[:, inputs], np.eye(network.order), np.zeros((network.order, len(inputs))))
    return _stacked(states.response(points))


def _stacked(response: Complexes) -> Floats:
    return np.vstack([*response.real.transpose(2, 0, 1), *response.imag.transpose(2, 0, 1)])
