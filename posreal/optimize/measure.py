"""How large a plan's signals get, and how far it is from the filter. Only estimates rest on this."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from flint import fmpq_poly

from posreal.base.arrays import Floats
from posreal.datapath.response import respond, settle
from posreal.datapath.signed_response import respond_signed
from posreal.datapath.slow import Core, state_sums
from posreal.datapath.specification import Specification

from .lifting import Reduction
from .plan import Plan


@dataclass(frozen=True)
class Measure:
    """How large a plan's signals get, and how far it is from the filter."""

    gains: Floats  # [output][row]: the most that errors of up to 1 in that row can move that output
    peaks: Floats  # [column]: the greatest value of each state and input, or its spread if it has a sign
    error: Floats  # [output]: half the spread of the error that the coefficients cause

    @property
    def row_gains(self) -> Floats:
        """For each row, its gain to the output that it moves most."""
        return np.asarray(self.gains.max(axis=0))

    @property
    def worst_error(self) -> float:
        return float(self.error.max())

    def leverage(self, plan: Plan) -> Floats:
        """For each entry, a bound on the spread of the error that a change of 1 in it would cause."""
        return np.asarray(self.row_gains[plan.rows] * self.peaks[plan.columns])


def measure(plan: Plan, spec: Specification) -> Measure:
    if plan.fixed_lags is not None:
        return _measure_with_wires(plan, spec)
    A, B, C, D = plan.matrices()
    if spec.ideal.takes_strides(A):
        return _measure_in_strides(plan, spec)
    if spec.signed_state:
        return _measure_signed(plan, spec)
    response = respond(A, B, C, D, B @ spec.highs, spec.floor, spec.horizon)
    least, greatest = spec.deviation(response.impulse[plan.lead :])
    return Measure(
        gains=np.hstack([response.above + response.below, np.eye(plan.outputs)]),
        peaks=np.r_[response.peaks, spec.highs],
        error=(greatest - least) / 2 + response.slack,
    )


def _measure_with_wires(plan: Plan, spec: Specification) -> Measure:
    """Where the terms of a wire cancel, its gain and its peak come out too high."""
    reduction = Reduction.of(plan)
    measured = measure(reduction.plan, spec)
    peaks = np.r_[abs(reduction.sums[: plan.order]) @ measured.peaks, spec.highs]
    peaks[reduction.states] = measured.peaks[: len(reduction.states)]
    return Measure(measured.gains @ abs(reduction.onward), peaks, measured.error)


def _measure_signed(plan: Plan, spec: Specification) -> Measure:
    rails = len(spec.highs)
    sizes = np.r_[spec.highs, np.zeros(plan.order)]
    response = respond_signed(plan.exact_space(with_errors=True), sizes, rails, spec.floor)
    least, greatest = spec.deviation(response.impulse[plan.lead :])
    return Measure(
        gains=np.hstack([response.outputs.absolute[:, rails:], np.eye(plan.outputs)]),
        peaks=np.r_[response.states.absolute @ sizes, spec.highs],
        error=(greatest - least) / 2 + response.output_slack,
    )


def _measure_in_strides(plan: Plan, spec: Specification) -> Measure:
    decay = plan.decay()
    if spec.signed_state:
        peaks = state_sums(plan.exact_space(with_errors=False), spec.highs).absolute @ spec.highs
    else:
        _, B, _, _ = plan.matrices()
        peaks = settle(decay, B @ spec.highs)
    # An error in a row is a small part of all that enters the state in a step.
    entering = abs(decay) @ peaks if spec.signed_state else decay.diagonal() * peaks
    core = Core(plan.exact_core(), spec.lsb, entering, plan.lead)
    origins = spec.rail_origins([{rail: fmpq_poly([1])} for rail in range(len(spec.highs))])
    errors, states = spec.ideal.slow.errors(core, origins, spec.floor)
    least, greatest = spec.summed_deviation(errors)
    return Measure(
        gains=np.hstack([states.above + states.below, np.eye(plan.outputs)]),
        peaks=np.r_[peaks, spec.highs],
        error=(greatest - least) / 2,
    )
