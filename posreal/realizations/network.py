"""A state space with signs at its edges: what a realization method returns, before any check."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from posreal.base.arrays import Array, Floats, Sparse
from posreal.systems.state_space import StateSpace


@dataclass(frozen=True, eq=False)
class Network(StateSpace):
    """A state space whose input and output may each run on two nonnegative rails.

    A "split" input doubles the columns of B and D: positive parts, then negative parts.
    A "difference" output doubles the rows of C and D: the first half minus the second. `response` and `impulse` give
    the output after that subtraction.
    """

    input: Literal["direct", "split"] = "direct"
    output: Literal["direct", "difference"] = "direct"

    @classmethod
    def of(cls, space: StateSpace) -> Network:
        """The plain network with the matrices of `space`."""
        return cls(space.A, space.B, space.C, space.D, space.E, leaks=space.leaks)

    @property
    def nonzeros(self) -> int:
        """The number of nonzero entries in A, B, C and D."""
        return int(self.A.nnz + self.B.nnz + self.C.nnz + self.D.nnz)

    @property
    def size(self) -> tuple[int, int]:
        """A sort key: the fewest states first, and of those the sparsest."""
        return self.order, self.nonzeros

    @property
    def is_plain(self) -> bool:
        """Whether it has no signs even at its edges."""
        return self.input == "direct" and self.output == "direct"

    def signed_outputs(self) -> tuple[Sparse, Sparse]:
        """C and D with a difference output subtracted."""
        if self.output == "direct":
            return self.C, self.D
        half = self.C.shape[0] // 2
        return self.C[:half] - self.C[half:], self.D[:half] - self.D[half:]

    def dual(self) -> Network:
        """The transposed system of a plain network."""
        return Network(self.A.T, self.C.T, self.B.T, self.D.T, leaks=self.leaks)

    def scaled(self, scales: Floats) -> Network:
        """The same system with state i multiplied by scales[i]."""
        up = sparse.diags_array(scales)
        down = sparse.diags_array(1 / scales)
        E = None if self.E is None else up @ self.E @ down
        return replace(self, A=up @ self.A @ down, B=up @ self.B, C=self.C @ down, E=E)

    def with_states(self, states: Array) -> Network:
        """Only the states with these indices, in this order."""
        E = None if self.E is None else self.E[states][:, states]
        leaks = None if self.leaks is None else self.leaks[states]
        return replace(self, A=self.A[states][:, states], B=self.B[states], C=self.C[:, states], E=E, leaks=leaks)

    def pruned(self) -> Network:
        """Without the states that no input reaches or no output sees. Not for a descriptor form."""
        return self.with_states(np.flatnonzero(self.is_useful()))

    def is_useful(self) -> Array:
        """For each state, whether an input reaches it and an output sees it."""
        fed = abs(self.B).sum(axis=1) > 0
        tapped = abs(self.C).sum(axis=0) > 0
        return np.asarray(_reached(self.A.T, fed) & _reached(self.A, tapped))


def _reached(edges: Sparse, is_source: Array) -> Array:
    """For each state, whether a path leads to it from a source. edges[i][j] leads from i to j."""
    if not is_source.any():
        return is_source
    distance = csgraph.dijkstra(abs(edges), indices=np.flatnonzero(is_source), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(distance))


def parallel(networks: Sequence[Network]) -> Network:
    """The sum of networks that have the same inputs and outputs."""
    first, *others = networks
    return replace(
        first,
        A=sparse.block_diag([network.A for network in networks]),
        B=sparse.vstack([network.B for network in networks]),
        C=sparse.hstack([network.C for network in networks]),
        D=sum((network.D for network in others), start=first.D),
        leaks=joined_leaks(networks),
    )


def joined_leaks(networks: Sequence[Network]) -> Floats | None:
    """For a network that has the states of all of these in turn."""
    if all(network.leaks is None for network in networks):
        return None
    return np.concatenate([network.own_leaks() for network in networks])


def static(gain: Floats) -> Network:
    """The network of order 0 with D = gain."""
    outputs, inputs = gain.shape
    return Network(np.zeros((0, 0)), np.zeros((0, inputs)), np.zeros((outputs, 0)), gain)


def after_delay_line(samples: Floats, tail: Network) -> Network:
    """The network whose impulse response is `samples` (from time 0) and then that of `tail` from its time 1.

    `samples` is [time][row of C][column of B]. Each sample after the first costs one state for each input.
    """
    delays = len(samples) - 1
    if delays == 0:
        return replace(tail, D=samples[0])
    inputs = samples.shape[2]
    line_order = delays * inputs
    line = sparse.eye_array(line_order, k=-inputs)
    line_taps = sparse.csr_array(np.hstack(list(samples[1:])))
    end_of_line = sparse.eye_array(inputs, line_order, k=line_order - inputs)
    return replace(
        tail,
        A=sparse.block_array([[line, None], [tail.B @ end_of_line, tail.A]]),
        B=sparse.eye_array(line_order + tail.order, inputs),
        C=sparse.hstack([line_taps, tail.C]),
        D=samples[0],
        leaks=None if tail.leaks is None else np.r_[np.ones(line_order), tail.leaks],
    )
