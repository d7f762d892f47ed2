"""How many states a positive realization of one continuous transfer function needs at least."""

from __future__ import annotations

import math

from posreal.systems.transfer import Transfer, pole_text

from .coordinates import cascade
from .existence import continuous_verdict, settled
from .impulse import trace
from .rounding import pole_errors

# A filter that meets a bound with equality must not be pushed over it by rounding.
SLACK = 1e-6


def continuous_lower_bound(entry: Transfer, tolerance: float) -> tuple[int, str]:
    """The bound and its reason, for one proper entry whose pole clusters are merged."""
    exists, entry = continuous_verdict(entry, tolerance).answer != "no", settled(entry, tolerance)
    degree = len(entry.poles), "the degree of the filter"
    if not (exists and entry.modes):
        return degree
    return max(degree, _angle_bound(entry), _rise_bound(entry), key=lambda bound: bound[0])


def ring_size(decay: float, frequency: float) -> float:
    """The N, not rounded, with frequency = decay * cot(pi / N)."""
    return math.pi / math.atan2(decay, frequency) if decay > 0 else math.inf


def _angle_bound(entry: Transfer) -> tuple[int, str]:
    """A Metzler matrix of order N has its eigenvalues within pi/2 - pi/N of the axis, seen from the dominant one."""
    modes, errors = entry.modes, pole_errors(entry)
    best = 0, ""
    for mode, error in zip(modes, errors + errors[0], strict=True):
        size = ring_size(modes[0].pole.real - mode.pole.real + error, mode.pole.imag - error)
        if mode.pole.imag > error and best[0] < size * (1 - SLACK) < math.inf:
            pair = pole_text(mode.pole)
            best = math.ceil(size * (1 - SLACK)), f"the angle of the poles {pair}, seen from the dominant pole"
    return best


def _rise_bound(entry: Transfer) -> tuple[int, str]:
    """With N states, h(t) exp(-dominant t) / t^(N - 1) never rises (O'Cinneide and Yao)."""
    response = trace(cascade(entry))
    # Only where the response is large enough that no change within the tolerance alters its slope much.
    areas = abs(response.values) * response.times * math.e ** (-abs(entry.modes[0].pole.real) * response.times)
    sure = (response.margins > 1e-6) & (areas > 1e-5 * areas.max())
    if not sure.any() or response.margins.min() < -1e-6:
        return 0, ""
    powers = response.times[sure] * response.slopes[sure] / response.values[sure]
    when = response.times[sure][powers.argmax()]
    return math.ceil(1 + 0.99 * powers.max() - 0.01), f"how steeply the impulse response rises at t = {when:.4g}"
