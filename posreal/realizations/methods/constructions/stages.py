"""A line of first-order stages in continuous time, and the taps that make it realize a filter.

The filter is given in its cascade form (A, start, C), with its dominant pole moved from `origin` to 0. A stage is
one state of the realization. It loses its contents at a rate r, so its diagonal entry is origin - r, and it feeds
the next stage through a link.

Each stage stands for a vector v in the cascade's coordinates, and its taps are C v. The first vector is `start`, and
a stage of rate r turns v into (A + r) v / link. The line is positive if all the taps are nonnegative.
"""

from __future__ import annotations

import numpy as np

from posreal.base.arrays import Complexes, Floats
from posreal.base.tolerances import MANY_ROUNDINGS

from ...analysis.continuous.coordinates import Cascade

# Often enough to keep a stiff filter from underflow.
STAGES_PER_RESCALING = 6


def follow_stages(form: Cascade, start: Complexes, rates: Floats) -> tuple[Complexes, Floats]:
    """Follow the vector `start` along several lines at once, whose rates are [trial][stage].

    Returns the vectors [trial][stage, and one more][coordinate], of unit length, and the links [trial][stage].
    """
    trials, stages = rates.shape
    # Dividing each step by its gain keeps the vectors from growing.
    gains = rates + (abs(form.A).max() or 1.0)
    steps = (form.A.T + rates[..., None, None] * np.eye(len(start))) / gains[..., None, None]

    rows = np.empty((stages + 1, trials, 1, len(start)), complex)
    rows[0] = start
    for stage in range(stages):
        following = rows[stage + 1]
        np.matmul(rows[stage], steps[:, stage], out=following)
        if (stage + 1) % STAGES_PER_RESCALING == 0:
            length = row_lengths(following)
            following /= length[..., None]
            gains[:, stage] *= length[:, 0]

    vectors = rows[:, :, 0]
    lengths = row_lengths(vectors).T
    links = gains * lengths[:, 1:] / lengths[:, :-1]
    return np.asarray(vectors.swapaxes(0, 1) / lengths[..., None]), links


def row_lengths(vectors: Complexes) -> Floats:
    """The length of each row; 1 for a vector that has died out, so that it can divide."""
    squares = (vectors.real**2 + vectors.imag**2).sum(axis=-1)
    return np.sqrt(np.where(squares > 0, squares, 1))


def negative_taps(rows: Complexes, vectors: Complexes) -> Floats:
    """[trial][condition]: the negative part of each tap row @ vector, as a part of the length of its row."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    unit_rows = rows / np.where(lengths, lengths, 1)
    taps = (vectors @ unit_rows.T).real
    return np.asarray(np.minimum(taps, 0).reshape(len(vectors), -1))


def positive_taps(left: Complexes, right: Complexes) -> Floats:
    """The real taps left @ right, with 0 for those that are negative or lost in the rounding of their terms."""
    taps = (left @ right).real
    term_sizes = abs(left) @ abs(right)
    return np.where(taps > MANY_ROUNDINGS * term_sizes, taps, 0)


def rate_range(form: Cascade) -> tuple[float, float]:
    """The least and the greatest distance of another pole from the dominant one."""
    distances = abs(form.poles[form.poles != 0])
    if not len(distances):
        only_rate = abs(form.origin) or 1.0
        return only_rate, only_rate
    return distances.min(), distances.max()
