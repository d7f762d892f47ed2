"""How many states a positive realization of one continuous transfer function needs at least."""

from __future__ import annotations

import math

from posreal.base.tolerances import SIGNIFICANT
from posreal.systems.transfer import Transfer, pole_text

from .coordinates import cascade
from .existence import continuous_verdict, settled
from .impulse import sample_impulse
from .rounding import pole_errors

# Where the response has less than this part of its largest area, a change within the tolerance can alter its slope.
LEAST_AREA = 10 * SIGNIFICANT
# What such a change can add to the steepness elsewhere, both as a part of it and outright.
STEEPNESS_SLACK = 0.01

NO_BOUND = (0, "")


def continuous_lower_bound(entry: Transfer, tolerance: float) -> tuple[int, str]:
    """The bound and its reason, for one proper entry whose pole clusters are merged."""
    is_impossible = continuous_verdict(entry, tolerance).answer == "no"
    entry = settled(entry, tolerance)
    degree = (len(entry.poles), "the degree of the filter")
    if is_impossible or not entry.modes:
        return degree
    return max(degree, _angle_bound(entry), _rise_bound(entry), key=lambda bound: bound[0])


def ring_size(decay: float, frequency: float) -> float:
    """The N, not rounded, with frequency = decay * cot(pi / N).

    A ring of N equal states has a pair of poles at that frequency, `decay` to the left of its dominant pole.
    """
    if decay > 0:
        return math.pi / math.atan2(decay, frequency)
    return math.inf


def _angle_bound(entry: Transfer) -> tuple[int, str]:
    """A Metzler matrix of order N has its eigenvalues within pi/2 - pi/N of the axis, seen from the dominant one."""
    dominant = entry.modes[0].pole.real
    errors = pole_errors(entry)
    order, reason = NO_BOUND
    # Either pole may have moved, so each gets the benefit of both errors.
    for mode, error in zip(entry.modes, errors + errors[0], strict=True):
        decay = dominant - mode.pole.real + error
        frequency = mode.pole.imag - error
        # A filter that meets the bound with equality must not be pushed over it by rounding.
        size = ring_size(decay, frequency) * (1 - SIGNIFICANT)
        if frequency > 0 and order < size < math.inf:
            order = math.ceil(size)
            reason = f"the angle of the poles {pole_text(mode.pole)}, seen from the dominant pole"
    return order, reason


def _rise_bound(entry: Transfer) -> tuple[int, str]:
    """With N states, g(t) / t^(N - 1) never rises, where g(t) = h(t) exp(-dominant t) (O'Cinneide and Yao).

    So N - 1 is at least the steepness t g'(t) / g(t), at every t.
    """
    response = sample_impulse(cascade(entry))
    decay = abs(entry.modes[0].pole.real)
    areas = abs(response.values) * response.times * math.e ** (-decay * response.times)
    is_sure = (response.margins > SIGNIFICANT) & (areas > LEAST_AREA * areas.max())
    if not is_sure.any() or response.margins.min() < -SIGNIFICANT:
        return NO_BOUND
    times = response.times[is_sure]
    steepness = times * response.slopes[is_sure] / response.values[is_sure]
    order = math.ceil(1 + (1 - STEEPNESS_SLACK) * steepness.max() - STEEPNESS_SLACK)
    return order, f"how steeply the impulse response rises at t = {times[steepness.argmax()]:.4g}"
