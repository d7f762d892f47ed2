"""A realization as the optimizer sees it: a list of coefficients, and how much each one matters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

import numpy as np
from flint import fmpq, fmpq_poly
from scipy import sparse
from scipy.sparse import csgraph

from posreal.base.arrays import Array, Floats, Sparse
from posreal.datapath.exact_core import ExactCore, Row
from posreal.datapath.exact_space import ExactSpace
from posreal.datapath.response import respond, settle
from posreal.datapath.signed_response import respond_signed
from posreal.datapath.slow import Core, state_sums
from posreal.datapath.specification import Specification
from posreal.realizations.network import Network
from posreal.systems.state_space import SLOW_LEAK

# Stands in for a gain or a leverage of zero. Unlike TINY, it leaves room to divide any error budget by it.
LEAST_GAIN = 1e-200
# In a network that has its leaks, a state is slow below this leak, since its loop may be far slower than itself.
SMALL_LEAK = 2.0**-4

# An entry's claim to become a shift is the number of bits that it would take otherwise, plus these bonuses.
# An entry that is fed by an input wins a near tie.
INPUT_BONUS = 2
# A row's only entry that is a shift already beats every other, so that a delay line keeps its exact words.
DELAY_BONUS = 1000
# Above every claim. scipy finds the lightest tree and needs positive weights, so a link weighs this less its claim.
CLAIM_CEILING = 2 * DELAY_BONUS


@dataclass(frozen=True)
class Plan:
    """The entries of [[A, B], [C, D]], with C and D in output codes and signed where the output is a difference.

    Its rows are the states and then the outputs. Its columns are the states and then the input's rails.
    It realizes the filter delayed by `lead` samples, which the hardware wins back by reading updated states.

    What a slow state keeps of itself has more digits than a double, and so is the sum of two entries: a fixed base
    that is 1 or just below, and a small rest.
    """

    order: int
    shape: tuple[int, int]
    rows: Array  # [entry]
    columns: Array  # [entry]
    values: Floats  # [entry]
    lead: int = 0

    @classmethod
    def of(cls, network: Network, lsb: float, lead: int = 0, *, subtracts: bool = True) -> Plan:
        """Unless the core `subtracts`, no entry in a state's row is negative."""
        C, D = network.signed_outputs()
        entries = sparse.block_array([[network.A, network.B], [C / lsb, D / lsb]], format="csr").tocoo()
        plan = cls(network.order, entries.shape, entries.row, entries.col, entries.data, lead)
        plan = plan._with_bases(network.own_leaks(), SLOW_LEAK if network.leaks is None else SMALL_LEAK, subtracts)
        return plan.with_values(plan.values)

    def _with_bases(self, leaks: Floats, limit: float, subtracts: bool) -> Plan:
        """With a base and a rest for each state that leaks less than `limit`."""
        is_slow = (leaks > 0) & (leaks < limit)
        entries = np.flatnonzero(self.is_on_diagonal)
        entries = entries[is_slow[self.rows[entries]]]
        states = self.rows[entries]
        base_leaks = np.zeros(len(states)) if subtracts else 2 ** np.ceil(np.log2(leaks[states]))
        values = self.values.copy()
        values[entries] = base_leaks - leaks[states]
        return replace(
            self,
            rows=np.insert(self.rows, entries, states),
            columns=np.insert(self.columns, entries, states),
            values=np.insert(values, entries, 1 - base_leaks),
        )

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
        kept = values != 0
        return replace(self, rows=self.rows[kept], columns=self.columns[kept], values=values[kept])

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
        kept = stays[self.rows] & stays[self.columns]
        gone = self.order - int(is_useful.sum())
        shape = self.shape[0] - gone, self.shape[1] - gone
        rows, columns = numbers[self.rows[kept]], numbers[self.columns[kept]]
        return Plan(self.order - gone, shape, rows, columns, self.values[kept], self.lead)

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


@dataclass(frozen=True)
class Measure:
    """How large a plan's signals get, and how far it is from the filter."""

    gains: Floats  # [output][row]: the most that errors of up to 1 in that row can move that output
    peaks: Floats  # [column]: the greatest value of each state and input, or its spread if it has a sign
    error: Floats  # [output]: half the spread of the error that the coefficients cause

    @property
    def row_gains(self) -> Floats:
        """For each row, its gain to the output that it moves most."""
        return np.asarray(self.gains.max(axis=0))

    @property
    def worst_error(self) -> float:
        return float(self.error.max())

    def leverage(self, plan: Plan) -> Floats:
        """For each entry, a bound on the spread of the error that a change of 1 in it would cause."""
        return np.asarray(self.row_gains[plan.rows] * self.peaks[plan.columns])


def measure(plan: Plan, spec: Specification) -> Measure:
    A, B, C, D = plan.matrices()
    if spec.ideal.takes_strides(A):
        return _measure_in_strides(plan, spec)
    if spec.signed_state:
        return _measure_signed(plan, spec)
    response = respond(A, B, C, D, B @ spec.highs, spec.floor, spec.horizon)
    least, greatest = spec.deviation(response.impulse[plan.lead :])
    return Measure(
        gains=np.hstack([response.above + response.below, np.eye(plan.outputs)]),
        peaks=np.r_[response.peaks, spec.highs],
        error=(greatest - least) / 2 + response.slack,
    )


