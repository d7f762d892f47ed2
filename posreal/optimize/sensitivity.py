"""How far many variants of a plan are from the filter, and how each coefficient moves them, at sampled frequencies.

A batch is an array [member][coefficient], in which each member gives values to all the entries of the plan.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from posreal.base.arrays import Array, Complexes, Floats
from posreal.datapath.specification import Specification
from posreal.systems.transfer.poles import LEAST_GAP

from .plan import LEAST_GAIN, Plan
from .resolvent import EliminationPattern, Resolvent

# The step from one frequency to the next, as a part of the distance to the nearest pole.
STEP_TO_DISTANCE = 0.8
# Added to each step, in radians, so that the frequencies get past a pole on the unit circle.
LEAST_STEP = 1e-9
# Beside a slow pole it is smaller: this part of that pole's distance from the circle.
LEAST_STEP_TO_GAP = 1e-2
# Errors at up to this many poles add up about as their squares do. With more, the worst case grows faster.
FEW_POLES = 4
# A member whose error is this many budgets has diverged, and would overflow the least-squares steps.
DIVERGED = 1e30

# A model of the time that one step of a fit takes, in microseconds. Counting, and not timing, keeps results repeatable.
MICROSECOND = 1e-6
TIME_PER_BATCH = 400
TIME_PER_MEMBER = 30
TIME_PER_OPERATION = 3
TIME_PER_OPERATION_AND_SAMPLE = 0.004
TIME_PER_SLOPE = 0.03
# Least squares take one more microsecond for each slope with every so many free coefficients.
COEFFICIENTS_PER_SLOPE_TIME = 3000


@dataclass(frozen=True)
class Linearization:
    """The first-order picture around each member of a batch."""

    residual: Floats  # [member][sample], in parts of the error budget
    slopes: Floats  # [member][sample][free coefficient]
    leverage: Floats  # [member][coefficient], as in `Measure`
    stable: Array  # [member]


class SampledResponse:
    """Compares the frequency responses of a plan's variants with the filter's.

    A sample is the real or the imaginary part of the response from one input rail to one output at one frequency.
    """

    def __init__(self, plan: Plan, spec: Specification) -> None:
        self._plan = plan
        self._highs = spec.highs
        self._is_signed = spec.signed_state
        A = plan.matrices()[0].toarray()
        self._pattern = EliminationPattern(A != 0)
        self._operations = self._pattern.operations
        self._bases = plan.bases()
        self._entries = np.flatnonzero(~plan.is_base)
        # Wires are in no loop, so they only add poles at 0.
        poles = 1 - np.linalg.eigvals(plan.decay().toarray()) if self._bases.any() else np.linalg.eigvals(A)
        poles = poles[np.argsort(abs(poles), kind="stable")[plan.wires().sum() :]] if plan.wires().any() else poles
        self._points = _points_on_circle(poles.astype(complex))
        if self._is_signed:
            self._points = _off_the_real_axis(self._points)

        # [entry][point]: one that reads a state as this sample leaves it gains a sample.
        self._gained: Complexes | None = None
        if plan.fixed_lags is not None:
            reads_updated = (plan.fixed_lags == 0) & (plan.columns < plan.order)
            self._gained = np.where(reads_updated[:, None], self._points, 1)

        # [point][output][rail], in output codes.
        self._wanted = _response(spec, self._points, plan.lead) / spec.lsb
        if spec.split:
            self._wanted = np.concatenate([self._wanted, -self._wanted], axis=2)
        self._samples = 2 * self._wanted.size

        # Half the input's spread is what a centred error sees, and about two samples fall on each resonance.
        crowding = max(1, len(spec.system.poles) / FEW_POLES) ** 0.5
        self._weights = spec.highs / 2 / spec.budget / np.sqrt(2) * crowding

    @property
    def full_scale(self) -> float:
        """The peak of the filter's own response, in parts of the error budget."""
        return float((abs(self._wanted) @ self._weights).max())

    def work(self, members: int, free: int) -> float:
        """Roughly the seconds that `linearize` and a least-squares step take."""
        solving = self._operations * self._samples * TIME_PER_OPERATION_AND_SAMPLE
        fitting = self._samples * free * (TIME_PER_SLOPE + free / COEFFICIENTS_PER_SLOPE_TIME)
        per_member = solving + fitting + TIME_PER_MEMBER
        overhead = TIME_PER_BATCH + TIME_PER_OPERATION * self._operations
        return MICROSECOND * (overhead + members * per_member)

    def linearize(self, batch: Floats, free: list[int]) -> Linearization:
        """With slopes for the `free` coefficients only."""
        plan = self._plan
        n = plan.order
        # [[A, B], [C, D]] less the bases, as [row][column][member][point]. One value may serve all the points.
        values = batch.T[..., None] if self._gained is None else batch.T[..., None] * self._gained[:, None]
        whole = np.zeros((*plan.shape, *values.shape[1:]), values.dtype)
        whole[plan.rows[self._entries], plan.columns[self._entries]] = values[self._entries]
        resolvent = Resolvent(self._pattern, whole[:n, :n], self._points, self._bases)
        # [column][rail][member][point]: what reaches each column from each rail.
        sources = _with_ports(resolvent.solve(whole[:n, n:]))
        # [row][output][member][point]: how each row moves each output.
        gains = _with_ports(resolvent.solve_transposed(whole[n:, :n].swapaxes(0, 1)))

        # The letters are for output, column, member, rail and point.
        response = np.einsum("ocmp,crmp->mpor", whole[n:], sources)
        error = ((response - self._wanted) * self._weights).reshape(len(batch), -1)

        stable = self._are_stable(whole[:n, :n, :, 0].real, resolvent) & (abs(error).max(axis=1) < DIVERGED)

        residual = _as_samples(error)
        slopes = _as_samples(self._slopes(sources, gains, free).reshape(*error.shape, len(free)))
        # The coefficients of a state that no longer reaches the output can run away unseen.
        stable &= np.isfinite(slopes).all(axis=(1, 2))
        residual[~stable] = 0
        slopes[~stable] = 0
        return Linearization(residual, slopes, self._leverage(sources, gains), stable)

    def _are_stable(self, A_less_bases: Floats, resolvent: Resolvent) -> Array:
        if not self._is_signed:
            # A nonnegative A is stable exactly when every pivot of I - A is positive, and the first point is z = 1.
            return np.asarray(np.all(resolvent.pivots[:, :, 0].real > 0, axis=0))
        changes = np.nan_to_num(A_less_bases.transpose(2, 0, 1)) + np.diag(self._bases - 1)
        # |1 + d| < 1, in a form that keeps the digits of a slow pole 1 + d.
        d = np.linalg.eigvals(changes.clip(-DIVERGED, DIVERGED))
        return np.asarray(np.all(2 * d.real + abs(d) ** 2 < 0, axis=1))

    def _slopes(self, sources: Complexes, gains: Complexes, free: list[int]) -> Complexes:
        """[member][point][output][rail][free coefficient]. An entry passes its column's signal on to its row."""
        onward = gains[self._plan.rows[free]]
        arriving = sources[self._plan.columns[free]] * self._weights[:, None, None]
        if self._gained is not None:
            arriving *= self._gained[free, None, None]
        slopes = onward[:, :, None] * arriving[:, None]
        return np.asarray(slopes.transpose(3, 4, 1, 2, 0))

    def _leverage(self, sources: Complexes, gains: Complexes) -> Floats:
        """[member][coefficient]. A nonnegative system's states peak under a constant input, at z = 1."""
        if self._is_signed:
            column_peaks = np.einsum("crm,r->cm", abs(sources).max(axis=3), self._highs)
        else:
            column_peaks = abs(np.einsum("crm,r->cm", sources[..., 0], self._highs))
        row_gains = abs(gains).max(axis=(1, 3))
        leverage = (row_gains[self._plan.rows] * column_peaks[self._plan.columns]).T
        return np.asarray(np.maximum(np.nan_to_num(leverage), LEAST_GAIN))


