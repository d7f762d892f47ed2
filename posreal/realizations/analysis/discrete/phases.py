"""The impulse response, past its poles at 0, as interleaved phases that each have one dominant positive pole.

By the theorems of Berstel and Soittola, a nonnegative response has a positive realization exactly when it splits so.
Sample `delay + 1 + phase + period * s` belongs to a phase, in which the pole p appears as p^period.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import ctx

from posreal.base.arrays import Array, Complexes, Floats
from posreal.systems.transfer import PRECISION, Mode, Transfer, pole_text

from .rounding import COEFFICIENT_ERROR, NOISE

MAX_PERIOD = 65536
MAX_NOISE = 1e-5
# Any angle is within 1 / N^2 of some k / N. One that is this much closer is taken to be k / N, rounded.
COINCIDENCE = 1e-3


class PoleFault(Exception):
    """The poles rule a positive realization out or, if not `certain`, are too near to that to tell."""

    def __init__(self, reason: str, certain: bool = True) -> None:
        super().__init__(reason)
        self.certain = certain


@dataclass(frozen=True, eq=False)
class Term:
    """sum_j residues[phase][j] / (w - pole)^(j + 1), plus its conjugate if the pole is complex."""

    pole: complex  # (pole of the filter / radius)^period
    residues: Complexes
    mode: Mode  # a pole of the filter that it comes from

    @property
    def is_positive(self) -> bool:
        return self.pole.imag == 0 and self.pole.real > 0


@dataclass(frozen=True, eq=False)
class Group:
    """The phases with the same dominant pole, which is that of the first term."""

    phases: Array
    terms: tuple[Term, ...]


@dataclass(frozen=True, eq=False)
class Phases:
    radius: float  # the dominant modulus, by whose powers the samples are divided
    period: int
    groups: tuple[Group, ...]  # a phase that is all zero is in none
    noise: float  # the relative error of a dominant pole or residue


@lru_cache(maxsize=16)
def splits(entry: Transfer) -> list[Phases]:
    """For one entry that has a pole other than 0. Raises `PoleFault`.

    A faint term in one phase may be rounding or may be meant, so there can be two ways to split: without and with it.
    """
    noise, found, faults = _noise(entry), list[Phases](), []
    for faint in (10 * noise, COEFFICIENT_ERROR):
        try:
            split = _split(entry, noise, faint)
        except PoleFault as fault:
            faults.append(fault)
            continue
        if not found or _outline(split) != _outline(found[0]):
            found.append(split)
        if split.period == 1:
            break
    if not found:
        raise min(faults, key=lambda fault: fault.certain)
    return found


def _outline(split: Phases) -> list[tuple[list[int], int]]:
    return [
        (group.phases.tolist(), sum(int(np.count_nonzero(t.residues)) for t in group.terms)) for group in split.groups
    ]


def _split(entry: Transfer, noise: float, faint: float) -> Phases:
    tail, radius, period = entry.tail(entry.delay), entry.radius, 1
    if not any(m.is_real and m.pole.real >= radius * (1 - noise) for m in tail.modes):
        raise PoleFault(_no_positive_pole(tail.modes[0]))
    while True:
        terms = _terms(tail.modes, radius, period, noise, faint)
        leaders = _leaders(terms, noise * period)
        stray = next((k for k, term in enumerate(terms) if leaders[k].any() and not term.is_positive), None)
        if stray is None:
            return Phases(radius, period, _groups(terms, leaders), noise)
        rivals = [t.mode for t, own in zip(terms, leaders, strict=True) if t.is_positive and any(own & leaders[stray])]
        longer = math.lcm(period, _turns(terms[stray].mode, rivals, noise))
        if not period < longer <= MAX_PERIOD:
            raise PoleFault(f"the dominant poles do not repeat within {MAX_PERIOD} samples", certain=False)
        period = longer


def _no_positive_pole(mode: Mode) -> str:
    kind = "pole {} is negative" if mode.is_real else "poles {} are not real and positive"
    return f"the dominant {kind.format(pole_text(mode.pole))}, so the impulse response keeps changing sign"


def _noise(entry: Transfer) -> float:
    """The relative error to allow in the dominant pole, which is never enough to reach its neighbours."""
    error, gap = _dominant_error(entry)
    return min(max(error, NOISE), MAX_NOISE, 1e-4 * gap)


def is_fragile(entry: Transfer) -> bool:
    """Whether rounding the denominator's coefficients can move the dominant pole as far as its neighbour."""
    error, gap = _dominant_error(entry) if entry.poles.any() else (0, 1)
    return error > gap


def _dominant_error(entry: Transfer) -> tuple[float, float]:
    """How far the coefficients' errors can move the dominant pole, and the gap to the next, as parts of its modulus."""
    poles, den = entry.poles, entry.ratios[0].den
    top = poles[abs(poles).argmax()]
    gaps = abs(poles[poles != top] - top) / abs(top)
    exponent = den.numer().height_bits() * math.log(2) - math.log(int(den.denom()))
    exponent -= len(poles) * min(0, math.log(abs(top))) + np.log(gaps).sum()
    return 10 * COEFFICIENT_ERROR * math.exp(min(exponent, 50)), float(gaps.min(initial=1))


