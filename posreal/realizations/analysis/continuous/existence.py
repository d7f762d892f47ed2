"""Whether one continuous transfer function has a positive realization.

By O'Cinneide's theorem it has one exactly when its direct term is nonnegative, its impulse response is above zero at
every t > 0, and one real pole lies strictly to the right of all the others.

A sample's sign is judged by its margin, which is its value as a part of the terms that add up to it. A margin below
-`TIE` is negative beyond doubt, and one within `SOLVER_NOISE` of 0 is zero as far as doubles can tell.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from posreal.base.exact import leading_coefficient, to_float
from posreal.base.tolerances import DEFAULT_TOLERANCE, EVALUATION_NOISE, SIGNIFICANT, SOLVER_NOISE, TIE
from posreal.systems.transfer import Ratio, Transfer, pole_text

from ..verdict import Verdict
from .coordinates import cascade
from .impulse import SampledImpulse, sample_impulse
from .rounding import factored, pole_errors, without_rounding

# As a part of the largest area, a dip that shows however badly the poles are determined.
VISIBLE_DIP = 10 * DEFAULT_TOLERANCE
# The response touches zero if its margin is above this on both sides, within 2 * SIDE of that time.
CLEARLY_POSITIVE = 10 * SIGNIFICANT
SIDE = 0.1
# A pole is sure if rounding can move it by less than this part of the way to its neighbour.
SURE_POLE = 10 * SIGNIFICANT


def continuous_verdict(entry: Transfer, tolerance: float) -> Verdict:
    """For one proper entry whose pole clusters are merged."""
    _, verdict = _settled_entry(entry, tolerance)
    return verdict


@lru_cache(maxsize=8)
def settled(transfer: Transfer, tolerance: float) -> Transfer:
    """`transfer` without the rounding noise that would cost a positive realization its signs or extra states."""
    if transfer.advance:
        return transfer
    if transfer.shape == (1, 1):
        entry, _ = _settled_entry(transfer, tolerance)
        return entry
    points, _ = transfer.probe
    # An entry that should be zero holds nothing but the rounding errors of the others.
    noise = min(tolerance / 2, EVALUATION_NOISE) * transfer.peak

    def settle(ratio: Ratio) -> Ratio:
        entry, verdict = _settled_entry(Transfer.of("s", factored(ratio)), tolerance)
        if verdict.answer != "yes" and abs(entry.response(points)).max() <= noise:
            return Ratio.zero()
        return entry.ratios[0]

    return transfer.map(settle)


@lru_cache(maxsize=64)
def _settled_entry(entry: Transfer, tolerance: float) -> tuple[Transfer, Verdict]:
    """The first that is realizable of the entry cleaned cautiously, as given and cleaned boldly, and its verdict.

    If none is, it is the cautious one, which is called impossible only if they all are.
    """
    cautious = without_rounding(entry, tolerance, boldly=False)
    verdict = _exact_verdict(cautious)
    if verdict.answer == "yes":
        return cautious, verdict
    bold = without_rounding(entry, tolerance, boldly=True)
    for other in (entry, bold):
        if other is cautious:
            continue
        other_verdict = _exact_verdict(other)
        if other_verdict.answer == "yes":
            return other, other_verdict
        if other_verdict.answer == "unknown":
            verdict = other_verdict
    return cautious, verdict


def _exact_verdict(entry: Transfer) -> Verdict:
    """The theorem's conditions, on the entry just as it is."""
    direct = to_float(entry.ratios[0].direct)
    if direct < 0:
        return Verdict("no", f"the direct term is negative ({direct:.6g})")
    if not entry.modes:
        return Verdict("yes", "the filter is a nonnegative constant")

    response = sample_impulse(cascade(entry))
    fault = _pole_fault(entry) or _sign_fault(entry, response)
    if fault and _poles_are_sure(entry):
        return Verdict("no", fault)
    dip = _visible_dip(entry, response)
    if dip:
        return Verdict("no", dip)

    if fault:
        doubt = "but that may come from rounding, which these poles are very sensitive to"
        return Verdict("unknown", f"{fault}, {doubt}", sensitive=True)
    if not response.complete:
        return Verdict("unknown", "an oscillation dies out too slowly to follow the impulse response to its end")
    if response.margins.min() <= SOLVER_NOISE:
        return Verdict("unknown", "the impulse response comes too close to zero to tell its sign")
    dominant = pole_text(entry.modes[0].pole)
    return Verdict("yes", f"the impulse response is above zero for all t > 0, and the pole {dominant} dominates")


def _pole_fault(entry: Transfer) -> str | None:
    """Why no real pole lies strictly to the right of all the others; None if one does."""
    rightmost = entry.modes[0].pole.real
    errors = pole_errors(entry)
    tied = []
    for mode, error in zip(entry.modes, errors, strict=True):
        if rightmost - mode.pole.real <= error + errors[0]:
            tied.append(mode)
    pairs = [mode for mode in tied if not mode.is_real]
    if not pairs:
        return None
    pair = pole_text(pairs[0].pole)
    if any(mode.is_real for mode in tied):
        return f"the dominant pole is not alone: the pair {pair} decays no faster"
    return f"the dominant poles {pair} are not real, so the impulse response keeps changing sign"


def _sign_fault(entry: Transfer, response: SampledImpulse) -> str | None:
    """Where the impulse response is not above zero: at its start, on the way or at its end. None if it always is."""
    if leading_coefficient(entry.ratios[0].strictly_proper().num) < 0:
        return "the impulse response is negative just after t = 0"
    if response.margins.min() < -TIE:
        first_negative = int(np.argmax(response.margins < -TIE))
        return _visible_dip(entry, response) or _negative_at(response, first_negative)
    dominant = entry.modes[0]
    if dominant.residues[-1, 0, 0].real < 0:
        return f"the dominant pole {pole_text(dominant.pole)} has a negative residue, so the response ends below zero"
    return _touch_of_zero(response)


def _touch_of_zero(response: SampledImpulse) -> str | None:
    margins = response.margins
    lowest = int(margins.argmin())
    when = response.times[lowest]

    def highest_around(middle: float) -> float:
        is_near = abs(response.times / when - middle) < SIDE
        return float(margins[is_near].max(initial=0))

    lower_side = min(highest_around(1 - SIDE), highest_around(1 + SIDE))
    if margins[lowest] <= SOLVER_NOISE and lower_side > CLEARLY_POSITIVE:
        return f"the impulse response touches zero at t = {when:.6g}"
    return None


def _visible_dip(entry: Transfer, response: SampledImpulse) -> str | None:
    """A negative stretch that is large enough to show in the frequency response."""
    decayed = response.values * np.exp((entry.modes[0].pole.real - entry.edge) * response.times)
    # Weighted by time, so that a dip counts by its area, as it does in the frequency response.
    areas = decayed * response.times
    lowest = int(areas.argmin())
    is_visible = areas[lowest] < -VISIBLE_DIP * abs(areas).max()
    if is_visible and response.margins[lowest] < -TIE:
        return _negative_at(response, lowest)
    return None


def _negative_at(response: SampledImpulse, sample: int) -> str:
    return f"the impulse response is negative at t = {response.times[sample]:.4g}"


def _poles_are_sure(entry: Transfer) -> bool:
    distinct = np.unique(entry.poles)
    gaps = []
    for mode in entry.modes:
        others = distinct[distinct != mode.pole]
        gaps.append(abs(others - mode.pole).min(initial=np.inf))
    return bool(np.all(pole_errors(entry) < SURE_POLE * np.array(gaps)))
