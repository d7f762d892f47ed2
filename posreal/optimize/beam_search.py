"""Round the coefficients one at a time, each time refitting the rest to make up for it.

A realization has more entries than its transfer function has degrees of freedom, so some can become one or two digits
at no cost in accuracy, and the errors of the others can be made to cancel. This is a beam search over such choices.
It works on samples of the frequency response and promises nothing: whatever it proposes is measured afterwards.

The beam is an array [member][coefficient]. A coefficient is free until it is rounded, in all members at once.
A member's misfit is the norm of its residual, in parts of the error budget. Its score is in adder bits.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from posreal.base.arrays import Array, Floats
from posreal.datapath.request import Arithmetic
from posreal.datapath.specification import Specification

from . import digits
from .measure import Measure
from .plan import Plan
from .rounding import COEFFICIENT_SHARE, term_error
from .scaling import is_power_of_two
from .sensitivity import Linearization, SampledResponse

MAX_ORDER = 128
FIRST_WIDTH = 2
MAX_WIDTH = 64
# Steps get cheaper as coefficients are rounded, so the beam may be this much wider than the last step suggests.
WIDTH_OPTIMISM = 1.5
# The work of a whole step, as a multiple of that of its linearization and one least-squares fit.
STEP_OVERHEAD = 1.5
# Scores that agree to this many decimals are taken for mirror images of one choice, which would crowd out the others.
SCORE_DECIMALS = 1

# Damps steps along directions that the response does not see. A whole relative step counts as this much of the budget.
DAMPING = 0.01
# A move is small if what the first-order picture misses, the square of its effect over full scale, is at most this
# part of the budget.
SECOND_ORDER_SHARE = 0.03
# In a braked fit, moving a coefficient as far as a small move allows counts as this much of the budget.
BRAKE = 0.3

# The most moves that are not small to be refitted for each member, and the most linearizations that this may take.
LARGE_MOVES = 6
REFITS = 6
# Refitting ends at this misfit, or when a step leaves more than that part of the misfit before it.
GOOD_MISFIT = 0.02
SLOW_PROGRESS = 0.8


def round_jointly(
    plan: Plan, measured: Measure, spec: Specification, arithmetic: Arithmetic, work: float
) -> list[Plan]:
    """The best finishers, cheapest first. `work` is roughly in seconds, but counts operations."""
    if not 0 < plan.order <= MAX_ORDER:
        return []
    # With a horizon there may be no frequency response to fit. Without feedback, no tap can make up for another.
    if spec.horizon is not None or not spec.system.poles.any():
        return []
    with np.errstate(all="ignore"):
        finishers = _BeamSearch(plan, measured, spec, arithmetic, work).run()
        return [plan.with_values(values) for values in finishers]


class _Children(NamedTuple):
    """What each rounding of one coefficient makes of each member, to first order."""

    values: Floats  # [member][rounding][coefficient]
    misfit: Floats  # [member][rounding]
    price: Floats  # [member][rounding]: of the rounded coefficient and the misfit; infinite if a nearer one is as cheap

    def beside(self, other: _Children) -> _Children:
        return _Children(
            np.concatenate([self.values, other.values], axis=1),
            np.concatenate([self.misfit, other.misfit], axis=1),
            np.concatenate([self.price, other.price], axis=1),
        )


class _BeamSearch:
    def __init__(self, plan: Plan, measured: Measure, spec: Specification, arithmetic: Arithmetic, work: float) -> None:
        self._plan = plan
        self._arithmetic = arithmetic
        self._work_left = work
        self._response = SampledResponse(plan, spec)
        self._small_effect = 2 * spec.budget * np.sqrt(SECOND_ORDER_SHARE * self._response.full_scale)
        self._term_error, terms = term_error(plan, measured, spec, arithmetic)
        # At this price, the last logic cell saved on coefficients costs one logic cell in wider words.
        self._misfit_price = terms / np.log(2) / (1 - COEFFICIENT_SHARE) / (2 * COEFFICIENT_SHARE)

        # The limits on the diagonal are those of a base and its rest together.
        on_diagonal = plan.is_on_diagonal
        bases = np.zeros(len(plan.values))
        is_kept = on_diagonal & ~plan.is_base
        bases[is_kept] = plan.bases()[plan.rows[is_kept]]
        self._may_be_negative = ((plan.rows >= plan.order) & spec.signed) | (bases == 1)
        self._ceilings = np.where(is_kept, 1 - bases, np.inf)
        # Steps are measured against each coefficient's distance from its nearest limit.
        room = np.minimum(bases + plan.values, 1 - bases - plan.values)
        self._scales = np.where(on_diagonal, room, abs(plan.values))
        if spec.signed_state:
            self._may_be_negative[:] = True
            self._ceilings[:] = np.inf
            from_whole = abs(plan.values - plan.values.round())
            self._scales = np.where(on_diagonal & (from_whole > 0), from_whole, abs(plan.values))
        self._free = np.flatnonzero(~is_power_of_two(plan.values) & ~plan.is_base).tolist()

    def run(self) -> Floats:
        """The last beam, best first. It is empty if the work does not suffice, or if no member survives."""
        beam = self._plan.values[None]
        if self._least_work() > self._work_left:
            return beam[:0]
        width = FIRST_WIDTH
        while self._free and len(beam):
            members = len(beam)
            work_before = self._work_left
            linearized = self._put_loosest_last(self._linearize(beam))
            beam = self._round_last(beam, linearized, width)
            width = self._affordable_width(members, work_before - self._work_left)
        return beam

    def _least_work(self) -> float:
        """To finish with one member and no large moves."""
        steps = len(self._free)
        # Early steps cost far more than late ones, so the mean is that of a step with two thirds still free.
        return STEP_OVERHEAD * steps * self._response.work(1, 2 * steps // 3)

    def _affordable_width(self, members: int, work_of_step: float) -> int:
        """As wide as the work that is left allows, judging by what the last step took."""
        steps_left = max(len(self._free), 1)
        affordable = members * self._work_left / work_of_step / steps_left
        return int(np.clip(WIDTH_OPTIMISM * affordable, 1, MAX_WIDTH))

    def _linearize(self, batch: Floats) -> Linearization:
        self._work_left -= STEP_OVERHEAD * self._response.work(len(batch), len(self._free))
        return self._response.linearize(batch, self._free)

    def _put_loosest_last(self, linearized: Linearization) -> Linearization:
        """Reorder the free coefficients, so that the last is the one that the others can best make up for."""
        best_member = self._least_squares(linearized, slice(1))[0]
        spread = np.linalg.norm(np.linalg.inv(best_member[:, :-1]), axis=1)
        effect = (self._scales * linearized.leverage[0])[self._free]
        loosest = int(np.argmax(spread * effect))

        order = [*range(loosest), *range(loosest + 1, len(self._free)), loosest]
        self._free = [self._free[k] for k in order]
        return replace(linearized, slopes=linearized.slopes[..., order])

    def _round_last(self, beam: Floats, linearized: Linearization, width: int) -> Floats:
        """Give the last free coefficient each of its roundings, refit the others, and keep the best `width`."""
        problem = self._least_squares(linearized)
        unbraked = self._children(beam, linearized, problem)
        # A second fit is held to small steps, so that some choices are sure even when a free fit would roam.
        braked = self._children(beam, linearized, self._with_brake(problem, linearized))
        children = unbraked.beside(braked)
        self._free.pop()

        # The first-order picture can be trusted for a small move.
        effect = (abs(children.values - beam[:, None]) * linearized.leverage[:, None]).sum(axis=2)
        is_small = (effect < self._small_effect) & self._allowed(children.values)
        parents, roundings = np.nonzero(is_small & np.isfinite(children.price))
        batch = children.values[parents, roundings]
        scores = self._score(batch, linearized.leverage[parents], children.misfit[parents, roundings])

        is_promising = _promising_large_moves(children.price, is_small, unbraked.price.shape[1])
        may_refit = self._work_left > self._least_work() or len(batch) == 0
        if is_promising.any() and may_refit:
            refitted, refitted_scores = self._refit(children.values[is_promising])
            batch = np.vstack([batch, refitted])
            scores = np.r_[scores, refitted_scores]

        _, best_first = np.unique(scores.round(SCORE_DECIMALS), return_index=True)
        survivors = best_first[np.isfinite(scores[best_first])]
        return np.asarray(batch[survivors[:width]])

    def _least_squares(self, linearized: Linearization, members: Array | slice = slice(None)) -> Floats:
        """For each member, [R | c], where R is triangular and R s = c gives the best damped step s, in `_scales`."""
        free = len(self._free)
        slopes = linearized.slopes[members] * self._scales[self._free]
        equations = np.concatenate([slopes, -linearized.residual[members, :, None]], axis=2)
        damping = np.broadcast_to(DAMPING * np.eye(free, free + 1), (len(equations), free, free + 1))
        return _triangular(np.concatenate([equations, damping], axis=1))

    def _with_brake(self, problem: Floats, linearized: Linearization) -> Floats:
        """The same least-squares problem, with a penalty on each coefficient's effect."""
        weights = BRAKE * linearized.leverage * self._scales / self._small_effect
        brake = weights[:, self._free, None] * np.eye(*problem.shape[1:])
        return _triangular(np.concatenate([problem, brake], axis=1))

    def _children(self, beam: Floats, linearized: Linearization, problem: Floats) -> _Children:
        last = self._free[-1]
        triangle = problem[:, :, :-1]
        # Solve for two steps: to the best fit, and along the line on which the fit stays best as the last moves by 1.
        sides = np.zeros((*triangle.shape[:2], 2))
        sides[:, :, 0] = problem[:, :, -1]
        sides[:, -1, 1] = triangle[:, -1, -1] / self._scales[last]
        steps = np.zeros((*beam.shape, 2))
        steps[:, self._free] = np.linalg.solve(triangle, sides) * self._scales[self._free, None]
        effects = linearized.slopes @ steps[:, self._free]
        best_fit = beam + steps[..., 0]
        best_residual = linearized.residual + effects[..., 0]

        # Slide along that line to each rounding.
        units = self._term_error / linearized.leverage[:, last] / 2
        choices, costs = digits.roundings(best_fit[:, last], units, self._arithmetic)
        moves = (choices - best_fit[:, last, None])[..., None]
        values = best_fit[:, None] + moves * steps[:, None, :, 1]
        values[..., last] = choices
        misfit = np.linalg.norm(best_residual[:, None] + moves * effects[:, None, :, 1], axis=2)
        price = np.where(_cheaper_than_all_nearer(costs), costs + self._penalty(misfit), np.inf)
        return _Children(values, misfit, price)

    def _refit(self, batch: Floats) -> tuple[Floats, Floats]:
        """Gauss-Newton steps on the free coefficients. Returns the members as they end, and their scores."""
        scores = np.full(len(batch), np.inf)
        last_misfit = np.full(len(batch), np.inf)
        active = np.arange(len(batch))
        for steps_left in reversed(range(REFITS)):
            members = batch[active]
            linearized = self._linearize(members)
            misfit = np.linalg.norm(linearized.residual, axis=1)
            is_valid = linearized.stable & self._allowed(members)
            scores[active] = np.where(is_valid, self._score(members, linearized.leverage, misfit), np.inf)

            is_improving = misfit < SLOW_PROGRESS * last_misfit[active]
            goes_on = is_valid & is_improving & (misfit > GOOD_MISFIT)
            last_misfit[active] = misfit
            can_step = steps_left > 0 and len(self._free) > 0
            if not (can_step and goes_on.any()):
                break

            problem = self._least_squares(linearized, goes_on)
            step = np.linalg.solve(problem[:, :, :-1], problem[:, :, -1:])[..., 0]
            active = active[goes_on]
            batch[np.ix_(active, self._free)] += step * self._scales[self._free]
        return batch, scores

    def _allowed(self, batch: Floats) -> Array:
        """Which members are still nonnegative realizations with a diagonal below 1."""
        has_valid_sign = (batch >= 0) | self._may_be_negative
        return np.asarray((has_valid_sign & (batch < self._ceilings)).all(axis=-1))

    def _score(self, batch: Floats, leverage: Floats, misfit: Floats) -> Floats:
        """What the rounded coefficients cost, what the free ones are likely to, and the price of the misfit."""
        units = self._term_error / leverage
        costs = digits.cost(batch, units, self._arithmetic)
        costs[:, self._free] = digits.typical_cost(batch[:, self._free], units[:, self._free], self._arithmetic)
        return np.asarray(costs.sum(axis=1) + self._penalty(misfit))

    def _penalty(self, misfit: Floats) -> Floats:
        """In adder bits. It rises as the square of the misfit, and steeply beyond half the budget."""
        return np.asarray(self._misfit_price * misfit**2 * (1 + (2 * misfit) ** 2))


