"""The impulse response, past its poles at 0, as interleaved phases that each have one dominant positive pole.

By the theorems of Berstel and Soittola, a nonnegative response has a positive realization exactly when it splits so.
Sample `delay + 1 + phase + period * step` belongs to a phase, in which the pole p appears as p^period.

The search starts with a period of 1. While some phase is led by a pole that is not positive, the period grows to a
multiple at which that pole's power is positive.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import ctx

from posreal.base.arrays import Array, Complexes, Floats
from posreal.base.tolerances import EVALUATION_NOISE, MANY_ROUNDINGS
from posreal.systems.transfer import PRECISION, Mode, Transfer, pole_text

MAX_PERIOD = 65536
# Estimates of rounding errors are rough, so this many times as much is allowed for.
SAFETY = 10
# However ill-conditioned, the dominant pole is allowed no more error than this part of its modulus, nor than this part
# of the way to its neighbour, so that poles which are meant to differ stay apart.
MAX_NOISE = 1e-5
MAX_NOISE_OF_GAP = 1e-4
# Any angle is within 1 / N^2 of some k / N. One that is this much closer is taken to be k / N, rounded.
COINCIDENCE = 1e-3
# The logarithm of a condition number that is as good as infinite, and yet does not overflow.
MAX_LOG_CONDITION = 50


class PoleFault(Exception):
    """The poles rule a positive realization out or, if not `certain`, are too near to that to tell."""

    def __init__(self, reason: str, certain: bool = True) -> None:
        super().__init__(reason)
        self.certain = certain


@dataclass(frozen=True, eq=False)
class Term:
    """sum_j residues[phase][j] / (w - pole)^(j + 1), plus its conjugate if the pole is complex. w is z^period."""

    pole: complex  # (pole of the filter / radius)^period
    residues: Complexes
    mode: Mode  # a pole of the filter that it comes from

    @property
    def is_positive(self) -> bool:
        return self.pole.imag == 0 and self.pole.real > 0

    @property
    def copies(self) -> int:
        """2 if it also stands for its conjugate, and otherwise 1."""
        return 2 if self.pole.imag else 1


@dataclass(frozen=True, eq=False)
class Group:
    """The phases with the same dominant pole, which is that of the first term, and the same multiplicity of it."""

    phases: Array
    terms: tuple[Term, ...]  # with residues for these phases only


@dataclass(frozen=True, eq=False)
class Phases:
    """One way to split a response."""

    radius: float  # the dominant modulus, by whose powers the samples are divided
    period: int
    groups: tuple[Group, ...]  # a phase that is all zero is in none
    noise: float  # the relative error of a dominant pole or residue


@lru_cache(maxsize=16)
def splits(entry: Transfer) -> list[Phases]:
    """For one entry that has a pole other than 0. Raises `PoleFault`.

    A faint term in one phase may be rounding or may be meant, so there can be two ways to split: without and with it.
    """
    noise = _allowed_noise(entry)
    ways: list[Phases] = []
    faults = []
    for faint in (SAFETY * noise, MANY_ROUNDINGS):
        try:
            split = _split(entry, noise, faint)
        except PoleFault as fault:
            faults.append(fault)
            continue
        if not ways or _outline(split) != _outline(ways[0]):
            ways.append(split)
        if split.period == 1:  # no terms were added up, so none is faint
            break
    if ways:
        return ways
    # The fault is certain only if it is so both ways.
    uncertain = [fault for fault in faults if not fault.certain]
    raise (uncertain or faults)[0]


def _outline(split: Phases) -> list[tuple[list[int], int]]:
    """Enough to tell two splits apart: each group's phases, and its number of nonzero residues."""
    outline = []
    for group in split.groups:
        nonzero = sum(int(np.count_nonzero(term.residues)) for term in group.terms)
        outline.append((group.phases.tolist(), nonzero))
    return outline


