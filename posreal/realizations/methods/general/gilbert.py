"""Gilbert's diagonal realization (Kaczorek, theorem 7), from a nonnegative factorization of each residue matrix."""

from collections.abc import Iterator

import numpy as np

from ...network import Network, parallel, static
from ..constructions.nonnegative import EXACT, factorization
from ..problem import Declined, Problem, require_real_poles


def gilbert(problem: Problem) -> Iterator[Network]:
    require_real_poles(problem)
    transfer = problem.transfer
    if len(transfer.modes) < len(transfer.poles):
        raise Declined("a pole is repeated")
    residues = [mode.residues[0].real for mode in transfer.modes]
    if any(residue.min() < -EXACT * residue.max() for residue in residues):
        raise Declined("a residue is negative")
    blocks = [static(transfer.polynomial_part()[0])]
    for mode, residue in zip(transfer.modes, residues, strict=True):
        C, B = factorization(residue.clip(0), problem.effort)
        blocks.append(Network(mode.pole.real * np.eye(len(B)), B, C, np.zeros(transfer.shape)))
    yield parallel(blocks)