def _response(spec: Specification, points: Complexes, lead: int) -> Complexes:
    """[point][output][input] of the filter, delayed by its advance and by `lead`, and lifted.

    With w for the P roots of z, the response from sample j of a step to sample i is the mean of H(w) w^(i - j).
    """
    lift = spec.lift
    late = lead + spec.system.advance
    if lift.width == 1:
        return spec.system.response(points) * points[:, None, None] ** -late
    turns = np.fft.fftfreq(lift.width)
    roots = np.exp(1j * (np.angle(points)[:, None] / lift.width + 2 * np.pi * turns))
    at_roots = spec.system.response(roots.ravel()).reshape(*roots.shape, *spec.system.shape)
    gaps = np.array(lift.kept)[:, None] - np.arange(lift.width) - late
    # The letters are for point, root, output, lane, and the two samples.
    entries = np.einsum("prol,prij->piojl", at_roots, roots[..., None, None] ** gaps) / lift.width
    return np.asarray(entries.reshape(len(points), spec.outputs, -1))


def _with_ports(states: list[Complexes]) -> Complexes:
    """Extend [state][port][member][point] to the ports themselves, each of which sees only itself."""
    ports = len(states[0])
    identity = np.broadcast_to(np.eye(ports)[:, :, None, None], (ports, *states[0].shape))
    return np.concatenate([states, identity])


def _as_samples(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag], axis=1)


def _off_the_real_axis(points: Complexes) -> Complexes:
    """A signed state may keep exactly all of itself, or of its negative, and a pivot would then vanish at 1 or -1."""
    angles = abs(np.angle(points))
    angles[0] = angles[1] / 2
    angles[-1] = (angles[-2] + np.pi) / 2
    return np.asarray(np.exp(1j * angles))


def _points_on_circle(poles: Complexes) -> Complexes:
    """Points on the unit circle from z = 1 to z = -1, spaced by their distance to the nearest pole."""
    greatest_step = np.pi / (len(poles) + 2)
    least_step = min(LEAST_STEP, max(1 - abs(poles).max(), LEAST_GAP) * LEAST_STEP_TO_GAP)
    angles = [0.0]
    while angles[-1] < np.pi:
        distance = abs(np.exp(1j * angles[-1]) - poles).min()
        step = min(STEP_TO_DISTANCE * distance + least_step, greatest_step)
        angles.append(angles[-1] + step)
    return np.exp(1j * np.minimum(angles, np.pi))