def _split(entry: Transfer, noise: float, faint: float) -> Phases:
    """`noise` is the relative error of a pole. A sum of residues that cancels to below the part `faint` is 0."""
    modes = entry.tail(entry.delay).modes
    radius = entry.radius
    if not any(mode.is_real and mode.pole.real >= radius * (1 - noise) for mode in modes):
        raise PoleFault(_no_positive_pole(modes[0]))
    period = 1
    while True:
        terms = _terms(modes, radius, period, noise, faint)
        leads = _leads(terms, tie=noise * period)
        strays = [k for k, term in enumerate(terms) if leads[k].any() and not term.is_positive]
        if not strays:
            return Phases(radius, period, _groups(terms, leads), noise)
        stray = strays[0]
        shares_a_lead = (leads & leads[stray]).any(axis=1)
        rivals = [term.mode for k, term in enumerate(terms) if term.is_positive and shares_a_lead[k]]
        longer = math.lcm(period, _least_positive_power(terms[stray].mode, rivals, noise))
        if not period < longer <= MAX_PERIOD:
            raise PoleFault(f"the dominant poles do not repeat within {MAX_PERIOD} samples", certain=False)
        period = longer


def _no_positive_pole(mode: Mode) -> str:
    pole = pole_text(mode.pole)
    fault = f"pole {pole} is negative" if mode.is_real else f"poles {pole} are not real and positive"
    return f"the dominant {fault}, so the impulse response keeps changing sign"


def _allowed_noise(entry: Transfer) -> float:
    """The relative error to allow in the dominant pole, which is never enough to reach its neighbours."""
    error, gap = _dominant_error(entry)
    return min(max(error, EVALUATION_NOISE), MAX_NOISE, MAX_NOISE_OF_GAP * gap)


def is_fragile(entry: Transfer) -> bool:
    """Whether rounding the denominator's coefficients can move the dominant pole as far as its neighbour."""
    if not entry.poles.any():
        return False
    error, gap = _dominant_error(entry)
    return error > gap


def _dominant_error(entry: Transfer) -> tuple[float, float]:
    """How far the coefficients' errors can move the dominant pole, and the gap to the next, as parts of its modulus.

    To first order, a root moves by the error in the polynomial's value over its slope, which is the product of the
    gaps to the other roots. Logarithms keep that product in range.
    """
    poles = entry.poles
    den = entry.ratios[0].den
    dominant = poles[abs(poles).argmax()]
    gaps = abs(poles[poles != dominant] - dominant) / abs(dominant)
    log_largest_coefficient = den.numer().height_bits() * math.log(2) - math.log(int(den.denom()))
    log_slope = len(poles) * min(0, math.log(abs(dominant))) + np.log(gaps).sum()
    condition = math.exp(min(log_largest_coefficient - log_slope, MAX_LOG_CONDITION))
    return SAFETY * MANY_ROUNDINGS * condition, float(gaps.min(initial=1))


def _terms(modes: tuple[Mode, ...], radius: float, period: int, noise: float, faint: float) -> list[Term]:
    """Slowest first. Poles whose powers coincide become one term, and what cancels among them becomes exactly 0."""
    depth = max(mode.multiplicity for mode in modes)
    powers = np.zeros(len(modes), complex)
    # [mode][phase][j]: the residues that are gathered at each mode, and how large they were before they were added.
    sums = np.zeros((len(modes), period, depth), complex)
    sizes = np.zeros((len(modes), period, 1))
    for index, mode in enumerate(modes):
        power, residues = _decimated(mode, radius, period, depth)
        size = abs(residues).max(axis=1, keepdims=True)
        error = noise * period * abs(power)
        has_turned_real = period > 1 and abs(power.imag) <= error
        if has_turned_real and not mode.is_real:  # the pole has met its own conjugate
            power = complex(power.real)
            residues = (2 * residues.real).astype(complex)
        elif power.imag < 0:
            power = power.conjugate()
            residues = residues.conj()
        powers[index] = power
        first_alike = index
        if period > 1:
            first_alike = int((abs(powers - power) <= error).argmax())
        sums[first_alike] += residues
        sizes[first_alike] += size
    if period > 1:
        sums[abs(sums) <= faint * sizes] = 0
    return [Term(complex(powers[k]), sums[k], mode) for k, mode in enumerate(modes) if sums[k].any()]


def _decimated(mode: Mode, radius: float, period: int, depth: int) -> tuple[complex, Complexes]:
    """The pole and residues[phase][j] of every period-th sample of one mode, with j below `depth`."""
    pole = mode.pole / radius
    residues = np.zeros(depth, complex)
    residues[: mode.multiplicity] = mode.residues[:, 0, 0] / radius ** np.arange(mode.multiplicity)
    by_phase = advanced(pole, residues[None], np.arange(period))[:, 0]
    # Residues move through time by a Jordan block, whose power is a multiple of I plus a nilpotent matrix.
    block_power = advanced(pole, np.eye(depth, dtype=complex), np.array([period]))[0].T
    nilpotent = np.triu(block_power, 1)
    first_rows = np.array([np.linalg.matrix_power(nilpotent, j)[0] for j in range(depth)])
    power = complex(pole.real**period) if mode.is_real else pole**period
    return power, by_phase @ first_rows.T


