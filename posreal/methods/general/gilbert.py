"""Gilbert's diagonal realization (Kaczorek, theorem 7), from a nonnegative factorization of each residue matrix."""

from collections.abc import Iterator

import numpy as np

from ...network import Network, parallel, static
from ..parts.nonnegative import EXACT, factorization
from ..problem import Declined, Problem


def gilbert(problem: Problem) -> Iterator[Network]:
    transfer = problem.transfer
    if (transfer.poles.imag != 0).any() or (transfer.domain == "z" and (transfer.poles.real < 0).any()):
        raise Declined("not every pole is real" + " and nonnegative" * (transfer.domain == "z"))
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
