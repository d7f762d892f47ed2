"""Whether one discrete transfer function has a positive realization."""

from __future__ import annotations

import math

import numpy as np
from flint import fmpq_poly

from posreal.base.arrays import Array
from posreal.systems.transfer import Ratio, Transfer, pole_text

from ..verdict import Verdict
from .phases import Group, Phases, PoleFault, advanced, samples, splits
from .rounding import COEFFICIENT_ERROR, EARLY_SAMPLES, noise

ECHO = 10 * COEFFICIENT_ERROR
# How many values of one term are computed before a response counts as too slow to follow.
MAX_VALUES = 2**21
CHUNK = 2**15


def early_negative(ratio: Ratio, tolerance: float, floor: float = 0.0) -> str | None:
    """A plainly negative sample near the start of a proper response. Needs no poles, and so is quick.

    Samples within `floor` of zero count as zero.
    """
    degree = int(ratio.den.degree())
    length = degree + 1 + EARLY_SAMPLES * (ratio.delay < degree)
    values = ratio.impulse(length)
    if values.min() >= 0:
        return None
    size = np.maximum.accumulate(abs(values))[np.minimum(np.arange(length) + degree, length - 1)]
    # An error in a coefficient excites every pole, even one that the numerator cancels.
    echo = np.maximum.accumulate(abs(Ratio(fmpq_poly([1]).left_shift(degree), ratio.den).impulse(length)))
    with np.errstate(all="ignore"):
        negative = np.flatnonzero(values < -floor - size * np.maximum(noise(ratio, tolerance), ECHO * (echo - 1)))
    return _negative_sample(int(negative[0]), values[negative[0]]) if len(negative) else None


def _negative_sample(index: int, value: float) -> str:
    return f"sample {index} of the impulse response is negative" + f" ({value:.3g})" * bool(0 < abs(value) < math.inf)


def discrete_verdict(entry: Transfer, tolerance: float) -> Verdict:
    """For one proper entry whose pole clusters are merged, and that has no `early_negative` sample."""
    degree, ratio = len(entry.poles), entry.ratios[0]
    if entry.delay < degree and max(ratio.den.coeffs()[:-1]) <= 0 <= min(ratio.num.coeffs()):
        return Verdict("yes", "its difference equation has no negative coefficient")
    head = entry.impulse(2 * degree + 2)
    with np.errstate(all="ignore"):
        head = head.ravel() / entry.edge ** np.arange(len(head))
    floor = max(tolerance, COEFFICIENT_ERROR) * np.nanmax(abs(head))
    for index in np.flatnonzero(head < -max(floor, tolerance * entry.peak))[:1]:
        return Verdict("no", _negative_sample(int(index), entry.impulse(index + 1)[-1, 0, 0]))
    if entry.delay == degree:
        return Verdict("yes", "the impulse response is finite and nonnegative")
    try:
        verdicts = [_split_verdict(entry, split, floor) for split in splits(entry)]
    except PoleFault as fault:
        return Verdict("no" if fault.certain else "unknown", str(fault))
    return min(verdicts, key=lambda verdict: (verdict.answer != "yes", verdict.answer == "no"))


def _split_verdict(entry: Transfer, split: Phases, floor: float) -> Verdict:
    verdicts = [_group_verdict(entry, split, group, floor) for group in split.groups]
    if failed := [verdict for verdict in verdicts if verdict.answer != "yes"]:
        return min(failed, key=lambda verdict: verdict.answer != "no")
    dominance = f"the pole {split.radius:.6g} dominates"
    if split.period > 1:
        dominance = f"a positive pole dominates each of its {split.period} phases"
    return Verdict("yes", f"the impulse response is nonnegative, and {dominance}")


def _group_verdict(entry: Transfer, split: Phases, group: Group, floor: float) -> Verdict:
    leader = group.terms[0]
    affordable = max(16, MAX_VALUES // split.period // len(group.terms))
    ends_negative = (leader.residues[:, -1].real < 0).any()
    horizon = _horizon(group)
    chunk, end = max(1, CHUNK // len(group.phases)), min(horizon + 1, affordable)
    spans = (np.arange(start, min(start + chunk, end)) for start in range(0, end, chunk))
    beyond = np.unique(np.geomspace(end, max(end, horizon), 4096 if horizon > end else 0).astype(int))
    for steps in (*spans, beyond):
        if reason := _negative_among(entry, split, group, steps, floor):
            return Verdict("no", reason)
    if ends_negative:
        pole = pole_text(complex(abs(leader.mode.pole)))
        where = "" if split.period == 1 else f" in one of {split.period} phases"
        return Verdict("no", f"the dominant pole {pole} has a negative residue{where}, so late samples are negative")
    if horizon >= affordable:
        return Verdict("unknown", f"the first {end * split.period} samples are nonnegative, but later ones may not be")
    return Verdict("yes", "")


def _horizon(group: Group) -> int:
    """A step from which the dominant term outweighs all that may be negative."""
    leader = group.terms[0]
    steps, scale = 2 ** np.arange(60), leader.pole.real
    main = np.zeros(leader.residues.shape, complex)
    main[:, -1] = abs(leader.residues[:, -1])
    rivals = [(1.0, abs(leader.residues) - main)] + [
        (abs(term.pole) / scale, abs(term.residues) * (2 if term.pole.imag else 1)) for term in group.terms[1:]
    ]
    if (leader.residues[:, -1].real > 0).all():
        harmless = [term.is_positive and (term.residues.real >= 0).all() for term in group.terms]
        rivals = [rival for rival, skip in zip(rivals, harmless, strict=True) if not skip]

    def size(pole: float, residues: Array) -> Array:
        return advanced(complex(pole), residues / scale ** np.arange(residues.shape[1]), steps)[:, :, 0].real

    with np.errstate(all="ignore"):
        outweighed = (sum(size(*rival) for rival in rivals) < size(1.0, main)).all(axis=1)
    # A repeated pole's term first grows, and only its decline is for good.
    turning = max([(len(r.T) - 1) / (1 - pole) for pole, r in rivals if pole < 1], default=0)
    return int(steps[np.r_[(outweighed & (steps >= turning + len(main.T)))[:-1], True].argmax()])


def _negative_among(entry: Transfer, split: Phases, group: Group, steps: Array, floor: float) -> str | None:
    with np.errstate(all="ignore"):
        values, envelope = samples(group, steps)
        times = steps[:, None] * split.period + group.phases
        # Rounding enters during the first samples, and from then on decays like the dominant pole.
        logs = np.log(split.radius) * group.phases + np.log(abs(group.terms[0].mode.pole)) * (times - group.phases)
        settling = np.maximum(times - len(entry.poles), 0) * np.log(split.radius / entry.edge)
        allowed = floor * np.exp((entry.delay + 1 + times) * np.log(entry.edge) + settling - logs)
        negative = values < -allowed - envelope * (10 * split.noise + COEFFICIENT_ERROR * times)
        for step, phase in np.argwhere(negative)[:1]:
            value = values[step, phase] * np.exp(logs[step, phase])
            return _negative_sample(int(entry.delay + 1 + times[step, phase]), value)
    return None
