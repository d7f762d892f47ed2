"""Whether one discrete transfer function has a positive realization.

It has one exactly when it splits into phases, as `phases` describes, and no sample is negative. In each phase the
dominant term outweighs the others from some step on, so only the samples before that step need to be computed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from flint import fmpq_poly

from posreal.base.arrays import Array, Floats
from posreal.base.tolerances import MANY_ROUNDINGS
from posreal.systems.transfer import Ratio, Transfer, pole_text

from ..verdict import Verdict, severity
from .phases import SAFETY, Group, Phases, PoleFault, advanced, relative_samples, splits
from .rounding import EARLY_SAMPLES, rounding_share

# How many values of terms are computed before a response counts as too slow to follow, and how many at a time.
MAX_VALUES = 2**21
CHUNK_VALUES = 2**15
# Each phase is followed for at least this many steps, whatever that costs.
MIN_STEPS = 16
# Beyond the steps that are followed one by one, this many are spot-checked.
SPOT_CHECKS = 4096
# The steps at which the dominant term is weighed against the others: powers of 2, as far as 64-bit integers go safely.
TRIAL_HORIZONS = 2 ** np.arange(60)


def early_negative(ratio: Ratio, tolerance: float, floor: float = 0.0) -> str | None:
    """A plainly negative sample near the start of a proper response. Needs no poles, and so is quick.

    Samples within `floor` of zero count as zero.
    """
    length = ratio.degree + 1
    if not ratio.is_finite:
        length += EARLY_SAMPLES
    values = ratio.impulse(length)
    if values.min() >= 0:
        return None

    # A sample's error follows the largest sample so far, looking as far ahead as the difference equation is long.
    ahead = np.minimum(np.arange(length) + ratio.degree, length - 1)
    sizes = np.maximum.accumulate(abs(values))[ahead]
    # An error in a coefficient excites every pole, even one that the numerator cancels.
    feedback_alone = Ratio(fmpq_poly([1]).left_shift(ratio.degree), ratio.den)
    echo = np.maximum.accumulate(abs(feedback_alone.impulse(length)))
    with np.errstate(all="ignore"):
        shares = np.maximum(rounding_share(ratio, tolerance), SAFETY * MANY_ROUNDINGS * (echo - 1))
        is_negative = values < -floor - sizes * shares
    if not is_negative.any():
        return None
    index = int(is_negative.argmax())
    return negative_sample(index, values[index])


def negative_sample(index: int, value: float) -> str:
    """The reason for a refusal, in words."""
    reason = f"sample {index} of the impulse response is negative"
    if 0 < abs(value) < math.inf:  # a late sample may be beyond the range of doubles
        reason += f" ({value:.3g})"
    return reason


def discrete_verdict(entry: Transfer, tolerance: float) -> Verdict:
    """For one proper entry whose pole clusters are merged, and that has no `early_negative` sample."""
    ratio = entry.ratios[0]
    if not ratio.is_finite and _has_nonnegative_coefficients(ratio):
        return Verdict("yes", "its difference equation has no negative coefficient")

    # The first samples, over the powers of the contour's radius, so that an unstable response does not grow.
    length = 2 * ratio.degree + 2
    with np.errstate(all="ignore"):
        head = ratio.impulse(length) / entry.edge ** np.arange(length)
    floor = max(tolerance, MANY_ROUNDINGS) * np.nanmax(abs(head))
    is_negative = head < -max(floor, tolerance * entry.peak)
    if is_negative.any():
        index = int(is_negative.argmax())
        return Verdict("no", negative_sample(index, ratio.impulse(index + 1)[index]))
    if ratio.is_finite:
        return Verdict("yes", "the impulse response is finite and nonnegative")

    try:
        ways = splits(entry)
    except PoleFault as fault:
        return Verdict("no" if fault.certain else "unknown", str(fault))
    return min((_split_verdict(entry, split, floor) for split in ways), key=severity)


def _has_nonnegative_coefficients(ratio: Ratio) -> bool:
    """In the difference equation, where the denominator's lower coefficients appear negated."""
    return bool(max(ratio.den.coeffs()[:-1]) <= 0 and min(ratio.num.coeffs()) >= 0)


def _split_verdict(entry: Transfer, split: Phases, floor: float) -> Verdict:
    verdicts = [_group_fault(entry, split, group, floor) for group in split.groups]
    faults = [verdict for verdict in verdicts if verdict is not None]
    if faults:
        return max(faults, key=severity)
    if split.period == 1:
        dominance = f"the pole {split.radius:.6g} dominates"
    else:
        dominance = f"a positive pole dominates each of its {split.period} phases"
    return Verdict("yes", f"the impulse response is nonnegative, and {dominance}")


