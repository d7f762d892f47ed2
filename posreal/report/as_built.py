"""The filter that a core's own coefficients make, without truncation, from the graph's exact weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpq_poly
from scipy import sparse
from scipy.sparse.linalg import splu

from posreal.base.arrays import Complexes, Floats, Sparse
from posreal.base.exact import float_coefficients
from posreal.datapath.design import Design
from posreal.datapath.feeds import Feeds, with_lines_as_states
from posreal.datapath.linear import Linear
from posreal.datapath.linear_form import ONE
from posreal.datapath.operations import values_at_rest

from .exact_filter import taps_response


class AsBuilt:
    """From the first input rail to the outputs, in output codes for each input code.

    The input passes through the core's lines and sums, which give each row of `Linear` a finite response, its `taps`.
    The states then step once a block. Their matrix is held as the identity less a `loss`, which is taken from the
    exact weights: a double keeps all the digits of 1e-9, but only seven of them in 1 - 1e-9.

    With several samples a clock, each has taps of its own, by beats, and the outputs are those of the first sample.
    """

    def __init__(self, design: Design) -> None:
        graph = with_lines_as_states(design.graph, all_lines=False)
        linear = Linear.of(graph)
        feeds = Feeds.of(graph, linear, values_at_rest(graph, design.input))
        self._linear = linear
        self._block = graph.block
        self._outputs = design.output.lanes
        rails = range(0, design.beats.input.lanes, design.input.lanes)
        self._taps_by_sample = [_taps_of_rows(linear, feeds, [rail]) for rail in rails]
        self._taps = _taps_of_rows(linear, feeds, rails) if len(rails) > 1 else self._taps_by_sample[0]

        order = linear.order
        own_weights = [row.weights.get(state, 0) for state, row in zip(linear.states, linear.rows, strict=False)]
        from_others = linear.old[:order] - _diagonal(linear.old.diagonal())
        self._loss = _diagonal(np.array([(ONE - weight) / ONE for weight in own_weights])) - from_others

    def response(self, points: Complexes) -> Complexes:
        """[point][output], at these values of z. A core with two rates has it at the ends of blocks."""
        linear = self._linear
        order = linear.order
        logs = np.log(points) * len(self._taps_by_sample)
        fed = np.zeros((len(points), len(linear.rows)), complex)
        for sample, taps_of_rows in enumerate(self._taps_by_sample):
            for row, taps in taps_of_rows.items():
                fed[:, row] += taps_response(taps, logs) * points**sample
        if not order:
            return fed[:, : self._outputs]

        # A step of the states multiplies them by 1 + change.
        changes = np.expm1(self._block * logs)
        steady = sparse.csc_array(self._loss - linear.new[:order])
        moving = sparse.csc_array(sparse.eye_array(order) - linear.new[:order])
        states = np.array(
            [splu(steady + change * moving).solve(drive) for change, drive in zip(changes, fed[:, :order], strict=True)]
        )
        from_old = linear.old[order:] @ states.T
        from_new = linear.new[order:] @ states.T * (1 + changes)
        return np.asarray(fed[:, order:] + (from_old + from_new).T)[:, : self._outputs]

    def step(self, doublings: int, count: int) -> Floats:
        """[k][output]: the response to a unit step at the beats k * block * 2^doublings, for k below `count`."""
        linear = self._linear
        order = linear.order
        _, _, C, _, onward, _ = linear.state_space()
        fed = self._fed_by_step()
        columns = [min(k << doublings, fed.shape[1] - 1) for k in range(count)]
        outputs = fed[order:][:, columns] + linear.new[order:] @ onward @ fed[:order][:, columns]

        # `linear.state_space` has the same states, with I - loss for its A.
        loss = self._loss - linear.old[:order] @ (onward - sparse.eye_array(order))
        # A loop of several states may lose little although each passes all on. Longer floats help there.
        loss = loss.astype(np.longdouble)
        drive = fed[:order]
        for _ in range(doublings):
            drive = _in_pairs(drive, loss)
            loss = 2 * loss - loss @ loss

        drives = drive[:, np.minimum(np.arange(count), drive.shape[1] - 1)].T.toarray()
        states = np.zeros((count, order), np.longdouble)
        for k in range(1, count):
            states[k] = states[k - 1] - loss @ states[k - 1] + drives[k - 1]
        return np.asarray(outputs.T.toarray() + states @ C.T, float)[:, : self._outputs]

    def _fed_by_step(self) -> Sparse:
        """[row][block]: what a unit step feeds into each row. The last column holds for all later blocks too."""
        longest = max(map(len, self._taps.values()), default=1)
        block_ends = np.arange(0, longest + self._block - 1, self._block)
        rows = list(self._taps)
        sums = np.zeros((len(rows), len(block_ends)))
        for number, taps in enumerate(self._taps.values()):
            sums[number] = np.cumsum(taps, dtype=np.longdouble)[np.minimum(block_ends, len(taps) - 1)]
        placed = sparse.eye_array(len(self._linear.rows), format="csc")[:, rows]
        return sparse.csr_array(placed @ sparse.csr_array(sums))


def _taps_of_rows(linear: Linear, feeds: Feeds, rails: Sequence[int]) -> dict[int, Floats]:
    """By the number of each row that these rails reach. The feeds are summed exactly, since they may cancel."""
    polynomials = {
        index: sum((origins[rail] for rail in rails), fmpq_poly())
        for index, origins in zip(linear.inputs, feeds.polynomials, strict=True)
    }
    taps = {}
    for number, row in enumerate(linear.rows):
        total = fmpq_poly()
        for index in row.weights.keys() & polynomials.keys():
            total += fmpq(row.weights[index], ONE) * polynomials[index]
        if total != 0:
            taps[number] = float_coefficients(total)
    return taps


def _in_pairs(drive: Sparse, loss: Sparse) -> Sparse:
    """[state][step]: the drive for steps of twice the length. In both, the last column goes on for ever."""
    last = drive.shape[1] - 1
    starts = np.arange(0, last + 2, 2)
    first = drive[:, np.minimum(starts, last)]
    second = drive[:, np.minimum(starts + 1, last)]
    return sparse.csr_array(first - loss @ first + second)


def _diagonal(values: Floats) -> Sparse:
    places = np.arange(len(values))
    return sparse.csr_array((values, (places, places)), shape=(len(values), len(values)))
