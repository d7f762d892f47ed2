"""Fit the edges of an invariant cone: F P = P A, G = P B and H P = C, with A, B and C nonnegative.

(F, G, H) is the filter's normal form, and the columns of P are the cone's edges, one for each state of (A, B, C).
The equations are bilinear and, in a normal form, weigh every mode alike. A fit to the response does neither.
The solver is Levenberg-Marquardt in which an entry slows down as it nears its bound.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from posreal.base.arrays import Array, Floats
from posreal.base.tolerances import FEW_ROUNDINGS, MANY_ROUNDINGS, TIE

from ...network import Network
from .normal_form import NormalForm

# The sum of squares at which the equations hold to rounding.
SOLVED_COST = 10 * FEW_ROUNDINGS**2
# Weight on the equations for C. With less, the cone tends to settle just outside the nonnegative outputs.
OUTPUT_WEIGHT = 10.0

# A first guess picks its edges from a path with this many steps for each, and adds noise of one of these sizes.
PATH_STEPS_PER_EDGE = 3
EDGE_NOISES = (0.01, 0.1, 0.3)
# Its matrices are a line of states with links of at most this size, plus noise up to that size.
MAX_FIRST_LINK = 2
ENTRY_NOISE = 0.1

# After its first steps, a descent has stalled if a window of steps leaves more than this part of the cost.
STEPS_BEFORE_STALL = 20
STALL_WINDOW = 15
STALL_RATIO = 0.8
# The damping falls by one factor after a step that helps, and rises by the other for each new try at one that does not.
DAMPING_FALL = 5
DAMPING_RISE = 4
TRIES_PER_STEP = 12


@dataclass(frozen=True, eq=False)
class ConeFit:
    """A cone and matrices that keep their bounds, but need not yet satisfy the equations."""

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
        """[[F P - P A, G - P B], [H P - C, 0]], with the last rows weighted."""
        degree, order = self.P.shape
        residual = np.concatenate([-self.P @ self.M[:order], -self.M[order:]])
        residual[:degree, :order] += self.form.F @ self.P
        residual[:degree, order:] += self.form.G
        residual[degree:, :order] += OUTPUT_WEIGHT * self.form.H @ self.P
        return residual

    @cached_property
    def cost(self) -> float:
        """The sum of the residual's squares."""
        return float(np.vdot(self.residual, self.residual))

    def network(self, direct: Floats) -> Network:
        """The matrices in the filter's own units, with this direct term."""
        form = self.form
        order = self.order
        own_A = self.M[:order, :order]
        floor_of_A = self.floor[:order, :order]
        A = form.unit * own_A + form.origin * np.eye(order)
        # A floor stands for 0, which the change of units may miss by a rounding.
        A[own_A == floor_of_A] = 0
        A[np.isfinite(floor_of_A) & (A < 0)] = 0
        B = self.M[:order, order:]
        C = self.M[order:, :order] * (form.gain * form.unit / OUTPUT_WEIGHT)
        return Network(A, B, C, direct).pruned()

    def without(self, entries: Array) -> ConeFit:
        """With these entries of M, by flat index, held at their floor."""
        free = self.free.copy()
        free.flat[entries] = False
        return replace(self, M=np.where(free, self.M, self.floor), free=free)


def first_guess(form: NormalForm, order: int, free_diagonal: bool, rng: np.random.Generator) -> ConeFit:
    """Edges near the states that an impulse passes through, each feeding the next."""
    inputs = form.G.shape[1]
    outputs = len(form.H)
    P = _guessed_edges(form, order, rng)

    line = np.eye(order, k=-inputs) - np.eye(order)
    M = ENTRY_NOISE * rng.random((order + outputs, order + inputs))
    M[:order, :order] += line * min(form.rate, MAX_FIRST_LINK)
    M[:order, order:] += np.eye(order, inputs)
    M[order:, :order] = np.maximum(OUTPUT_WEIGHT * form.H @ P, 0)
    M[order:, order:] = 0

    floor = np.zeros(M.shape)
    diagonal_floor = -np.inf if free_diagonal else -form.origin / form.unit
    np.fill_diagonal(floor[:order], diagonal_floor)
    free = np.ones(M.shape, bool)
    free[order:, order:] = False
    return ConeFit(form, P, M, floor, free)


