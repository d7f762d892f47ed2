"""Gilbert's diagonal realization."""

from collections.abc import Iterator

import numpy as np

from posreal.base.tolerances import SOLVER_NOISE

from ...network import Network, parallel, static
from ..constructions.nonnegative import factorization
from ..problem import Declined, Problem, require_real_poles


def gilbert(problem: Problem) -> Iterator[Network]:
    """Realize a transfer matrix with simple real poles, with A diagonal.

    With x for z or s, the filter is D + sum(R[k] / (x - p[k])), where R[k] is the residue matrix of the pole p[k].
    A nonnegative R[k] is a product C[k] B[k] of nonnegative factors. The pole then takes the block
    (p[k] I, B[k], C[k]), with one state for each row of B[k]. The fewest rows possible may exceed the rank of R[k].

    Source: Kaczorek's paper on positive stable realizations of descriptor discrete-time systems, section 4,
    theorem 7. The search for small factors is posreal's own.
    """
    require_real_poles(problem)
    transfer = problem.transfer
    if len(transfer.modes) < len(transfer.poles):
        raise Declined("a pole is repeated")
    residues = [mode.residues[0].real for mode in transfer.modes]
    if any(residue.min() < -SOLVER_NOISE * residue.max() for residue in residues):
        raise Declined("a residue is negative")

    blocks = [static(transfer.polynomial_part()[0])]
    for mode, residue in zip(transfer.modes, residues, strict=True):
        C, B = factorization(residue.clip(0), problem.effort)
        A = mode.pole.real * np.eye(len(B))
        blocks.append(Network(A, B, C, np.zeros(transfer.shape)))
    yield parallel(blocks)
