"""Whether one continuous transfer function has a positive realization.

By O'Cinneide's theorem it has one exactly when its direct term is nonnegative, its impulse response is above zero at
every t > 0, and one real pole lies strictly to the right of all the others.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from posreal.systems.transfer import Ratio, Transfer, pole_text

from ..verdict import Verdict
from .coordinates import cascade
from .impulse import Trace, trace
from .rounding import factored, pole_errors, without_rounding

# Parts of the envelope: a value below -CLEAR is negative beyond doubt, and one within TOUCH is zero in doubles.
CLEAR, TOUCH = 1e-9, 1e-13
# As a part of the peak: what an ill-conditioned change of state leaves in an entry that should be zero.
ENTRY_NOISE = 1e-10
VISIBLE = 1e-7  # as a part of the peak, a dip that shows however badly the poles are determined


def continuous_verdict(entry: Transfer, tolerance: float) -> Verdict:
    """For one proper entry whose pole clusters are merged."""
    return _settled(entry, tolerance)[1]


@lru_cache(maxsize=8)
def settled(transfer: Transfer, tolerance: float) -> Transfer:
    """`transfer` without the rounding noise that would cost a positive realization its signs or extra states."""
    if transfer.advance:
        return transfer
    if transfer.shape == (1, 1):
        return _settled(transfer, tolerance)[0]
    points, noise = transfer.probe[0], min(tolerance / 2, ENTRY_NOISE) * transfer.peak

    def settle(ratio: Ratio) -> Ratio:
        entry, verdict = _settled(Transfer.of("s", factored(ratio)), tolerance)
        # An entry that should be zero holds nothing but the rounding errors of the others.
        is_noise = verdict.answer != "yes" and abs(entry.response(points)).max() <= noise
        return Ratio(ratio.num * 0, ratio.den) if is_noise else entry.ratios[0]

    return transfer.map(settle)


@lru_cache(maxsize=64)
def _settled(entry: Transfer, tolerance: float) -> tuple[Transfer, Verdict]:
    cautious = without_rounding(entry, tolerance, boldly=False)
    verdict = _exact_verdict(cautious)
    if verdict.answer == "yes":
        return cautious, verdict
    for other in (entry, without_rounding(entry, tolerance, boldly=True)):
        if other is not cautious:
            second = _exact_verdict(other)
            if second.answer == "yes":
                return other, second
            if second.answer == "unknown":
                verdict = second
    return cautious, verdict


def _exact_verdict(entry: Transfer) -> Verdict:
    if (direct := entry.polynomial_part()[0, 0, 0]) < 0:
        return Verdict("no", f"the direct term is negative ({direct:.6g})")
    if not entry.modes:
        return Verdict("yes", "the filter is a nonnegative constant")
    response = trace(cascade(entry))
    fault = _pole_fault(entry) or _sign_fault(entry, response)
    if fault and _poles_are_sure(entry):
        return Verdict("no", fault)
    if dip := _visible_dip(entry, response):
        return Verdict("no", dip)
    if fault:
        doubt = "but that may come from rounding, which these poles are very sensitive to"
        return Verdict("unknown", f"{fault}, {doubt}", sensitive=True)
    if not response.complete:
        return Verdict("unknown", "an oscillation dies out too slowly to follow the impulse response to its end")
    if response.margins.min() <= TOUCH:
        return Verdict("unknown", "the impulse response comes too close to zero to tell its sign")
    return Verdict(
        "yes",
        f"the impulse response is above zero for all t > 0, and the pole {pole_text(entry.modes[0].pole)} dominates",
    )


def _pole_fault(entry: Transfer) -> str | None:
    modes, errors = entry.modes, pole_errors(entry)
    level = [
        mode
        for mode, error in zip(modes, errors, strict=True)
        if modes[0].pole.real - mode.pole.real <= error + errors[0]
    ]
    pair = next((mode for mode in level if not mode.is_real), None)
    if pair is None:
        return None
    if any(mode.is_real for mode in level):
        return f"the dominant pole is not alone: the pair {pole_text(pair.pole)} decays no faster"
    return f"the dominant poles {pole_text(pair.pole)} are not real, so the impulse response keeps changing sign"


def _sign_fault(entry: Transfer, response: Trace) -> str | None:
    rest = entry.ratios[0].strictly_proper().num
    if rest[rest.degree()] < 0:
        return "the impulse response is negative just after t = 0"
    margins = response.margins
    if margins.min() < -CLEAR:
        return _visible_dip(entry, response) or _negative_at(response, int(np.argmax(margins < -CLEAR)))
    if entry.modes[0].residues[-1, 0, 0].real < 0:
        pole = pole_text(entry.modes[0].pole)
        return f"the dominant pole {pole} has a negative residue, so the response ends below zero"
    lowest = int(margins.argmin())
    when = response.times[lowest]
    sides = [margins[abs(response.times / when - middle) < 0.1].max(initial=0) for middle in (0.9, 1.1)]
    if margins[lowest] <= TOUCH and min(sides) > 1e4 * CLEAR:
        return f"the impulse response touches zero at t = {when:.6g}"
    return None


def _visible_dip(entry: Transfer, response: Trace) -> str | None:
    decayed = response.values * np.exp((entry.modes[0].pole.real - entry.edge) * response.times)
    # Weighted by time, so that a dip counts by its area, as it does in the frequency response.
    areas = decayed * response.times
    lowest = int(areas.argmin())
    if areas[lowest] < -VISIBLE * abs(areas).max() and response.margins[lowest] < -CLEAR:
        return _negative_at(response, lowest)
    return None


def _negative_at(response: Trace, sample: int) -> str:
    return f"the impulse response is negative at t = {response.times[sample]:.4g}"


def _poles_are_sure(entry: Transfer) -> bool:
    distinct = np.unique(entry.poles)
    gaps = [abs(distinct[distinct != mode.pole] - mode.pole).min(initial=np.inf) for mode in entry.modes]
    return bool(np.all(pole_errors(entry) < 1e-5 * np.array(gaps)))