def _measure_signed(plan: Plan, spec: Specification) -> Measure:
    rails = len(spec.highs)
    sizes = np.r_[spec.highs, np.zeros(plan.order)]
    response = respond_signed(plan.exact_space(with_errors=True), sizes, rails, spec.floor)
    least, greatest = spec.deviation(response.impulse[plan.lead :])
    return Measure(
        gains=np.hstack([response.outputs.absolute[:, rails:], np.eye(plan.outputs)]),
        peaks=np.r_[response.states.absolute @ sizes, spec.highs],
        error=(greatest - least) / 2 + response.output_slack,
    )


def _measure_in_strides(plan: Plan, spec: Specification) -> Measure:
    decay = plan.decay()
    if spec.signed_state:
        peaks = state_sums(plan.exact_space(with_errors=False), spec.highs).absolute @ spec.highs
    else:
        _, B, _, _ = plan.matrices()
        peaks = settle(decay, B @ spec.highs)
    # An error in a row is a small part of all that enters the state in a step.
    entering = abs(decay) @ peaks if spec.signed_state else decay.diagonal() * peaks
    core = Core(plan.exact_core(), spec.lsb, entering, plan.lead)
    origins = spec.rail_origins([{rail: fmpq_poly([1])} for rail in range(len(spec.highs))])
    errors, states = spec.ideal.slow.errors(core, origins, spec.floor)
    least, greatest = spec.summed_deviation(errors)
    return Measure(
        gains=np.hstack([states.above + states.below, np.eye(plan.outputs)]),
        peaks=np.r_[peaks, spec.highs],
        error=(greatest - least) / 2,
    )


def with_links_as_shifts(plan: Plan, measured: Measure) -> tuple[Plan, Measure]:
    """Scale the states so that the costliest entry that each can choose becomes a power of two.

    Take each state as a vertex, and all the ports as one more, since their scale is fixed. An entry links the vertex
    of its column to that of its row. Scaling can set the links of any tree, so take the tree with the highest claims.
    """
    n = plan.order
    targets = np.minimum(plan.rows, n)
    origins = np.minimum(plan.columns, n)
    tree = _spanning_tree(n, targets, origins, _claims(plan, measured))
    if not tree:
        return plan, measured

    scales = np.ones(n + 1)
    input_peak = measured.peaks[-1]
    for state, parent, entry in tree:
        exponent = -1 if targets[entry] == state else 1
        scale = scales[parent] * abs(plan.values[entry]) ** exponent
        # Powers of two change nothing in hardware, so use them to keep every state near the input's size.
        peak = measured.peaks[state] * scale or 1
        scales[state] = scale * 2.0 ** round(np.log2(input_peak / peak))

    values = np.where(plan.is_base, plan.values, plan.values * scales[targets] / scales[origins])
    # The links are powers of two but for the rounding of doubles.
    links = [entry for _, _, entry in tree]
    values[links] = np.sign(values[links]) * 2 ** np.round(np.log2(abs(values[links])))

    gains = measured.gains.copy()
    gains[:, :n] /= scales[:n]
    peaks = measured.peaks.copy()
    peaks[:n] *= scales[:n]
    return plan.with_values(values), Measure(gains, peaks, measured.error)


def is_power_of_two(values: Floats) -> Array:
    mantissas, _ = np.frexp(values)
    return np.asarray(abs(mantissas) == 0.5)


def _claims(plan: Plan, measured: Measure) -> Floats:
    """For each entry, how much is gained if it is a shift."""
    bits = np.log2(abs(plan.values) * measured.leverage(plan) + 1)
    is_delay = is_power_of_two(plan.values) & (plan.row_lengths()[plan.rows] == 1)
    is_from_input = plan.columns >= plan.order
    bonus = np.where(is_delay, DELAY_BONUS, 0) + np.where(is_from_input, INPUT_BONUS, 0)
    return np.asarray(bits + bonus)


def _spanning_tree(root: int, targets: Array, origins: Array, claims: Floats) -> list[tuple[int, int, int]]:
    """The tree with the highest claims, outward from `root`, the last vertex: (vertex, parent, the entry between)."""
    # Of the entries that link the same two vertices, the highest claim comes last and stays.
    entry_between: dict[tuple[int, int], int] = {}
    for entry in np.argsort(claims, kind="stable").tolist():
        if targets[entry] != origins[entry]:
            entry_between[_edge(targets[entry], origins[entry])] = entry
    if not entry_between:
        return []

    lower, upper = zip(*entry_between, strict=True)
    weights = CLAIM_CEILING - claims[list(entry_between.values())]
    edges = sparse.csr_array((weights, (lower, upper)), shape=(root + 1, root + 1))
    visits, parents = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(edges), root, directed=False)
    return [(vertex, parents[vertex], entry_between[_edge(vertex, parents[vertex])]) for vertex in visits[1:]]


def _edge(a: int, b: int) -> tuple[int, int]:
    return min(a, b), max(a, b)
