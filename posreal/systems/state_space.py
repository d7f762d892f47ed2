"""A state space in doubles, held as sparse matrices."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from posreal.base.arrays import Complexes, Floats, Sparse

from .transfer import Domain

# Up to this order, one dense solve for all points is faster than a sparse one for each.
MAX_DENSE_ORDER = 48
# A state that loses less than this in a step is slow: a double of what it keeps has lost four digits of that.
SLOW_LEAK = 2.0**-13


@dataclass(frozen=True, eq=False)
class StateSpace:
    """C (zE - A)^-1 B + D, where E is the identity unless it is given. With E it is called a descriptor form.

    Takes dense or sparse matrices, and holds copies of them as sparse rows without explicit zeros.

    A double holds 0.999999999 to only seven digits of what counts. So a slow discrete system also has `leaks`: 1 less
    each entry on the diagonal of A, which then is only their rounded copy.
    """

    A: Sparse
    B: Sparse
    C: Sparse
    D: Sparse
    E: Sparse | None = None
    leaks: Floats | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name, matrix in self.matrices().items():
            object.__setattr__(self, name, _sparse_rows(matrix))

    @property
    def order(self) -> int:
        """The number of states."""
        return int(self.A.shape[0])

    def matrices(self) -> dict[str, Sparse]:
        """A, B, C, D and, in a descriptor form, E, by name."""
        matrices = {"A": self.A, "B": self.B, "C": self.C, "D": self.D}
        if self.E is not None:
            matrices["E"] = self.E
        return matrices

    def with_leaks(self, leaks: Floats) -> Self:
        """With these as the true leaks, if a state is slow enough to need them."""
        is_slow = (leaks != 0) & (abs(leaks) < SLOW_LEAK)
        return replace(self, leaks=leaks if is_slow.any() else None)

    def own_leaks(self) -> Floats:
        """The part of its contents that each state of a discrete system does not keep."""
        return 1 - self.A.diagonal() if self.leaks is None else self.leaks

    def signed_outputs(self) -> tuple[Sparse, Sparse]:
        """C and D with one row for each output. A subclass may store an output in several rows."""
        return self.C, self.D

    def response(self, points: Complexes) -> Complexes:
        """The transfer matrix at these values of z or s: [point][output][column of B]."""
        C, D = self.signed_outputs()
        E = sparse.eye_array(self.order) if self.E is None else self.E
        B = self.B.toarray().astype(complex)
        A = self.A
        if self.leaks is not None:
            points = points - 1
            A = -self.decay("z")
        if self.order <= MAX_DENSE_ORDER:
            pencils = points[:, None, None] * E.toarray() - A.toarray()
            states = np.linalg.solve(pencils, B[None])
        else:
            states = np.array([splu(sparse.csc_array(point * E - A)).solve(B) for point in points])
        return np.asarray(C.toarray() @ states + D.toarray())

    def impulse(self, length: int) -> Floats:
        """The impulse response: [sample][output][column of B]. Not for a descriptor form."""
        C, D = self.signed_outputs()
        samples = [D.toarray()]
        state = self.B.toarray()
        while len(samples) < length:
            samples.append(C @ state)
            state = self.A @ state
        return np.array(samples[:length])

    def eigenvalues(self) -> Complexes:
        """Those of A, from each group of states that feed one another, so that a long chain loses no accuracy."""
        count, group_of_state = csgraph.connected_components(self.A, connection="strong")
        eigenvalues = []
        for group in range(count):
            states = np.flatnonzero(group_of_state == group)
            eigenvalues.append(np.linalg.eigvals(self.A[states][:, states].toarray()))
        return np.concatenate(eigenvalues).astype(complex)

    def decay(self, domain: Domain) -> Sparse:
        """I - A in discrete time and -A in continuous time: what each state loses in a step or a unit of time."""
        if domain == "s":
            return sparse.csc_array(-self.A)
        if self.leaks is None:
            return sparse.csc_array(sparse.eye_array(self.order) - self.A)
        from_others = self.A - sparse.diags_array(self.A.diagonal())
        return sparse.csc_array(sparse.diags_array(self.leaks) - from_others)

    def is_stable(self, domain: Domain) -> bool:
        """For a nonnegative or Metzler A only: stable exactly when some positive vector shrinks in every entry."""
        if self.order == 0:
            return True
        try:
            vector = splu(self.decay(domain)).solve(np.ones(self.order))
        except RuntimeError:  # singular, so a pole lies on the edge
            return False
        return bool(np.all(vector > 0))


def _sparse_rows(given: Sparse) -> Sparse:
    if not sparse.issparse(given):
        given = np.asarray(given, float)
    matrix = sparse.csr_array(given, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix.astype(float)
