"""Sparse state-space matrices in doubles: what a realization method returns, before any check."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from posreal.base.arrays import Array, Complexes, Floats, Sparse
from posreal.systems.transfer import Domain

DENSE_ORDER = 48


@dataclass(frozen=True, eq=False)
class Network:
    """C (zE - A)^-1 B + D. Takes dense or sparse matrices and holds them as sparse rows.

    A "split" input doubles the columns of B and D: positive parts, then negative parts.
    A "difference" output doubles the rows of C and D: the first half minus the second.
    """

    A: Sparse
    B: Sparse
    C: Sparse
    D: Sparse
    E: Sparse | None = None
    input: Literal["direct", "split"] = "direct"
    output: Literal["direct", "difference"] = "direct"

    def __post_init__(self) -> None:
        for name in "ABCDE":
            if (value := getattr(self, name)) is not None:
                matrix = sparse.csr_array(value if sparse.issparse(value) else np.asarray(value, float), copy=True)
                matrix.sum_duplicates()
                matrix.eliminate_zeros()
                object.__setattr__(self, name, matrix.astype(float))

    @property
    def order(self) -> int:
        return int(self.A.shape[0])

    @property
    def nonzeros(self) -> int:
        return int(self.A.nnz + self.B.nnz + self.C.nnz + self.D.nnz)

    @property
    def is_plain(self) -> bool:
        """Whether it has no signs even at its edges."""
        return (self.input, self.output) == ("direct", "direct")

    def signed_outputs(self) -> tuple[Sparse, Sparse]:
        """C and D with a difference output subtracted."""
        if self.output == "direct":
            return self.C, self.D
        half = self.C.shape[0] // 2
        return self.C[:half] - self.C[half:], self.D[:half] - self.D[half:]

    def response(self, points: Complexes) -> Complexes:
        """[point][output][column of B], after the output's difference."""
        C, D = self.signed_outputs()
        E = sparse.eye_array(self.order) if self.E is None else self.E
        B = self.B.toarray().astype(complex)
        if self.order <= DENSE_ORDER:
            states = np.linalg.solve(points[:, None, None] * E.toarray() - self.A.toarray(), B[None])
        else:
            states = np.array([splu(sparse.csc_array(point * E - self.A)).solve(B) for point in points])
        return np.asarray(C.toarray() @ states + D.toarray())

    def impulse(self, length: int) -> Floats:
        """[sample][output][column of B], after the output's difference. Not for a descriptor form."""
        C, D = self.signed_outputs()
        samples, state = [D.toarray()], self.B.toarray()
        while len(samples) < length:
            samples.append(C @ state)
            state = self.A @ state
        return np.array(samples[:length])

    def is_stable(self, domain: Domain) -> bool:
        """For a nonnegative or Metzler A: stable exactly when some positive vector shrinks in every entry."""
        gap = sparse.eye_array(self.order) * (domain == "z") - self.A
        try:
            vector = splu(sparse.csc_array(gap)).solve(np.ones(self.order)) if self.order else np.zeros(0)
        except RuntimeError:  # singular
            return False
        return bool(np.all(vector > 0))

    def dual(self) -> Network:
        """The transposed system of a plain network."""
        return Network(self.A.T, self.C.T, self.B.T, self.D.T)

    def scaled(self, scales: Floats) -> Network:
        """The same system with state i multiplied by scales[i]."""
        up, down = sparse.diags_array(scales), sparse.diags_array(1 / scales)
        E = None if self.E is None else up @ self.E @ down
        return replace(self, A=up @ self.A @ down, B=up @ self.B, C=self.C @ down, E=E)

    def pruned(self) -> Network:
        """Without the states that no input reaches or no output sees. Not for a descriptor form."""
        reached = _reached(self.A.T, abs(self.B).sum(axis=1) > 0)
        keep = np.flatnonzero(reached & _reached(self.A, abs(self.C).sum(axis=0) > 0))
        return replace(self, A=self.A[keep][:, keep], B=self.B[keep], C=self.C[:, keep])


def _reached(edges: Sparse, sources: Array) -> Array:
    if not sources.any():
        return sources
    distance = csgraph.dijkstra(abs(edges), indices=np.flatnonzero(sources), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(distance))


def parallel(networks: Sequence[Network]) -> Network:
    """The sum of networks that have the same inputs and outputs."""
    return replace(
        networks[0],
        A=sparse.block_diag([n.A for n in networks]),
        B=sparse.vstack([n.B for n in networks]),
        C=sparse.hstack([n.C for n in networks]),
        D=sum((n.D for n in networks[1:]), networks[0].D),
    )


def static(gain: Floats) -> Network:
    """The network of order 0 with D = gain."""
    outputs, inputs = gain.shape
    return Network(np.zeros((0, 0)), np.zeros((0, inputs)), np.zeros((outputs, 0)), gain)


def after_delay_line(samples: Floats, tail: Network) -> Network:
    """The network whose impulse response is `samples` (from time 0) and then that of `tail` from its time 1.

    `samples` is [time][row of C][column of B]. Each sample after the first costs one state for each input.
    """
    steps, inputs = len(samples) - 1, samples.shape[2]
    if steps == 0:
        return replace(tail, D=samples[0])
    line = steps * inputs
    feed = tail.B @ sparse.eye_array(inputs, line, k=line - inputs)
    return replace(
        tail,
        A=sparse.block_array([[sparse.eye_array(line, k=-inputs), None], [feed, tail.A]]),
        B=sparse.eye_array(line + tail.order, inputs),
        C=sparse.hstack([sparse.csr_array(np.hstack(list(samples[1:]))), tail.C]),
        D=samples[0],
    )