def _guessed_edges(form: NormalForm, order: int, rng: np.random.Generator) -> Floats:
    """Points of the impulse's path, with noise: as often its first ones as a random choice."""
    degree = len(form.F)
    # Where poles are slow beside the rate, neighbouring points hardly differ.
    stride = max(1, int(form.rate * rng.random() ** 2))
    step = np.linalg.matrix_power(np.eye(degree) + form.F / form.rate, stride)
    path = [form.G]
    while len(path) < PATH_STEPS_PER_EDGE * order:
        point = step @ path[-1]
        path.append(point / (np.linalg.norm(point) or 1))
    points = np.hstack(path)

    later = rng.choice(np.arange(1, points.shape[1]), order - 1, replace=False)
    takes_first_ones = rng.random() < 0.5
    chosen = np.arange(order) if takes_first_ones else np.r_[0, np.sort(later)]
    noise = rng.normal(size=(degree, order)) * rng.choice(EDGE_NOISES)
    return np.asarray(points[:, chosen] + noise)


def descend(fit: ConeFit, steps: int, damping: float) -> tuple[ConeFit, int]:
    """The fit after it converges, stalls or uses up `steps`, and the number of steps taken."""
    costs: list[float] = []
    while len(costs) < steps and fit.cost > SOLVED_COST:
        if len(costs) > STEPS_BEFORE_STALL and fit.cost > STALL_RATIO * costs[-STALL_WINDOW]:
            break
        costs.append(fit.cost)
        better, damping = _step(fit, damping)
        if better is None:
            break
        fit = _with_unit_edges(better)
    return fit, len(costs)


def _step(fit: ConeFit, damping: float) -> tuple[ConeFit | None, float]:
    """A fit of lower cost, if some damping gives one, and the damping for the next step.

    With the Jacobian J and the unknowns' mobilities W, the step is W J' y, where (J W J' + damping I) y = -residual.
    There are fewer equations than unknowns, so this is the smaller system.
    """
    by_edges = _slopes_by_edges(fit)
    basis = _entry_basis(fit)
    # An entry near its floor moves slowly, unless the residual pulls it up.
    is_rising = basis.T @ fit.residual >= 0
    room = fit.M - fit.floor + np.where(is_rising, np.sqrt(fit.cost), 0)
    mobility = np.where(fit.free, np.minimum(room, 1), 0)

    # J W J'. A column of M moves only the same column of the residual, so its terms fall in one block.
    rows, columns = fit.residual.shape
    normal = by_edges @ by_edges.T
    blocks = normal.reshape(rows, columns, rows, columns)
    blocks[:, range(columns), :, range(columns)] += (basis * mobility.T[:, None, :]) @ basis.T

    for _ in range(TRIES_PER_STEP):
        _, pull, failed = lapack.dposv(normal + damping * np.eye(len(normal)), -fit.residual.ravel())
        if not failed:
            P = fit.P + (pull @ by_edges).reshape(fit.P.shape)
            M = fit.M - mobility * (basis.T @ pull.reshape(rows, columns))
            trial = ConeFit(fit.form, P, np.maximum(M, fit.floor), fit.floor, fit.free)
            if trial.cost < fit.cost:
                return trial, max(damping / DAMPING_FALL, MANY_ROUNDINGS)
        damping *= DAMPING_RISE
    return None, damping


def _slopes_by_edges(fit: ConeFit) -> Floats:
    """[entry of the residual][entry of P]: a change dP adds [F; H] dP [I 0] - [I; 0] dP [A B] to the residual."""
    degree, order = fit.P.shape
    rows, columns = fit.residual.shape
    left = np.concatenate([fit.form.F, OUTPUT_WEIGHT * fit.form.H])
    slopes = left[:, None, :, None] * np.eye(columns, order)[:, None, :]
    slopes[range(degree), :, range(degree)] -= fit.M[:order].T
    return slopes.reshape(rows * columns, -1)


def _entry_basis(fit: ConeFit) -> Floats:
    """[[P, 0], [0, I]]: a change dM takes this times dM from the residual."""
    degree, order = fit.P.shape
    outputs = len(fit.form.H)
    basis = np.zeros((degree + outputs, order + outputs))
    basis[:degree, :order] = fit.P
    basis[degree:, order:] = np.eye(outputs)
    return basis


def _with_unit_edges(fit: ConeFit) -> ConeFit:
    """Short edges would make the residual small without making it right."""
    lengths = np.linalg.norm(fit.P, axis=0) + TIE  # an edge may have shrunk to nothing
    scales = np.ones(fit.M.shape)
    scales[: fit.order] *= lengths[:, None]
    scales[:, : fit.order] /= lengths
    return replace(fit, P=fit.P / lengths, M=fit.M * scales)
