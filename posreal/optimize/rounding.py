"""Round each coefficient on its own, as coarsely as its effect on the output allows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from posreal.base.arrays import Floats
from posreal.datapath.response import Unstable
from posreal.datapath.specification import Specification

from . import digits
from .digits import Arithmetic
from .plan import Measure, Plan, measure

# The part of the budget that coefficients should take. Truncation gets more, since a bit of it widens every adder.
COEFFICIENT_SHARE = 0.3
TRIALS = 4


@dataclass(frozen=True)
class Rounded:
    plan: Plan
    measured: Measure
    cost: float  # estimated adder bits; infinite if the coefficients alone break the limit


def term_error(plan: Plan, measured: Measure, spec: Specification, arithmetic: Arithmetic) -> tuple[float, float]:
    """How far one truncation may move the output, and the number of terms that this assumes."""
    error, count, leverage = spec.budget, 1.0, _leverage(plan, measured)
    for _ in range(3):
        count = max(1.0, float(digits.expected_terms(plan.values, error / leverage, arithmetic).sum()))
        error = 2 * (1 - COEFFICIENT_SHARE) * spec.budget / count
    return error, count


def expected_cost(plan: Plan, measured: Measure, spec: Specification, arithmetic: Arithmetic) -> float:
    units = term_error(plan, measured, spec, arithmetic)[0] / _leverage(plan, measured)
    return float(digits.expected_cost(plan.values, units, arithmetic).sum())


def judged(plan: Plan, spec: Specification, arithmetic: Arithmetic) -> Rounded:
    """A plan whose values are final, with its true error and its cost."""
    plan = plan.pruned()
    measured = measure(plan, spec)
    left = spec.budget - measured.error.max()
    if not left > 0:
        return Rounded(plan, measured, math.inf)
    count = max(1, sum(len(digits.terms(value, arithmetic)) for value in plan.values.tolist()))
    units = 2 * left / count / _leverage(plan, measured)
    return Rounded(plan, measured, float(digits.cost(plan.values, units, arithmetic).sum()))


def round_separately(plan: Plan, measured: Measure, spec: Specification, arithmetic: Arithmetic) -> list[Rounded]:
    """A few roundings, each the cheapest at some price for error, steered towards the coefficients' share."""
    error, count = term_error(plan, measured, spec, arithmetic)
    leverage = _leverage(plan, measured)
    choices, costs = digits.roundings(plan.values, error / leverage / 2, arithmetic)
    moves = abs(choices - plan.values[:, None]) * leverage[:, None] / 2
    own = float(measured.error.max())
    wanted = COEFFICIENT_SHARE * (spec.budget - own)
    price, found, tried = count / spec.budget, [], set()
    for _ in range(3 * TRIALS):
        values = choices[np.arange(len(choices)), np.argmin(costs + price * moves, axis=1)]
        excess = 4.0
        if values.tobytes() not in tried:
            tried.add(values.tobytes())
            try:
                found.append(judged(plan.with_values(values), spec, arithmetic))
                excess = (found[-1].measured.error.max() - own) / wanted
            except Unstable:
                pass
        if 0.6 < excess < 1.3 or (len(found) >= TRIALS and min(rounded.cost for rounded in found) < math.inf):
            break
        price *= float(np.clip(excess, 0.1, 30))
    return found


def _leverage(plan: Plan, measured: Measure) -> Floats:
    return np.maximum(measured.leverage(plan), 1e-200)
