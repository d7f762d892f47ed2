"""A realization as the optimizer sees it: a list of coefficients, and how much each one matters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

import numpy as np
from flint import fmpq
from scipy import sparse
from scipy.sparse import csgraph

from posreal.base.arrays import Array, Floats, Sparse
from posreal.datapath.exact_core import ExactCore, Row
from posreal.datapath.exact_space import ExactSpace
from posreal.realizations.network import Network
from posreal.systems.state_space import SLOW_LEAK

# Stands in for a gain or a leverage of zero. Unlike TINY, it leaves room to divide any error budget by it.
LEAST_GAIN = 1e-200
# In a network that has its leaks, a state is slow below this leak, since its loop may be far slower than itself.
SMALL_LEAK = 2.0**-4


@dataclass(frozen=True)
class Plan:
    """The entries of [[A, B], [C, D]], with C and D in output codes and signed where the output is a difference.

    Its rows are the states and then the outputs. Its columns are the states and then the input's rails.
    It realizes the filter delayed by `lead` samples, which the hardware wins back by reading updated states.

    What a slow state keeps of itself has more digits than a double, and so is the sum of two entries: a fixed base
    that is 1 or just below, and a small rest.

    A plan for several samples a clock has `fixed_lags` in place of a lead. Some of its states are then only `wires`.
    """

    order: int
    shape: tuple[int, int]
    rows: Array  # [entry]
    columns: Array  # [entry]
    values: Floats  # [entry]
    lead: int = 0
    fixed_lags: Array | None = None  # [entry], as `lags` gives them

    @classmethod
    def of(cls, network: Network, lsb: float, lead: int = 0, *, subtracts: bool = True) -> Plan:
        """Unless the core `subtracts`, no entry in a state's row is negative."""
        C, D = network.signed_outputs()
        entries = sparse.block_array([[network.A, network.B], [C / lsb, D / lsb]], format="csr").tocoo()
        plan = cls(network.order, entries.shape, entries.row, entries.col, entries.data, lead)
        return plan.with_bases(network.own_leaks(), SLOW_LEAK if network.leaks is None else SMALL_LEAK, subtracts)

    def with_bases(self, leaks: Floats, limit: float, subtracts: bool) -> Plan:
        """With a base and a rest for each state that leaks less than `limit`."""
        is_slow = (leaks > 0) & (leaks < limit)
        entries = np.flatnonzero(self.is_on_diagonal)
        entries = entries[is_slow[self.rows[entries]]]
        states = self.rows[entries]
        base_leaks = np.zeros(len(states)) if subtracts else 2 ** np.ceil(np.log2(leaks[states]))
        values = self.values.copy()
        values[entries] = base_leaks - leaks[states]
        doubled = self.with_entries(np.insert(np.arange(len(values)), entries, entries))
        return doubled.with_values(np.insert(values, entries, 1 - base_leaks))

    @property
    def is_on_diagonal(self) -> Array:
        """For each entry, whether it leads from a state to itself."""
        return np.asarray((self.rows == self.columns) & (self.rows < self.order))

    @property
    def is_base(self) -> Array:
        """For each entry, whether it is a base. Its rest comes straight after it."""
        is_repeated = (np.diff(self.rows, append=-1) == 0) & (np.diff(self.columns, append=-1) == 0)
        return np.asarray(is_repeated)

    def bases(self) -> Floats:
        """For each state, its base, or 0 if it has none."""
        is_base = self.is_base
        return np.bincount(self.rows[is_base], self.values[is_base], self.order).astype(float)

    def decay(self) -> Sparse:
        """I - A, to the full accuracy of doubles."""
        without_bases, _, _, _ = self.with_values(np.where(self.is_base, 0, self.values)).matrices()
        return sparse.csr_array(sparse.diags_array(1 - self.bases(), shape=without_bases.shape) - without_bases)

    def exact_core(self) -> ExactCore:
        return ExactCore(self._exact_rows(), self.order)

    def exact_space(self, *, with_errors: bool) -> ExactSpace:
        """The columns of B and D are the input's rails and, `with_errors`, then an error in each state's row."""
        rows = self._exact_rows()
        errors = self.order if with_errors else 0
        for state in range(errors):
            rows[state][self.shape[1] + state] = fmpq(1)
        return ExactSpace.of_rows(rows, self.order, self.shape[1] - self.order + errors)

    def _exact_rows(self) -> list[Row]:
        rows: list[Row] = [{} for _ in range(self.shape[0])]
        for row, column, value in zip(self.rows.tolist(), self.columns.tolist(), self.values.tolist(), strict=True):
            rows[row][column] = rows[row].get(column, 0) + fmpq(*value.as_integer_ratio())
        return rows

    @property
    def outputs(self) -> int:
        return self.shape[0] - self.order

    def with_values(self, values: Floats) -> Plan:
        """With other values for its entries; those that are 0 go."""
        return replace(self, values=values).with_entries(values != 0)

    def with_entries(self, chosen: Array) -> Plan:
        """With only those that a mask or a list of their numbers picks."""
        lags = None if self.fixed_lags is None else self.fixed_lags[chosen]
        return replace(
            self, rows=self.rows[chosen], columns=self.columns[chosen], values=self.values[chosen], fixed_lags=lags
        )

    def matrices(self) -> tuple[Sparse, Sparse, Floats, Floats]:
        """A, B, C and D."""
        n = self.order
        whole = sparse.csr_array((self.values, (self.rows, self.columns)), shape=self.shape)
        return whole[:n, :n], whole[:n, n:], whole[n:, :n].toarray(), whole[n:, n:].toarray()

    def row_lengths(self) -> Array:
        """The number of entries in each row."""
        return np.bincount(self.rows, minlength=self.shape[0])

    def pruned(self) -> Plan:
        """Without the states that no input reaches or no output sees."""
        is_useful = Network(*self.matrices()).is_useful()
        stays = np.r_[is_useful, np.ones(max(self.shape) - self.order, bool)]
        numbers = np.cumsum(stays) - 1
        kept = self.with_entries(stays[self.rows] & stays[self.columns])
        gone = self.order - int(is_useful.sum())
        shape = self.shape[0] - gone, self.shape[1] - gone
        return replace(
            kept, order=self.order - gone, shape=shape, rows=numbers[kept.rows], columns=numbers[kept.columns]
        )

    def blocks(self) -> list[list[int]]:
        """The states in groups that feed one another, each group after all that feed it."""
        if not self.order:
            return []
        A = self.matrices()[0]
        count, block_of = csgraph.connected_components(A, connection="strong")
        members: list[list[int]] = [[] for _ in range(count)]
        for state, block in enumerate(block_of.tolist()):
            members[block].append(state)

        sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(count), ()))
        rows, columns = A.nonzero()
        for fed, feeder in zip(block_of[rows].tolist(), block_of[columns].tolist(), strict=True):
            if fed != feeder:
                sorter.add(fed, feeder)
        return [members[block] for block in sorter.static_order()]

    def lags(self) -> Array | None:
        """For each entry, 0 if it reads its source as this sample leaves it, and 1 if as the last one did.

        None if the paths through the states are too short to win back `lead` samples.
        """
        if self.fixed_lags is not None:
            return self.fixed_lags
        # Only a state remembers the last sample.
        greatest_lags = (self.columns < self.order).astype(int)
        if not self.lead:
            return greatest_lags

        # A state that is k links from the input can run k samples early. States in one loop must agree.
        early = np.zeros(self.shape[1], int)
        for block in self.blocks():
            feeders = np.setdiff1d(self.columns[np.isin(self.rows, block)], block)
            early[block] = min(self.lead, early[feeders].min(initial=self.lead) + 1)

        # How early each row needs its sources to be.
        due = np.r_[early[: self.order] - 1, np.full(self.outputs, self.lead)]
        lags = early[self.columns] - due[self.rows]
        if np.any(lags < 0) or np.any(lags > greatest_lags):
            return None
        return np.asarray(lags)

    def wires(self) -> Array:
        """For each state, whether it is read only as this sample leaves it, and so need remember nothing."""
        is_wire = np.full(self.order, self.fixed_lags is not None)
        if self.fixed_lags is not None:
            is_wire[self.columns[self.fixed_lags == 1]] = False
        return is_wire
