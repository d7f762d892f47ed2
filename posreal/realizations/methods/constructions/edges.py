"""Fit the edges of an invariant cone: F P = P A, G = P B and H P = C, with A, B and C nonnegative.

The equations are bilinear and, in a normal form, weigh every mode alike. A fit to the response does neither.
The solver is Levenberg-Marquardt in which an entry slows down as it nears its bound.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from posreal.base.arrays import Array, Floats

from ...network import Network
from .normal import NormalForm

# The sum of squares at which the equations hold to rounding.
SOLVED = 1e-29
# Weight on the equations for C. With less, the cone tends to settle just outside the nonnegative outputs.
OUTPUT_WEIGHT = 10.0


@dataclass(frozen=True, eq=False)
class Fit:
    form: NormalForm
    P: Floats  # the edges, as columns
    M: Floats  # [[A, B], [C, 0]], in the normal form's units
    floor: Floats  # the least value of each entry of M
    free: Array  # the entries of M that may leave their floor

    @property
    def order(self) -> int:
        return int(self.P.shape[1])

    @cached_property
    def residual(self) -> Floats:
        form, (n, order) = self.form, self.P.shape
        residual = np.concatenate([-self.P @ self.M[:order], -self.M[order:]])
        residual[:n, :order] += form.F @ self.P
        residual[:n, order:] += form.G
        residual[n:, :order] += OUTPUT_WEIGHT * form.H @ self.P
        return residual

    @cached_property
    def cost(self) -> float:
        return float(np.vdot(self.residual, self.residual))

    def network(self, direct: Floats) -> Network:
        form, order = self.form, self.order
        A = form.unit * self.M[:order, :order] + form.origin * np.eye(order)
        A[(self.floor == self.M)[:order, :order]] = 0
        A[np.isfinite(self.floor[:order, :order]) & (A < 0)] = 0
        C = self.M[order:, :order] * (form.gain * form.unit / OUTPUT_WEIGHT)
        return Network(A, self.M[:order, order:], C, direct).pruned()

    def without(self, entries: Array) -> Fit:
        """With these entries of M, by flat index, held at their floor."""
        free = self.free.copy()
        free.flat[entries] = False
        return replace(self, M=np.where(free, self.M, self.floor), free=free)


def first_guess(form: NormalForm, order: int, free_diagonal: bool, rng: np.random.Generator) -> Fit:
    """Edges near the states that an impulse passes through, each feeding the next."""
    (n, inputs), outputs = form.G.shape, len(form.H)
    step = np.eye(n) + form.F / form.rate
    # Where poles are slow beside the rate, neighbouring states hardly differ.
    stride = max(1, int(form.rate * rng.random() ** 2))
    step = np.linalg.matrix_power(step, stride)
    path = [form.G]
    while len(path) < 3 * order:
        path.append(step @ path[-1])
        path[-1] /= np.linalg.norm(path[-1]) or 1
    states = np.hstack(path)
    later = rng.choice(np.arange(1, states.shape[1]), order - 1, replace=False)
    chosen = np.arange(order) if rng.random() < 0.5 else np.r_[0, np.sort(later)]
    P = states[:, chosen] + rng.normal(size=(n, order)) * rng.choice([0.01, 0.1, 0.3])
    M = 0.1 * rng.random((order + outputs, order + inputs))
    M[:order, :order] += (np.eye(order, k=-inputs) - np.eye(order)) * min(form.rate, 2)
    M[:order, order:] += np.eye(order, inputs)
    M[order:, :order] = np.maximum(OUTPUT_WEIGHT * form.H @ P, 0)
    floor, free = np.zeros(M.shape), np.ones(M.shape, bool)
    np.fill_diagonal(floor[:order], -np.inf if free_diagonal else -form.origin / form.unit)
    M[order:, order:], free[order:, order:] = 0, False
    return Fit(form, P, M, floor, free)


def descend(fit: Fit, steps: int, damping: float = 0.1) -> tuple[Fit, int]:
    """The fit after it converges, stalls or uses up `steps`, and the number of steps taken."""
    costs: list[float] = []
    while len(costs) < steps and fit.cost > SOLVED and not (len(costs) > 20 and fit.cost > 0.8 * costs[-15]):
        costs.append(fit.cost)
        better, damping = _step(fit, damping)
        if better is None:
            break
        fit = _with_unit_edges(better)
    return fit, len(costs)


def _step(fit: Fit, damping: float) -> tuple[Fit | None, float]:
    P, M, (n, order), (rows, columns) = fit.P, fit.M, fit.P.shape, fit.residual.shape
    # The residual changes by left @ dP @ [I 0] - [I; 0] @ dP @ M[:order] - basis @ dM.
    left = np.concatenate([fit.form.F, OUTPUT_WEIGHT * fit.form.H])
    by_edges = left[:, None, :, None] * np.eye(columns, order)[:, None, :]
    by_edges[range(n), :, range(n)] -= M[:order].T
    by_edges = by_edges.reshape(rows * columns, -1)
    basis = np.eye(rows, len(M), k=order - n)
    basis[:n] = 0
    basis[:n, :order] = P
    rising = basis.T @ fit.residual >= 0
    mobility = fit.free * np.minimum(M - fit.floor + rising * np.sqrt(fit.cost), 1)
    normal = by_edges @ by_edges.T
    normal.reshape(rows, columns, rows, columns)[:, range(columns), :, range(columns)] += (
        basis * mobility.T[:, None, :]
    ) @ basis.T
    for _ in range(12):
        _, pull, failed = lapack.dposv(normal + damping * np.eye(len(normal)), -fit.residual.ravel())
        if not failed:
            moved = np.maximum(M - mobility * (basis.T @ pull.reshape(rows, columns)), fit.floor)
            trial = Fit(fit.form, P + (pull @ by_edges).reshape(P.shape), moved, fit.floor, fit.free)
            if trial.cost < fit.cost:
                return trial, max(damping / 5, 1e-14)
        damping *= 4
    return None, damping


def _with_unit_edges(fit: Fit) -> Fit:
    """Short edges would make the residual small without making it right."""
    lengths = np.linalg.norm(fit.P, axis=0) + 1e-9
    scales = np.ones(fit.M.shape)
    scales[: fit.order] *= lengths[:, None]
    scales[:, : fit.order] /= lengths
    return replace(fit, P=fit.P / lengths, M=fit.M * scales)
