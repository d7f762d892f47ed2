"""Round the coefficients one at a time, each time refitting the rest to make up for it.

A realization has more entries than its transfer function has degrees of freedom, so some can become one or two digits
at no cost in accuracy, and the errors of the others can be made to cancel. This is a beam search over such choices.
It works on samples of the frequency response and promises nothing: whatever it proposes is measured afterwards.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from posreal.base.arrays import Array, Floats
from posreal.datapath.specification import Specification

from . import digits
from .digits import Arithmetic
from .plan import Measure, Plan, is_power_of_two
from .rounding import COEFFICIENT_SHARE, term_error
from .sensitivity import Fit, Local

MAX_ORDER = 128
MAX_BEAM = 64
REFITS = 6
LARGE_MOVES = 6
# Damps steps along directions that the response does not see. A whole relative step counts as this much of the budget.
DAMPING = 0.01


def round_jointly(
    plan: Plan, measured: Measure, spec: Specification, arithmetic: Arithmetic, work: float
) -> list[Plan]:
    """The best finishers, cheapest first. `work` is roughly in seconds, but counts operations."""
    if not 0 < plan.order <= MAX_ORDER or spec.horizon is not None or not spec.system.poles.any():
        return []
    with np.errstate(all="ignore"):
        return [plan.with_values(values) for values in _Search(plan, measured, spec, arithmetic, work).run()]


class _Search:
    def __init__(self, plan: Plan, measured: Measure, spec: Specification, arithmetic: Arithmetic, work: float) -> None:
        self._plan, self._arithmetic, self._work = plan, arithmetic, work
        self._fit = Fit(plan, spec)
        # The first-order picture holds while the square of a step's effect, over full scale, is far below the budget.
        self._small_effect = 2 * spec.budget * np.sqrt(0.03 * self._fit.full_scale)
        self._term_error, terms = term_error(plan, measured, spec, arithmetic)
        # At this price, the last cell saved on coefficients costs one cell in wider words.
        self._price = terms / np.log(2) / (1 - COEFFICIENT_SHARE) / (2 * COEFFICIENT_SHARE)
        self._may_flip = (plan.rows >= plan.order) & spec.signed
        on_diagonal = (plan.rows == plan.columns) & (plan.rows < plan.order)
        self._ceilings = np.where(on_diagonal, 1, np.inf)
        self._scales = np.where(on_diagonal, np.minimum(plan.values, 1 - plan.values), abs(plan.values))
        self._free = np.flatnonzero(~is_power_of_two(plan.values)).tolist()

    def run(self) -> Floats:
        """The beam is as wide as the work that is left allows, judging by what the last step took."""
        beam, width = self._plan.values[None], 2
        if self._least_work() > self._work:
            return beam[:0]
        while self._free and len(beam):
            before, members = self._work, len(beam)
            local = self._look(beam)
            loosest = self._loosest(local)
            order = [*range(loosest), *range(loosest + 1, len(self._free)), loosest]
            self._free = [self._free[k] for k in order]
            beam = self._fix_last(beam, replace(local, slopes=local.slopes[..., order]), width)
            affordable = members * self._work / (before - self._work) / max(len(self._free), 1)
            width = int(np.clip(1.5 * affordable, 1, MAX_BEAM))
        return beam

    def _least_work(self) -> float:
        """To finish with one member and no large moves."""
        return 1.5 * len(self._free) * self._fit.work(1, 2 * len(self._free) // 3)

    def _look(self, batch: Floats) -> Local:
        self._work -= 1.5 * self._fit.work(len(batch), len(self._free))
        return self._fit.look(batch, self._free)

    def _allowed(self, batch: Floats) -> Array:
        return np.asarray((((batch >= 0) | self._may_flip) & (batch < self._ceilings)).all(axis=-1))

    def _triangle(self, local: Local, members: Array | slice = slice(None)) -> Floats:
        """R of the damped least-squares problem in the free coefficients, with its right-hand side as a last column."""
        free = len(self._free)
        top = np.concatenate([local.slopes[members] * self._scales[self._free], -local.residual[members, :, None]], 2)
        damping = np.broadcast_to(DAMPING * np.eye(free, free + 1), (len(top), free, free + 1))
        return _triangular(np.concatenate([top, damping], axis=1))

    def _loosest(self, local: Local) -> int:
        """The free coefficient that the others can best make up for."""
        spread = np.linalg.norm(np.linalg.inv(self._triangle(local, slice(1))[0, :, :-1]), axis=1)
        return int(np.argmax(spread * (self._scales * local.leverage[0])[self._free]))

    def _fix_last(self, beam: Floats, local: Local, width: int) -> Floats:
        """Give the last free coefficient each of its roundings, refit the others, and keep the best `width`."""
        loose = self._triangle(local)
        # A second fit is held to small steps, so that some choices are sure even when a free fit would roam.
        brake = (0.3 * local.leverage * self._scales / self._small_effect)[:, self._free, None]
        tight = _triangular(np.concatenate([loose, brake * np.eye(*loose.shape[1:])], axis=1))
        families = [self._children(beam, local, triangle) for triangle in (loose, tight)]
        children, misfit, guess = (np.concatenate(both, axis=1) for both in zip(*families, strict=True))
        self._free.pop()
        effect = (abs(children - beam[:, None]) * local.leverage[:, None]).sum(axis=2)
        small = (effect < self._small_effect) & self._allowed(children)
        sure = np.nonzero(small & np.isfinite(guess))
        batch, scores = children[sure], self._score(children[sure], local.leverage[sure[0]], misfit[sure])

        # A large move must promise to beat every small one before it is worth refitting.
        promise = np.where(~small & (guess < np.where(small, guess, np.inf).min(axis=1, keepdims=True)), guess, np.inf)
        promise[:, families[0][1].shape[1] :] = np.inf
        unsure = np.isfinite(promise) & (promise.argsort(axis=1).argsort(axis=1) < LARGE_MOVES)
        if unsure.any() and (self._work > self._least_work() or not len(batch)):
            refitted, refitted_scores = self._refit(children[unsure])
            batch, scores = np.vstack([batch, refitted]), np.r_[scores, refitted_scores]
        # Mirror images of one choice score alike, and would crowd out the others.
        _, best = np.unique(scores.round(1), return_index=True)
        return np.asarray(batch[best[np.isfinite(scores[best])][:width]])

    def _children(self, beam: Floats, local: Local, triangle: Floats) -> tuple[Floats, Floats, Floats]:
        """To first order, by [member][rounding]: the coefficients, their misfit, and the price of both."""
        last = self._free[-1]
        # Two steps: to the best fit, and along the line on which the fit stays best while the last one moves.
        sides = np.stack([triangle[:, :, -1], np.zeros(triangle.shape[:2])], axis=2)
        sides[:, -1, 1] = triangle[:, -1, -2] / self._scales[last]
        steps = np.zeros((*beam.shape, 2))
        steps[:, self._free] = np.linalg.solve(triangle[:, :, :-1], sides) * self._scales[self._free, None]
        effects, centres = local.slopes @ steps[:, self._free], beam + steps[..., 0]
        units = self._term_error / local.leverage[:, last] / 2
        choices, costs = digits.roundings(centres[:, last], units, self._arithmetic)
        moves = (choices - centres[:, last, None])[..., None]
        children = centres[:, None] + moves * steps[:, None, :, 1]
        children[..., last] = choices
        misfit = np.linalg.norm((local.residual + effects[..., 0])[:, None] + moves * effects[:, None, :, 1], axis=2)
        return children, misfit, np.where(_efficient(costs), costs + self._penalty(misfit), np.inf)

    def _refit(self, batch: Floats) -> tuple[Floats, Floats]:
        scores, active = np.full(len(batch), np.inf), np.arange(len(batch))
        before = np.full(len(batch), np.inf)
        for remaining in reversed(range(REFITS)):
            local = self._look(batch[active])
            misfit = np.linalg.norm(local.residual, axis=1)
            valid = local.stable & self._allowed(batch[active])
            scores[active] = np.where(valid, self._score(batch[active], local.leverage, misfit), np.inf)
            going = valid & (misfit > 0.02) & (misfit < 0.8 * before[active])
            before[active] = misfit
            if not (remaining and self._free and going.any()):
                break
            triangle, active = self._triangle(local, going), active[going]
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


def _triangular(problem: Floats) -> Floats:
    return np.asarray(np.linalg.qr(problem, mode="r"))[:, : problem.shape[2] - 1]


def _efficient(costs: Floats) -> Array:
    """Which roundings are cheaper than every nearer one on their side. Each half of the last axis runs outward."""
    sides = costs.reshape(len(costs), 2, -1)
    cheapest_nearer = np.minimum.accumulate(sides, axis=2)
    return np.concatenate([np.ones((len(costs), 2, 1), bool), sides[..., 1:] < cheapest_nearer[..., :-1]], 2).reshape(
        costs.shape
    )
