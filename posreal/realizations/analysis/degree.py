"""How many states any system needs, positive or not, to come within a tolerance of a response."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from posreal.base.arrays import Complexes, Floats
from posreal.systems.transfer import Domain, Transfer, contour

# The most rows of the Loewner matrix, and so the highest degree that it can show.
MAX_ROWS = 256
# Each point is picked from about this many candidates.
CANDIDATES_PER_POINT = 64
# Multiples of this, less their whole parts, stay well apart from each other.
GOLDEN = (math.sqrt(5) - 1) / 2


def needed_degree(
    response: Callable[[Complexes], Complexes],
    poles: Complexes,
    domain: Domain,
    ports: int,
    error: float,
    *,
    stable: bool = False,
) -> int:
    """No system of lower order is within `error` of `response` on the contour. `ports` is max(inputs, outputs).

    For a response H and two sets of points x and y, the Loewner matrix has the blocks
    (H(x[i]) - H(y[j])) / (x[i] - y[j]). Its rank is at most the order of H, and a small error in H moves its singular
    values little. So the order is at least the number of singular values that such an error cannot bring to 0.
    """
    if len(poles) == 0:
        return 0
    ample = 2 * len(poles) + 2
    count = max(2, min(ample, MAX_ROWS // ports))
    upper_points = _points_near_poles(poles, domain, count, stable)
    upper_values = response(upper_points)

    # The points go to rows and columns in turn, and their mirror images continue that around the contour.
    points = np.concatenate([upper_points[::-1].conj(), upper_points])
    values = np.concatenate([upper_values[::-1].conj(), upper_values])
    kernel = _weighted_kernel(points)
    differences = values[::2, None] - values[1::2]
    blocks = kernel[:, :, None, None] * differences  # [row][column][output][input]
    _, outputs, inputs = values.shape
    loewner = blocks.transpose(0, 2, 1, 3).reshape(len(kernel) * outputs, -1)
    if not np.isfinite(loewner).all():
        return 0

    # The error enters twice, at the rows' points and at the columns'.
    largest_move = 2 * error * math.sqrt(outputs * inputs) * np.linalg.norm(kernel, 2)
    singular_values = np.linalg.svd(loewner, compute_uv=False)
    return int((singular_values > largest_move).sum())


def _weighted_kernel(points: Complexes) -> Complexes:
    """1 / (x[i] - y[j]), for the even points x and the odd points y, scaled so that close points do not dominate."""
    gaps = abs(np.diff(points, prepend=points[-1], append=points[0]))
    weights = np.sqrt(np.minimum(gaps[:-1], gaps[1:]))
    return np.asarray(np.outer(weights[::2], weights[1::2]) / (points[::2, None] - points[1::2]))


def _points_near_poles(poles: Complexes, domain: Domain, count: int, stable: bool) -> Complexes:
    """On the upper half of the contour, and dense where a pole is near.

    Each pole proposes the points that it sees at evenly spaced angles. Quantiles of all the proposals are taken.
    """
    edge = contour(poles, domain, stable=stable)[0]
    per_pole = max(2, CANDIDATES_PER_POINT * count // len(poles))
    # Staggered, so that equal poles propose different points.
    offsets = (np.arange(1, len(poles) + 1) * GOLDEN) % 1
    turns = (np.arange(per_pole) + offsets[:, None]) / per_pole - 0.5  # [pole][proposal], from -1/2 to 1/2
    if domain == "s":
        distances = edge.real - poles.real
        frequencies = poles.imag[:, None] + distances[:, None] * np.tan(np.pi * turns)
        return np.asarray(edge.real + 1j * _quantiles(abs(frequencies), count))
    inside = poles[:, None] / abs(edge)
    circle = np.exp(2j * np.pi * turns)
    # This maps the unit circle to itself, and its centre to the pole.
    angles = np.angle((circle + inside) / (1 + inside.conj() * circle))
    return np.asarray(abs(edge) * np.exp(1j * _quantiles(abs(angles), count)))


def _quantiles(values: Floats, count: int) -> Floats:
    """The middles of `count` equally full bins, without repeats."""
    return np.unique(np.quantile(values, (np.arange(count) + 0.5) / count))


def needs_every_tap(transfer: Transfer, error: float) -> bool:
    """Whether a finite response needs its whole delay line. This is quick for thousands of taps.

    Its Hankel matrix is triangular, and the norm of the inverse is at most the sum of the inverse's first column.
    The matrix keeps its full rank under any error below one over that norm.
    """
    if transfer.domain == "s" or transfer.shape != (1, 1):
        return False
    if transfer.poles.any() or transfer.delay == 0:
        return False
    delayed_taps = transfer.impulse(transfer.delay + 1).ravel()[1:]
    taps = delayed_taps[::-1]
    column = np.zeros(len(taps))
    inverse_norm = 0.0
    for k in range(len(taps)):
        unit = 1 if k == 0 else 0
        with np.errstate(all="ignore"):
            column[k] = (unit - taps[k:0:-1] @ column[:k]) / taps[0]
        inverse_norm += abs(column[k])
        if not inverse_norm * error < 1:  # written so that NaN fails too
            return False
    return True