def _terms(modes: tuple[Mode, ...], radius: float, period: int, noise: float, faint: float) -> list[Term]:
    """Slowest first. Poles whose powers coincide become one term, and what cancels among them becomes exactly 0."""
    depth = max(mode.multiplicity for mode in modes)
    poles = np.zeros(len(modes), complex)
    sums, sizes = np.zeros((len(modes), period, depth), complex), np.zeros((len(modes), period, 1))
    for index, mode in enumerate(modes):
        power, residues = _sampled(mode, radius, period, depth)
        size = abs(residues).max(axis=1, keepdims=True)
        if not mode.is_real and period > 1 and abs(power.imag) <= noise * period * abs(power):
            power, residues = complex(power.real), (2 * residues.real).astype(complex)
        elif power.imag < 0:
            power, residues = power.conjugate(), residues.conj()
        poles[index] = power
        first = (abs(poles - power) <= noise * period * abs(power)).argmax() if period > 1 else index
        sums[first] += residues
        sizes[first] += size
    sums[abs(sums) <= faint * sizes * (period > 1)] = 0
    return [Term(complex(poles[k]), sums[k], mode) for k, mode in enumerate(modes) if sums[k].any()]


def _sampled(mode: Mode, radius: float, period: int, depth: int) -> tuple[complex, Complexes]:
    """The pole and residues[phase][j] of every period-th sample of one mode."""
    pole = mode.pole / radius
    residues = np.zeros(depth, complex)
    residues[: mode.multiplicity] = mode.residues[:, 0, 0] / radius ** np.arange(mode.multiplicity)
    # Residues move through time by a Jordan block, whose power is a multiple of I plus a nilpotent matrix.
    by_phase = advanced(pole, residues[None], np.arange(period))[:, 0]
    nilpotent = np.triu(advanced(pole, np.eye(depth, dtype=complex), np.array([period]))[0].T, 1)
    columns = [np.linalg.matrix_power(nilpotent, j)[0] for j in range(depth)]
    return complex(pole.real**period) if mode.is_real else pole**period, by_phase @ np.array(columns).T


def advanced(pole: complex, residues: Complexes, steps: Array) -> Complexes:
    """[step][row][j]: residues[row][j] once that many samples are peeled off. Those with j = 0 are the samples."""
    depth = residues.shape[1]
    result, binomial = np.zeros((len(steps), *residues.shape), complex), np.ones(len(steps))
    for j in range(depth):
        weights = binomial * (pole if pole.imag else pole.real) ** np.maximum(steps - j, 0)
        result[:, :, : depth - j] += weights[:, None, None] * residues[:, j:]
        binomial = binomial * (steps - j) / (j + 1)
    return result


def _leaders(terms: list[Term], tie: float) -> Array:
    """[term][phase]: whether no other term of that phase decays more slowly."""
    moduli = np.array([term.residues.any(axis=1) * abs(term.pole) for term in terms])
    return np.asarray((moduli > 0) & (moduli >= moduli.max(axis=0) * (1 - tie)))


def _turns(mode: Mode, rivals: list[Mode], noise: float) -> int:
    """The least power at which the pole is positive. `rivals` are the positive poles that it ties with."""
    angle = Fraction(np.angle(mode.pole) / (2 * np.pi))
    for limit in range(1, MAX_PERIOD.bit_length()):
        near = angle.limit_denominator(2**limit)
        if near and abs(angle - near) <= min(noise, COINCIDENCE / near.denominator**2):
            return near.denominator
    pair = f"the poles {pole_text(mode.pole)}"
    if any(_is_smaller(mode, rival) for rival in rivals):
        raise PoleFault(f"{pair} are within rounding of the dominant modulus, at no rational angle", certain=False)
    raise PoleFault(f"{pair} are dominant, and their angle is not a rational multiple of pi")


def _is_smaller(mode: Mode, other: Mode) -> bool:
    with ctx.workprec(PRECISION):
        return bool(abs(mode.ball) < abs(other.ball))


def _groups(terms: list[Term], leaders: Array) -> tuple[Group, ...]:
    groups = []
    first = np.where(leaders.any(axis=0), leaders.argmax(axis=0), -1)
    for leader in np.unique(first[first >= 0]):
        depths = np.array([np.flatnonzero(row).max(initial=0) for row in terms[leader].residues])
        for depth in np.unique(depths[first == leader]):
            chosen = np.flatnonzero((first == leader) & (depths == depth))
            own = (_restricted(term, chosen) for term in [terms[leader], *terms[:leader], *terms[leader + 1 :]])
            groups.append(Group(chosen, tuple(term for term in own if term.residues.size)))
    return tuple(groups)


def _restricted(term: Term, chosen: Array) -> Term:
    residues = term.residues[chosen]
    return Term(term.pole, residues[:, : np.flatnonzero(residues.any(axis=0)).max(initial=-1) + 1], term.mode)


def samples(group: Group, steps: Array) -> tuple[Floats, Floats]:
    """[step][phase]: the samples over the dominant pole's powers, and the sum of the sizes of their terms."""
    scale = group.terms[0].pole.real
    values = envelope = np.zeros((len(steps), len(group.phases)))
    for term in group.terms:
        residues = term.residues / scale ** np.arange(term.residues.shape[1])
        value = advanced(term.pole / scale, residues, steps)[:, :, 0] * (2 if term.pole.imag else 1)
        values, envelope = values + value.real, envelope + abs(value)
    return values, envelope
