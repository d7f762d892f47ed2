"""Any filter as a difference of two positive ones: a ring for each pole, with the taps split by sign."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..network import Network, after_delay_line, parallel, static
from ..rails import with_taps
from .problem import Problem
from .ring import circulant, least_size, roots_of_unity, weights


def rings(problem: Problem) -> Iterator[Network]:
    transfer = problem.transfer
    delay = int((transfer.poles == 0).sum())
    outputs, inputs = transfer.shape
    parts = [static(np.zeros((outputs, inputs)))]
    for mode in transfer.tail(delay).modes:
        size = least_size(mode.pole, (1 + 3 * abs(mode.pole)) / 4 if problem.goal == "hardware" else 1)
        count = mode.multiplicity
        A = sparse.kron(np.eye(count), circulant(weights(mode.pole, size))) + sparse.eye_array(count * size, k=-size)
        for j in range(inputs):
            taps = np.kron(mode.residues[:, :, j].T, roots_of_unity(size)).real * (2 - mode.is_real)
            parts.append(Network(A, np.outer(np.eye(count * size, 1), np.eye(inputs)[j]), taps, parts[0].D))
    signed = after_delay_line(transfer.impulse(delay + 1), parallel(parts)).pruned()
    yield with_taps(signed, signed.C, signed.D)
