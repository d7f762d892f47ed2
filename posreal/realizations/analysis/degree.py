"""How many states any system needs, positive or not, to come within a tolerance of a response."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from posreal.base.arrays import Complexes, Floats
from posreal.systems.transfer import Domain, Transfer, contour

# The most rows of the Loewner matrix, and so the highest degree that it can show.
MAX_ROWS = 256
GOLDEN = (math.sqrt(5) - 1) / 2


def needed_degree(
    response: Callable[[Complexes], Complexes], poles: Complexes, domain: Domain, ports: int, error: float
) -> int:
    """No system of lower order is within `error` of `response` on the contour. `ports` is max(inputs, outputs).

    The Loewner matrix of a system has at most its order as rank, and a small error moves its singular values little.
    """
    if not len(poles):
        return 0
    points = _points(poles, domain, max(2, min(2 * len(poles) + 2, MAX_ROWS // ports)))
    values = response(points)
    # The mirror images continue the alternation between rows and columns around the contour.
    points, values = np.r_[points[::-1].conj(), points], np.concatenate([values[::-1].conj(), values])
    steps = abs(np.diff(points, prepend=points[-1], append=points[0]))
    weights = np.sqrt(np.minimum(steps[:-1], steps[1:]))
    kernel = np.outer(weights[::2], weights[1::2]) / (points[::2, None] - points[1::2])
    blocks = kernel[:, :, None, None] * (values[::2, None] - values[1::2])
    loewner = blocks.transpose(0, 2, 1, 3).reshape(len(kernel) * values.shape[1], -1)
    if not np.isfinite(loewner).all():
        return 0
    reach = 2 * error * math.sqrt(values[0].size) * np.linalg.norm(kernel, 2)
    return int((np.linalg.svd(loewner, compute_uv=False) > reach).sum())


def _points(poles: Complexes, domain: Domain, count: int) -> Complexes:
    """On the upper half of the contour, and dense where a pole is near."""
    edge = contour(poles, domain)[0]
    each = max(2, 64 * count // len(poles))
    turns = (np.arange(each) + (np.arange(1, len(poles) + 1) * GOLDEN % 1)[:, None]) / each - 0.5
    if domain == "s":
        places = poles.imag[:, None] + (edge.real - poles.real)[:, None] * np.tan(np.pi * turns)
    else:
        inside, circle = poles[:, None] / abs(edge), np.exp(2j * np.pi * turns)
        places = np.angle((circle + inside) / (1 + inside.conj() * circle))
    chosen = np.unique(np.quantile(abs(places), (np.arange(count) + 0.5) / count))
    return np.asarray(edge.real + 1j * chosen if domain == "s" else abs(edge) * np.exp(1j * chosen))


def needs_every_tap(transfer: Transfer, error: float) -> bool:
    """Whether a finite response needs its whole delay line. This is quick for thousands of taps.

    Its Hankel matrix is triangular, and the norm of the inverse is at most the sum of the inverse's first column.
    """
    if transfer.domain == "s" or transfer.shape != (1, 1) or transfer.poles.any() or not transfer.delay:
        return False
    taps: Floats = transfer.impulse(transfer.delay + 1).ravel()[:0:-1]
    inverse, total = np.zeros(len(taps)), 0.0
    for k in range(len(taps)):
        with np.errstate(all="ignore"):
            inverse[k] = ((k == 0) - taps[k:0:-1] @ inverse[:k]) / taps[0]
        total += abs(inverse[k])
        if not total * error < 1:
            return False
    return True
