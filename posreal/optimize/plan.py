"""A realization as the optimizer sees it: a list of coefficients, and how much each one matters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from posreal.base.arrays import Array, Floats, Sparse
from posreal.datapath.response import respond
from posreal.datapath.specification import Specification
from posreal.realizations.network import Network


@dataclass(frozen=True)
class Plan:
    """The entries of [[A, B], [C, D]], with C and D in output codes and signed where the output is a difference.

    It realizes the filter delayed by `lead` samples, which the hardware wins back by reading updated states.
    """

    order: int
    shape: tuple[int, int]
    rows: Array
    columns: Array
    values: Floats
    lead: int = 0

    @classmethod
    def of(cls, network: Network, lsb: float, lead: int = 0) -> Plan:
        C, D = network.signed_outputs()
        entries = sparse.block_array([[network.A, network.B], [C / lsb, D / lsb]], format="csr").tocoo()
        return cls(network.order, entries.shape, entries.row, entries.col, entries.data, lead).with_values(entries.data)

    def with_values(self, values: Floats) -> Plan:
        """With other values for its entries; those that are 0 go."""
        kept = values != 0
        return replace(self, rows=self.rows[kept], columns=self.columns[kept], values=values[kept])

    def matrices(self) -> tuple[Sparse, Sparse, Floats, Floats]:
        whole, n = sparse.csr_array((self.values, (self.rows, self.columns)), shape=self.shape), self.order
        return whole[:n, :n], whole[:n, n:], whole[n:, :n].toarray(), whole[n:, n:].toarray()

    def pruned(self) -> Plan:
        """Without the states that no input reaches or no output sees."""
        return Plan.of(Network(*self.matrices()).pruned(), 1.0, self.lead)

    def blocks(self) -> list[list[int]]:
        """The states in groups that feed one another, each group after all that feed it."""
        A = self.matrices()[0]
        count, labels = csgraph.connected_components(A, connection="strong") if self.order else (0, np.zeros(0, int))
        members: list[list[int]] = [[] for _ in range(count)]
        for state, label in enumerate(labels.tolist()):
            members[label].append(state)
        sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(count), ()))
        for fed, feeder in zip(*(labels[side].tolist() for side in A.nonzero()), strict=True):
            if fed != feeder:
                sorter.add(fed, feeder)
        return [members[label] for label in sorter.static_order()]

    def lags(self) -> Array | None:
        """For each entry, 0 if it reads its source as this sample leaves it, and 1 if as the last one did.

        None if the paths through the states are too short to win back `lead` samples.
        """
        from_state = self.columns < self.order
        if not self.lead:
            return from_state.astype(int)
        # A state that is k links from the input can run k samples early. States in one loop must agree.
        early = np.zeros(self.shape[1], int)
        for block in self.blocks():
            feeders = np.setdiff1d(self.columns[np.isin(self.rows, block)], block)
            early[block] = min(self.lead, early[feeders].min(initial=self.lead) + 1)
        due = np.r_[early[: self.order] - 1, np.full(self.shape[0] - self.order, self.lead)]
        lags = early[self.columns] - due[self.rows]
        return lags if np.all((lags >= 0) & (lags <= from_state)) else None


@dataclass(frozen=True)
class Measure:
    gains: Floats  # [output][row]: the most that errors of up to 1 in that row can move that output
    peaks: Floats  # [column]: the greatest value of each state and input
    error: Floats  # [output]: half the spread of the error that the coefficients cause

    def leverage(self, plan: Plan) -> Floats:
        """For each entry, a bound on the spread of the error that a change of 1 in it would cause."""
        return np.asarray(self.gains.max(axis=0)[plan.rows] * self.peaks[plan.columns])


def measure(plan: Plan, spec: Specification) -> Measure:
    A, B, C, D = plan.matrices()
    response = respond(A, B, C, D, B @ spec.highs, spec.floor, spec.horizon)
    least, greatest = spec.deviation(response.impulse[plan.lead :])
    gains = np.hstack([response.above + response.below, np.eye(len(C))])
    return Measure(gains, np.r_[response.peaks, spec.highs], (greatest - least) / 2 + response.slack)


def with_links_as_shifts(plan: Plan, measured: Measure) -> tuple[Plan, Measure]:
    """Scale the states so that the costliest entry that each can choose becomes a power of two.

    Such entries form a spanning tree of the states and the ports, whose scale is fixed.
    """
    n = plan.order
    to, origin = np.minimum(plan.rows, n), np.minimum(plan.columns, n)
    cost = np.log2(abs(plan.values) * measured.leverage(plan) + 1)
    # One that is a power of two already keeps its place, and with it a delay line its exact words.
    cost += 1000 * (is_power_of_two(plan.values) & (np.bincount(plan.rows)[plan.rows] == 1)) + 2 * (plan.columns >= n)
    best: dict[tuple[int, int], int] = {}
    for k in np.argsort(cost, kind="stable").tolist():
        if to[k] != origin[k]:
            best[min(to[k], origin[k]), max(to[k], origin[k])] = k
    if not best:
        return plan, measured
    edges = sparse.csr_array((2000 - cost[list(best.values())], tuple(zip(*best, strict=True))), shape=(n + 1, n + 1))
    visits, parents = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(edges), n, directed=False)
    scales, tree = np.ones(n + 1), []
    for state, parent in zip(visits[1:], parents[visits[1:]], strict=True):
        tree.append(k := best[min(state, parent), max(state, parent)])
        scale = scales[parent] * abs(plan.values[k]) ** (-1 if to[k] == state else 1)
        # Powers of two change nothing in hardware, so use them to keep every state near the input's size.
        scales[state] = scale * 2.0 ** round(np.log2(measured.peaks[-1] / (measured.peaks[state] * scale or 1)))
    values = plan.values * scales[to] / scales[origin]
    values[tree] = np.sign(values[tree]) * 2 ** np.round(np.log2(abs(values[tree])))
    gains, peaks = measured.gains.copy(), measured.peaks.copy()
    gains[:, :n] /= scales[:n]
    peaks[:n] *= scales[:n]
    return plan.with_values(values), Measure(gains, peaks, measured.error)


def is_power_of_two(values: Floats) -> Array:
    return np.asarray(abs(np.frexp(values)[0]) == 0.5)
