"""How far many variants of a plan are from the filter, and how each coefficient moves them, at sampled frequencies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from posreal.base.arrays import Array, Complexes, Floats
from posreal.datapath.specification import Specification

from .plan import Plan


@dataclass(frozen=True)
class Local:
    """The first-order picture around each member of a batch of coefficient vectors."""

    residual: Floats  # [member][sample], in parts of the error budget
    slopes: Floats  # [member][sample][free coefficient]
    leverage: Floats  # [member][coefficient], as in `Measure`
    stable: Array  # [member]


class Fit:
    def __init__(self, plan: Plan, spec: Specification) -> None:
        self._plan, self._highs = plan, spec.highs
        A = plan.matrices()[0].toarray()
        self._points = _frequencies(np.linalg.eigvals(A).astype(complex))
        delay = self._points[:, None, None] ** -(plan.lead + spec.system.advance)
        wanted = spec.system.response(self._points) * delay / spec.lsb
        self._wanted = np.concatenate([wanted, -wanted], axis=2) if spec.split else wanted
        # About two samples fall on each resonance, and half the input's spread is what a centred error sees.
        # The errors of many resonances add up in the worst case, and not only in their squares.
        self._weights = spec.highs / 2 / spec.budget / np.sqrt(2) * max(1, len(spec.system.poles) / 4) ** 0.5
        self.full_scale = float((abs(self._wanted) @ self._weights).max())
        self.samples = 2 * self._wanted.size
        self._below, self._right = _elimination_pattern(A != 0)
        self._operations = sum((len(b) + 2) * (len(r) + 2) for b, r in zip(self._below, self._right, strict=True))

    def work(self, members: int, free: int) -> float:
        """Roughly the seconds that `look` and a least-squares step take."""
        each = self._operations * self.samples * 0.004 + self.samples * free * (0.03 + free / 3000) + 30
        return 1e-6 * (400 + 3 * self._operations + members * each)

    def look(self, batch: Floats, free: list[int]) -> Local:
        plan, n = self._plan, self._plan.order
        whole = np.zeros((*plan.shape, len(batch), 1))
        whole[plan.rows, plan.columns, :, 0] = batch.T
        factors = self._factored(whole)
        # Both are [state or port][port][member][point]: what reaches each source, and how each row moves the outputs.
        sources = _with_ports(_solve(factors, self._below, self._right, whole[:n, n:], transposed=False))
        gains = _with_ports(_solve(factors, self._below, self._right, whole[n:, :n].swapaxes(0, 1), transposed=True))
        response = np.einsum("osm,srmp->mpor", whole[n:, :, :, 0], sources)
        error = ((response - self._wanted) * self._weights).reshape(len(batch), -1)
        slopes = gains[plan.rows[free], :, None] * (sources[plan.columns[free]] * self._weights[:, None, None])[:, None]
        slopes = slopes.transpose(3, 4, 1, 2, 0).reshape(*error.shape, len(free))
        peaks = abs(np.einsum("srm,r->sm", sources[..., 0], self._highs))
        leverage = (abs(gains).max(axis=(1, 3))[plan.rows] * peaks[plan.columns]).T
        # A nonnegative A is stable exactly when every pivot of I - A is positive.
        stable = np.all([factors[k, k][:, 0].real > 0 for k in range(n)], axis=0) & (abs(error).max(axis=1) < 1e30)
        residual, slopes = (np.concatenate([part.real, part.imag], axis=1) for part in (error, slopes))
        residual[~stable], slopes[~stable] = 0, 0
        return Local(residual, slopes, np.maximum(np.nan_to_num(leverage), 1e-200), stable)

    def _factored(self, whole: Floats) -> dict[tuple[int, int], Any]:
        """L and U of zI - A, entry by entry for all members and points at once. It needs no pivoting if A is stable."""
        entries: dict[tuple[int, int], Any] = {}
        for k, (below, right) in enumerate(zip(self._below, self._right, strict=True)):
            entries[k, k] = self._points - whole[k, k]
            entries |= {place: -whole[place] for place in [*((i, k) for i in below), *((k, j) for j in right)]}
        for k, (below, right) in enumerate(zip(self._below, self._right, strict=True)):
            for i in below:
                entries[i, k] = entries[i, k] / entries[k, k]
                for j in right:
                    entries[i, j] = entries[i, j] - entries[i, k] * entries[k, j]
        return entries


def _with_ports(states: list[Complexes]) -> Complexes:
    ports = len(states[0])
    return np.concatenate([states, np.broadcast_to(np.eye(ports)[:, :, None, None], (ports, *states[0].shape))])


def _solve(
    factors: dict[tuple[int, int], Any],
    below: list[list[int]],
    right: list[list[int]],
    sides: Floats,
    *,
    transposed: bool,
) -> list[Complexes]:
    x: list[Any] = list(sides)
    for k in range(len(x)):
        x[k] = x[k] / factors[k, k] if transposed else x[k]
        for i in right[k] if transposed else below[k]:
            x[i] = x[i] - factors[(k, i) if transposed else (i, k)] * x[k]
    for k in reversed(range(len(x))):
        for j in below[k] if transposed else right[k]:
            x[k] = x[k] - factors[(j, k) if transposed else (k, j)] * x[j]
        x[k] = x[k] if transposed else x[k] / factors[k, k]
    return x


def _elimination_pattern(used: Array) -> tuple[list[list[int]], list[list[int]]]:
    """For each pivot, the rows below it and the columns to its right that Gaussian elimination touches."""
    below, right = [], []
    for k in range(len(used)):
        below.append((k + 1 + np.flatnonzero(used[k + 1 :, k])).tolist())
        right.append((k + 1 + np.flatnonzero(used[k, k + 1 :])).tolist())
        used[k + 1 :, k + 1 :] |= used[k + 1 :, k, None] & used[k, k + 1 :]
    return below, right


def _frequencies(poles: Complexes) -> Complexes:
    """Points on the unit circle from z = 1 on, spaced by their distance to the nearest pole."""
    angles = [0.0]
    while angles[-1] < np.pi:
        nearest = abs(np.exp(1j * angles[-1]) - poles).min()
        angles.append(angles[-1] + min(0.8 * nearest + 1e-9, np.pi / (len(poles) + 2)))
    return np.exp(1j * np.minimum(angles, np.pi))
