"""Round each coefficient on its own, as coarsely as its effect on the output allows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from posreal.base.arrays import Floats
from posreal.datapath.request import Arithmetic
from posreal.datapath.response import Unstable
from posreal.datapath.specification import Specification

from . import digits
from .measure import Measure, measure
from .plan import LEAST_GAIN, Plan

# The part of the budget that coefficients should take. Truncation gets more, since a bit of it widens every adder.
COEFFICIENT_SHARE = 0.3
# The number of terms and the error of each depend on one another, and settle within this many rounds.
ESTIMATE_ROUNDS = 3

MAX_PRICES = 12
ENOUGH_ROUNDINGS = 4
# A rounding's excess is its error over the coefficients' share. Between these two, it is near enough.
LEAST_EXCESS = 0.6
MOST_EXCESS = 1.3
# Assumed for a rounding that is unstable, or that an earlier price has given already.
UNKNOWN_EXCESS = 4.0
# The next price is the last one times the excess, within these limits.
LEAST_PRICE_FACTOR = 0.1
MOST_PRICE_FACTOR = 30


@dataclass(frozen=True)
class Rounded:
    """A plan whose values are final."""

    plan: Plan
    measured: Measure
    cost: float  # estimated adder bits; infinite if the coefficients alone break the limit


def term_error(plan: Plan, measured: Measure, spec: Specification, arithmetic: Arithmetic) -> tuple[float, float]:
    """How far one truncation may move the output, and the number of terms that this assumes."""
    leverage = _leverage(plan, measured)
    error = spec.budget
    count = 1.0
    for _ in range(ESTIMATE_ROUNDS):
        terms = digits.expected_terms(plan.values, error / leverage, arithmetic)
        count = max(1.0, float(terms.sum()))
        # The error is centred on zero, so its spread may be twice the budget.
        error = 2 * (1 - COEFFICIENT_SHARE) * spec.budget / count
    return error, count


def expected_cost(plan: Plan, measured: Measure, spec: Specification, arithmetic: Arithmetic) -> float:
    """The adder bits that a plan is likely to take once it is rounded."""
    error, _ = term_error(plan, measured, spec, arithmetic)
    units = error / _leverage(plan, measured)
    return float(digits.expected_cost(plan.values, units, arithmetic).sum())


def judged(plan: Plan, spec: Specification, arithmetic: Arithmetic) -> Rounded:
    """A plan whose values are final, with its true error and its cost."""
    plan = plan.pruned()
    measured = measure(plan, spec)
    room = spec.budget - measured.worst_error
    if not room > 0:
        return Rounded(plan, measured, math.inf)
    count = sum(len(digits.terms(value, arithmetic)) for value in plan.values.tolist())
    units = 2 * room / max(1, count) / _leverage(plan, measured)
    cost = float(digits.cost(plan.values, units, arithmetic).sum())
    return Rounded(plan, measured, cost)


def round_separately(plan: Plan, measured: Measure, spec: Specification, arithmetic: Arithmetic) -> list[Rounded]:
    """A few roundings, each the cheapest at some price for error, steered towards the coefficients' share."""
    error, count = term_error(plan, measured, spec, arithmetic)
    leverage = _leverage(plan, measured)
    # These three are [entry][rounding].
    choices, costs = digits.roundings(plan.values, error / leverage / 2, arithmetic)
    errors = abs(choices - plan.values[:, None]) * leverage[:, None] / 2
    share = COEFFICIENT_SHARE * (spec.budget - measured.worst_error)

    found: list[Rounded] = []
    tried: set[bytes] = set()
    price = count / spec.budget  # in adder bits for one code of error
    for _ in range(MAX_PRICES):
        cheapest = np.argmin(costs + price * errors, axis=1)
        values = choices[np.arange(len(choices)), cheapest]
        excess = UNKNOWN_EXCESS
        if values.tobytes() not in tried:
            tried.add(values.tobytes())
            rounded = _judged_if_stable(plan.with_values(values), spec, arithmetic)
            if rounded is not None:
                found.append(rounded)
                excess = (rounded.measured.worst_error - measured.worst_error) / share

        if LEAST_EXCESS < excess < MOST_EXCESS:
            break
        any_within_limit = any(rounded.cost < math.inf for rounded in found)
        if len(found) >= ENOUGH_ROUNDINGS and any_within_limit:
            break
        price *= float(np.clip(excess, LEAST_PRICE_FACTOR, MOST_PRICE_FACTOR))
    return found


def _judged_if_stable(plan: Plan, spec: Specification, arithmetic: Arithmetic) -> Rounded | None:
    try:
        return judged(plan, spec, arithmetic)
    except Unstable:
        return None


def _leverage(plan: Plan, measured: Measure) -> Floats:
    return np.maximum(measured.leverage(plan), LEAST_GAIN)