def _group_fault(entry: Transfer, split: Phases, group: Group, floor: float) -> Verdict | None:
    """Why these phases are or may be negative somewhere; None if they never are."""
    horizon = _horizon(group)
    affordable = max(MIN_STEPS, MAX_VALUES // split.period // len(group.terms))
    followed = min(horizon + 1, affordable)
    for steps in _steps_to_check(followed, horizon, len(group.phases)):
        reason = _negative_among(entry, split, group, steps, floor)
        if reason:
            return Verdict("no", reason)

    leader = group.terms[0]
    if (leader.residues[:, -1].real < 0).any():
        pole = pole_text(complex(abs(leader.mode.pole)))
        where = "" if split.period == 1 else f" in one of {split.period} phases"
        return Verdict("no", f"the dominant pole {pole} has a negative residue{where}, so late samples are negative")
    if horizon >= affordable:
        checked = followed * split.period
        return Verdict("unknown", f"the first {checked} samples are nonnegative, but later ones may not be")
    return None


def _steps_to_check(followed: int, horizon: int, phases: int) -> Iterator[Array]:
    """Every step below `followed`, a chunk at a time, and then spot checks as far as the horizon."""
    chunk = max(1, CHUNK_VALUES // phases)
    for start in range(0, followed, chunk):
        yield np.arange(start, min(start + chunk, followed))
    if horizon > followed:
        yield np.unique(np.geomspace(followed, horizon, SPOT_CHECKS).astype(int))


def _horizon(group: Group) -> int:
    """A step from which the dominant term outweighs all that may be negative."""
    leader = group.terms[0]
    scale = leader.pole.real
    # Of a repeated dominant pole, only the highest power dominates.
    dominant = np.zeros(leader.residues.shape, complex)
    dominant[:, -1] = abs(leader.residues[:, -1])
    rivals = _rivals(group, dominant)

    def sizes(modulus: float, residues: Array) -> Floats:
        """[trial][phase]"""
        scaled = residues / scale ** np.arange(residues.shape[1])
        return advanced(complex(modulus), scaled, TRIAL_HORIZONS)[:, :, 0].real

    with np.errstate(all="ignore"):
        rival_sizes = sum(sizes(modulus, residues) for modulus, residues in rivals)
        is_outweighed = (rival_sizes < sizes(1.0, dominant)).all(axis=1)
    # A repeated pole's term first grows, and only its decline is for good.
    peak_steps = [(residues.shape[1] - 1) / (1 - modulus) for modulus, residues in rivals if modulus < 1]
    earliest = max(peak_steps, default=0) + leader.residues.shape[1]
    horizons = TRIAL_HORIZONS[is_outweighed & (earliest <= TRIAL_HORIZONS)]
    return int(horizons.min(initial=TRIAL_HORIZONS[-1]))


def _rivals(group: Group, dominant: Array) -> list[tuple[float, Array]]:
    """The terms that may pull a sample below zero: each pole's modulus over the leader's, and its residues' sizes."""
    leader = group.terms[0]
    ends_positive = (leader.residues[:, -1].real > 0).all()
    rivals = []
    for term in group.terms:
        is_never_negative = term.is_positive and (term.residues.real >= 0).all()
        if ends_positive and is_never_negative:
            continue
        if term is leader:
            rivals.append((1.0, abs(term.residues) - dominant))
        else:
            rivals.append((abs(term.pole) / leader.pole.real, abs(term.residues) * term.copies))
    return rivals


def _negative_among(entry: Transfer, split: Phases, group: Group, steps: Array, floor: float) -> str | None:
    """The first sample at these steps that is more negative than rounding explains."""
    times = steps[:, None] * split.period + group.phases  # [step][phase], counted from the end of the delay
    indices = entry.delay + 1 + times
    with np.errstate(all="ignore"):
        values, envelope = relative_samples(group, steps)
        # The true samples are values * exp(log_scales), which may be beyond the range of doubles.
        log_leader = np.log(abs(group.terms[0].mode.pole))
        log_scales = np.log(split.radius) * group.phases + log_leader * (times - group.phases)

        # Rounding enters during the first samples, and from then on decays like the dominant pole.
        log_decay = np.maximum(times - len(entry.poles), 0) * np.log(split.radius / entry.edge)
        early_rounding = floor * np.exp(indices * np.log(entry.edge) + log_decay - log_scales)
        # Each term has its own error too, and an error in a pole grows with time.
        term_rounding = envelope * (SAFETY * split.noise + MANY_ROUNDINGS * times)

        is_negative = values < -early_rounding - term_rounding
        if not is_negative.any():
            return None
        step, phase = np.argwhere(is_negative)[0]
        value = values[step, phase] * np.exp(log_scales[step, phase])
    return negative_sample(int(indices[step, phase]), value)