def _triangular(equations: Floats) -> Floats:
    """[R | c] of the QR decomposition, for least-squares problems whose last column is the right-hand side."""
    unknowns = equations.shape[2] - 1
    return np.asarray(np.linalg.qr(equations, mode="r"))[:, :unknowns]


def _promising_large_moves(price: Floats, is_small: Array, unbraked: int) -> Array:
    """Each member's few best moves that promise to beat all its small ones. Only the first `unbraked` may qualify."""
    best_small = np.where(is_small, price, np.inf).min(axis=1, keepdims=True)
    promise = np.where(~is_small & (price < best_small), price, np.inf)
    promise[:, unbraked:] = np.inf
    rank = promise.argsort(axis=1).argsort(axis=1)
    return np.asarray(np.isfinite(promise) & (rank < LARGE_MOVES))


def _cheaper_than_all_nearer(costs: Floats) -> Array:
    """Which roundings are cheaper than every nearer one on their side. Each half of the last axis runs outward."""
    sides = costs.reshape(len(costs), 2, -1)
    cheapest_so_far = np.minimum.accumulate(sides, axis=2)
    is_cheaper = np.ones(sides.shape, bool)
    is_cheaper[..., 1:] = sides[..., 1:] < cheapest_so_far[..., :-1]
    return is_cheaper.reshape(costs.shape)
