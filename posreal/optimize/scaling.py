"""Scale a plan's states so that as many of its costly entries as can become shifts."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from posreal.base.arrays import Array, Floats

from .measure import Measure
from .plan import Plan

# An entry's claim to become a shift is the number of bits that it would take otherwise, plus these bonuses.
# An entry that is fed by an input wins a near tie.
INPUT_BONUS = 2
# A row's only entry that is a shift already beats every other, so that a delay line keeps its exact words.
DELAY_BONUS = 1000
# Above every claim. scipy finds the lightest tree and needs positive weights, so a link weighs this less its claim.
CLAIM_CEILING = 2 * DELAY_BONUS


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

    lower, upper = np.array(list(entry_between), np.int32).T  # scipy 1.15 takes no wider index
    weights = CLAIM_CEILING - claims[list(entry_between.values())]
    edges = sparse.csr_array((weights, (lower, upper)), shape=(root + 1, root + 1))
    visits, parents = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(edges), root, directed=False)
    return [(vertex, parents[vertex], entry_between[_edge(vertex, parents[vertex])]) for vertex in visits[1:]]


def _edge(a: int, b: int) -> tuple[int, int]:
    return min(a, b), max(a, b)
