"""Round the coefficients one at a time, each time refitting the rest to make up for it.

A realization has more entries than its transfer function has degrees of freedom, so some can become one or two digits
at no cost in accuracy, and the errors of the others can be made to cancel. This is a beam search over such choices.
It works on samples of the frequency response and promises nothing: whatever it proposes is measured afterwards.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Complexes, Floats
from . import digits
from .digits import Arithmetic
from .plan import Measure, Plan, is_power_of_two
from .rounding import COEFFICIENT_SHARE, term_error
from .target import Target

MAX_ORDER = 64
MAX_BEAM = 48
REFITS = 6
LARGE_MOVES = 6
# Damps steps along directions that the response does not see. A whole relative step counts as this much of the budget.
DAMPING = 0.01


@dataclass(frozen=True)
class _Local:
    """The first-order picture around each member of a batch of coefficient vectors."""

    residual: Floats  # [member][sample], in parts of the budget
    slopes: Floats  # [member][sample][coefficient]
    leverage: Floats  # [member][coefficient]
    valid: Array  # [member]: stable, and no sign has changed that must not


def round_jointly(plan: Plan, measured: Measure, target: Target, arithmetic: Arithmetic, work: float) -> list[Plan]:
    """The best finishers, cheapest first. `work` is roughly in seconds, but counts operations."""
    if not 0 < plan.order <= MAX_ORDER or target.horizon is not None or not target.system.poles.any():
        return []
    search = _Search(plan, measured, target, arithmetic)
    width = min(MAX_BEAM, round(work / search.work_for_each_member()))
    with np.errstate(all="ignore"):
        return [plan.with_values(values) for values in search.run(width)] if width else []


def _frequencies(poles: Complexes) -> Complexes:
    """Points on the unit circle from z = 1 on, spaced by their distance to the nearest pole."""
    angles = [0.0]
    while angles[-1] < np.pi:
        nearest = abs(np.exp(1j * angles[-1]) - poles).min()
        angles.append(angles[-1] + min(0.8 * nearest + 1e-9, np.pi / (len(poles) + 2)))
    return np.exp(1j * np.minimum(angles, np.pi))


class _Search:
    def __init__(self, plan: Plan, measured: Measure, target: Target, arithmetic: Arithmetic) -> None:
        self._plan, self._target, self._arithmetic = plan, target, arithmetic
        self._points = _frequencies(np.linalg.eigvals(plan.matrices()[0].toarray()).astype(complex))
        delay = self._points[:, None, None] ** -(plan.lead + target.system.advance)
        wanted = target.system.response(self._points) * delay / target.lsb
        self._wanted = np.concatenate([wanted, -wanted], axis=2) if target.split else wanted
        # About two samples fall on each resonance, and half the input's spread is what a centred error sees.
        self._weights = target.highs / 2 / target.budget / np.sqrt(2)
        self._full_scale = float((abs(self._wanted) @ self._weights).max())
        self._term_error, terms = term_error(plan, measured, target, arithmetic)
        # At this price, the last cell saved on coefficients costs one cell in wider words.
        self._price = terms / np.log(2) / (1 - COEFFICIENT_SHARE) / (2 * COEFFICIENT_SHARE)
        self._may_flip = (plan.rows >= plan.order) & target.signed
        on_diagonal = (plan.rows == plan.columns) & (plan.rows < plan.order)
        self._scales = np.where(on_diagonal, np.minimum(plan.values, 1 - plan.values), abs(plan.values))
        self._free = np.flatnonzero(~is_power_of_two(plan.values)).tolist()

    def work_for_each_member(self) -> float:
        n, free, samples = self._plan.order, len(self._free), 2 * self._wanted.size
        one_look = (
            len(self._points) * (0.6 + n * n / 16) + samples * len(self._plan.values) / 100 + samples * free**2 / 6000
        )
        spare = max(free - 2 * len(self._target.system.poles) * max(self._wanted.shape[1:]) - 1, 0) + 2
        return float(1e-6 * (one_look + 25) * (2 * free + spare * LARGE_MOVES * REFITS / 2))

    def run(self, width: int) -> Floats:
        beam = self._plan.values[None]
        while self._free and len(beam):
            local = self._look(beam)
            self._free.append(self._free.pop(self._loosest(local)))
            beam = self._fix_last(beam, local, width)
        return beam

    def _look(self, batch: Floats) -> _Local:
        plan, n = self._plan, self._plan.order
        whole = np.zeros((len(batch), 1, *plan.shape))
        whole[:, 0, plan.rows, plan.columns] = batch
        # The offset keeps a pole that lands exactly on z = 1 from raising; it then shows as invalid.
        inverse = np.linalg.inv((self._points[:, None, None] + 1e-300j) * np.eye(n) - whole[..., :n, :n])
        outputs, rails = self._wanted.shape[1:]
        sources = np.concatenate(
            [inverse @ whole[..., :n, n:], np.broadcast_to(np.eye(rails), (*inverse.shape[:2], rails, rails))], 2
        )
        gains = np.concatenate(
            [whole[..., n:, :n] @ inverse, np.broadcast_to(np.eye(outputs), (*inverse.shape[:2], outputs, outputs))], 3
        )
        error = ((whole[..., n:, :] @ sources - self._wanted) * self._weights).reshape(len(batch), -1)
        slopes = gains[:, :, :, None, plan.rows] * (sources * self._weights).swapaxes(2, 3)[:, :, None, :, plan.columns]
        slopes = slopes.reshape(len(batch), -1, len(plan.values))
        leverage = abs(gains).max(axis=(1, 2))[:, plan.rows] * abs(sources[:, 0] @ self._target.highs)[:, plan.columns]
        valid = (
            (inverse[:, 0].real.sum(axis=2) > 0).all(axis=1) & (abs(error).max(axis=1) < 1e30) & self._signs_hold(batch)
        )
        residual, slopes = (np.concatenate([part.real, part.imag], axis=1) for part in (error, slopes))
        residual[~valid], slopes[~valid] = 0, 0
        return _Local(residual, slopes, np.maximum(np.nan_to_num(leverage), 1e-200), valid)

    def _signs_hold(self, batch: Floats) -> Array:
        return np.asarray(((batch >= 0) | self._may_flip).all(axis=-1))

    def _triangle(self, local: _Local, members: slice = slice(None)) -> Floats:
        """R of the damped least-squares problem in the free coefficients, with its right-hand side as a last column."""
        free = self._free
        top = np.concatenate(
            [local.slopes[members, :, free] * self._scales[free], -local.residual[members, :, None]], 2
        )
        damping = np.broadcast_to(DAMPING * np.eye(len(free), len(free) + 1), (len(top), len(free), len(free) + 1))
        return np.asarray(np.linalg.qr(np.concatenate([top, damping], axis=1), mode="r"))[:, : len(free)]

    def _loosest(self, local: _Local) -> int:
        """The free coefficient that the others can best make up for."""
        spread = np.linalg.norm(np.linalg.inv(self._triangle(local, slice(1))[0, :, :-1]), axis=1)
        return int(np.argmax(spread * (self._scales * local.leverage[0])[self._free]))

    def _fix_last(self, beam: Floats, local: _Local, width: int) -> Floats:
        """Give the last free coefficient each of its roundings, refit the others, and keep the best `width`."""
        triangle, last = self._triangle(local), self._free[-1]
        # Two steps: to the best fit, and along the line on which the fit stays best while the last one moves.
        sides = np.stack([triangle[:, :, -1], np.zeros(triangle.shape[:2])], axis=2)
        sides[:, -1, 1] = triangle[:, -1, -2] / self._scales[last]
        steps = np.zeros((*beam.shape, 2))
        steps[:, self._free] = np.linalg.solve(triangle[:, :, :-1], sides) * self._scales[self._free, None]
        self._free.pop()
        centres = beam + steps[..., 0]
        choices, costs = digits.roundings(
            centres[:, last], self._term_error / local.leverage[:, last] / 2, self._arithmetic
        )
        moves = choices - centres[:, last, None]
        children = centres[:, None] + moves[..., None] * steps[:, None, :, 1]
        children[..., last] = choices
        effects = local.slopes @ steps
        misfit = np.linalg.norm(
            (local.residual + effects[..., 0])[:, None] + moves[..., None] * effects[:, None, :, 1], axis=2
        )
        # The first-order picture holds while the square of a step's effect is far below the budget.
        effect = (abs(children - beam[:, None]) * local.leverage[:, None]).sum(axis=2) / 2 / self._target.budget
        small = (effect**2 < 0.03 * self._full_scale) & self._signs_hold(children)
        guess = np.where(_efficient(costs), costs + self._penalty(misfit), np.inf)
        guess[~small & (guess >= np.where(small, guess, np.inf).min(axis=1, keepdims=True))] = np.inf
        guess[~small & (np.where(small, np.inf, guess).argsort(axis=1).argsort(axis=1) >= LARGE_MOVES)] = np.inf

        sure, unsure = (np.nonzero(kind & np.isfinite(guess)) for kind in (small, ~small))
        batch, scores = children[sure], self._score(children[sure], local.leverage[sure[0]], misfit[sure])
        if len(unsure[0]):
            refitted, refitted_scores = self._refit(children[unsure])
            batch, scores = np.vstack([batch, refitted]), np.r_[scores, refitted_scores]
        # Mirror images of one choice score alike, and would crowd out the others.
        _, best = np.unique(scores.round(3), return_index=True)
        return np.asarray(batch[best[np.isfinite(scores[best])][:width]])

    def _refit(self, batch: Floats) -> tuple[Floats, Floats]:
        scores, active = np.full(len(batch), np.inf), np.arange(len(batch))
        before = np.full(len(batch), np.inf)
        for remaining in reversed(range(REFITS)):
            local = self._look(batch[active])
            misfit = np.linalg.norm(local.residual, axis=1)
            scores[active] = np.where(local.valid, self._score(batch[active], local.leverage, misfit), np.inf)
            going = local.valid & (misfit > 0.02) & (misfit < 0.8 * before[active])
            before[active] = misfit
            if not (remaining and self._free and going.any()):
                break
            triangle, active = self._triangle(local)[going], active[going]
            step = np.linalg.solve(triangle[:, :, :-1], triangle[:, :, -1:])[..., 0]
            batch[np.ix_(active, self._free)] += step * self._scales[self._free]
        return batch, scores

    def _score(self, batch: Floats, leverage: Floats, misfit: Floats) -> Floats:
        units = self._term_error / leverage
        costs = digits.cost(batch, units, self._arithmetic)
        costs[:, self._free] = digits.typical_cost(batch[:, self._free], units[:, self._free], self._arithmetic)
        return np.asarray(costs.sum(axis=1) + self._penalty(misfit))

    def _penalty(self, misfit: Floats) -> Floats:
        return np.asarray(self._price * misfit**2 * (1 + (2 * misfit) ** 2))


def _efficient(costs: Floats) -> Array:
    """Which roundings are cheaper than every nearer one on their side. Each half of the last axis runs outward."""
    sides = costs.reshape(len(costs), 2, -1)
    cheapest_nearer = np.minimum.accumulate(sides, axis=2)
    return np.concatenate([np.ones((len(costs), 2, 1), bool), sides[..., 1:] < cheapest_nearer[..., :-1]], 2).reshape(
        costs.shape
    )