def advanced(pole: complex, residues: Complexes, steps: Array) -> Complexes:
    """[step][row][j]: residues[row][j] once that many samples are peeled off. Those with j = 0 are the samples.

    After n steps, residue j is the sum over k of binomial(n, k) pole^(n - k) residues[j + k].
    """
    depth = residues.shape[1]
    base = pole if pole.imag else pole.real  # real powers stay exactly real
    result = np.zeros((len(steps), *residues.shape), complex)
    binomials = np.ones(len(steps))
    for k in range(depth):
        weights = binomials * base ** np.maximum(steps - k, 0)
        result[:, :, : depth - k] += weights[:, None, None] * residues[:, k:]
        binomials = binomials * (steps - k) / (k + 1)
    return result


def _leads(terms: list[Term], tie: float) -> Array:
    """[term][phase]: whether no other term of that phase decays more slowly, by more than the part `tie`."""
    moduli = np.array([np.where(term.residues.any(axis=1), abs(term.pole), 0.0) for term in terms])
    slowest = moduli.max(axis=0)
    return np.asarray((moduli > 0) & (moduli >= slowest * (1 - tie)))


def _least_positive_power(mode: Mode, rivals: list[Mode], noise: float) -> int:
    """The least power at which the pole is positive. `rivals` are the positive poles that it ties with."""
    turn = Fraction(np.angle(mode.pole) / (2 * np.pi))
    for bits in range(1, MAX_PERIOD.bit_length()):
        near = turn.limit_denominator(2**bits)
        allowed = min(noise, COINCIDENCE / near.denominator**2)
        if near != 0 and abs(turn - near) <= allowed:
            return near.denominator
    pair = f"the poles {pole_text(mode.pole)}"
    if any(_is_smaller(mode, rival) for rival in rivals):
        raise PoleFault(f"{pair} are within rounding of the dominant modulus, at no rational angle", certain=False)
    raise PoleFault(f"{pair} are dominant, and their angle is not a rational multiple of pi")


def _is_smaller(mode: Mode, other: Mode) -> bool:
    """Whether its modulus is certainly below the other's, however slightly."""
    with ctx.workprec(PRECISION):
        return bool(abs(mode.ball) < abs(other.ball))


def _groups(terms: list[Term], leads: Array) -> tuple[Group, ...]:
    has_leader = leads.any(axis=0)
    leader_of_phase = leads.argmax(axis=0)
    groups = []
    for leader in np.unique(leader_of_phase[has_leader]):
        is_led = has_leader & (leader_of_phase == leader)
        leader_first = [terms[leader], *terms[:leader], *terms[leader + 1 :]]
        multiplicities = np.array([_multiplicity(residues) for residues in terms[leader].residues])
        for multiplicity in np.unique(multiplicities[is_led]):
            phases = np.flatnonzero(is_led & (multiplicities == multiplicity))
            restricted = [_restricted(term, phases) for term in leader_first]
            groups.append(Group(phases, tuple(term for term in restricted if term.residues.size)))
    return tuple(groups)


def _restricted(term: Term, phases: Array) -> Term:
    """The term in these phases only, without the powers that none of them has."""
    residues = term.residues[phases]
    multiplicity = _multiplicity(np.count_nonzero(residues, axis=0))
    return Term(term.pole, residues[:, :multiplicity], term.mode)


def _multiplicity(residues: Array) -> int:
    """The length of a row of residues without its trailing zeros."""
    return int(np.flatnonzero(residues).max(initial=-1)) + 1


def relative_samples(group: Group, steps: Array) -> tuple[Floats, Floats]:
    """[step][phase]: the samples over the dominant pole's powers, and the sum of the sizes of their terms."""
    scale = group.terms[0].pole.real
    values = np.zeros((len(steps), len(group.phases)))
    envelope = np.zeros_like(values)
    for term in group.terms:
        residues = term.residues / scale ** np.arange(term.residues.shape[1])
        samples = advanced(term.pole / scale, residues, steps)[:, :, 0] * term.copies
        values += samples.real
        envelope += abs(samples)
    return values, envelope
