"""Signed realizations of a discrete filter, for `--state any`.

A section realizes itself one sample late, so that no sum runs through two sections in one clock. A structure's `lead`
counts those samples, which the pipeline wins back. Each structure is also offered transposed, with its taps ahead of
its feedback.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from posreal.base.arrays import Complexes
from posreal.base.tolerances import SIGNIFICANT
from posreal.realizations.network import Network, after_delay_line, parallel, static
from posreal.systems.system import System
from posreal.systems.transfer import Mode, Ratio, Transfer

from .sections import Cascade, Factor, Form, Section, cascade_of, factors_of, section_network

# Sections are not worth trying above this degree, where a filter is a comb or has long taps.
MAX_DEGREE = 32
# All ways to deal out this many sections between two all-passes are tried.
MAX_ALLPASS_SECTIONS = 8
# A bypass is worth trying if the response at z = 1 and at z = -1 are this close, as a part of either.
LEVEL_ENDS = 1e-3


class Structure(NamedTuple):
    network: Network  # of the filter delayed by `lead`
    lead: int
    name: str


def signed_structures(
    system: System, forms: Sequence[Form] = tuple(Form), *, transposed: bool = True
) -> Iterator[Structure]:
    """For a stable filter with feedback. One that is improper is delayed by its advance."""
    if system.network and system.network.E is None:
        yield Structure(Network.of(system.network), 0, "given")
    if system.large_network or not system.poles.any() or len(system.poles) > MAX_DEGREE:
        return
    transfer = system.transfer.delayed(system.advance)
    seen = set()
    for structure in _untransposed(transfer, forms):
        variants = [structure]
        if transposed and transfer.shape == (1, 1):
            variants.append(structure._replace(network=structure.network.dual()))
        for variant in variants:
            network = _without_negations(variant.network.pruned())
            signature = b"".join(matrix.toarray().tobytes() for matrix in network.matrices().values())
            if signature not in seen:
                seen.add(signature)
                yield variant._replace(network=network)


def _without_negations(network: Network) -> Network:
    """A state that only subtracts would need an inverter, so it holds the opposite value instead."""
    signs = np.ones(network.order)
    A, B = network.A.toarray(), network.B.toarray()
    for state in range(network.order):
        if A[state, state] == 0 and np.all(np.r_[A[state] * signs, B[state]] <= 0):
            signs[state] = -1
    return network.scaled(signs)


def _untransposed(transfer: Transfer, forms: Sequence[Form]) -> Iterator[Structure]:
    for form in forms:
        name = "biquads" if form is Form.DIRECT else "delta sections"
        yield Structure(*_entry_by_entry(transfer, form, reverse=False), name)
        yield Structure(*_entry_by_entry(transfer, form, reverse=True), name)
        if transfer.shape == (1, 1):
            ratio = transfer.ratios[0]
            yield from (Structure(*found, f"{name} and a bypass") for found in _with_bypass(ratio, form))
            yield from (Structure(*found, "an all-pass pair") for found in _allpass_pair(transfer, form))
    modes = transfer.tail(transfer.delay).modes
    if all(mode.multiplicity == 1 for mode in modes):
        head = transfer.impulse(transfer.delay + 1)
        for form in forms:
            side_by_side = parallel([_mode_by_inputs(mode, form) for mode in modes])
            yield Structure(after_delay_line(head, side_by_side), 0, "parallel sections")
        yield Structure(after_delay_line(head, parallel([_coupled(mode) for mode in modes])), 0, "coupled sections")


def _series(first: Network, second: Network) -> Network:
    network = Network(
        A=sparse.block_array([[first.A, None], [second.B @ first.C, second.A]]),
        B=sparse.vstack([first.B, second.B @ first.D]),
        C=sparse.hstack([second.D @ first.C, second.C]),
        D=second.D @ first.D,
    )
    return network.with_leaks(np.r_[first.own_leaks(), second.own_leaks()])


def _delay(samples: int, gain: float = 1.0) -> Network:
    """gain x^samples, with the gain at the input."""
    taps = np.zeros((samples + 1, 1, 1))
    taps[-1] = 1
    line = after_delay_line(taps, static(taps[0]))
    return _series(static(np.array([[gain]])), line)


def _cascaded(cascade: Cascade, form: Form, *, reverse: bool) -> tuple[Network, int]:
    """With its lead. The gain is applied once, at the input, which is the narrowest word."""
    sections = cascade.sections[::-1] if reverse else cascade.sections
    lead = len(sections) - cascade.delay
    networks = [_delay(max(0, -lead), cascade.gain), *(section_network(section, form) for section in sections)]
    return reduce(_series, networks), max(0, lead)


def _added(branches: Sequence[tuple[Network, int]]) -> tuple[Network, int]:
    """The sum of networks with one input, after each is delayed to the greatest of their leads."""
    most = max(lead for _, lead in branches)
    return parallel([_series(_delay(most - lead), network) for network, lead in branches]), most


def _entry_by_entry(transfer: Transfer, form: Form, *, reverse: bool) -> tuple[Network, int]:
    """A cascade for each entry."""
    outputs, inputs = transfer.shape
    cascades = {
        (output, lane): _cascaded(cascade_of(ratio), form, reverse=reverse)
        for output, row in enumerate(transfer.entries)
        for lane, ratio in enumerate(row)
        if ratio.num
    }
    most = max(lead for _, lead in cascades.values())
    branches = []
    for (output, lane), (network, lead) in cascades.items():
        stages = [static(np.eye(inputs)[[lane]]), _delay(most - lead), network, static(np.eye(outputs)[:, [output]])]
        branches.append(reduce(_series, stages))
    return parallel(branches), most


def _with_bypass(ratio: Ratio, form: Form) -> Iterator[tuple[Network, int]]:
    """A notch or an equalizer is a constant plus a band-pass, whose zeros at 1 and -1 cost nothing."""
    level = ratio.num(1) / ratio.den(1)
    far_level = ratio.num(-1) / ratio.den(-1)
    if level and abs(float(far_level / level) - 1) < LEVEL_ENDS:
        band = Ratio(ratio.num - level * ratio.den, ratio.den)
        yield _added([(_delay(0, float(level)), 0), _cascaded(cascade_of(band), form, reverse=False)])


def _allpass_pair(transfer: Transfer, form: Form) -> Iterator[tuple[Network, int]]:
    """A classic filter of odd order is half the sum or the difference of two all-passes that share out its poles."""
    pairs, reals = factors_of(transfer.ratios[0].den)
    factors = pairs + reals
    if not 1 < len(factors) <= MAX_ALLPASS_SECTIONS:
        return
    points, response = transfer.probe
    wanted = response.ravel()
    for size in range(1, len(factors) // 2 + 1):
        for chosen in combinations(range(len(factors)), size):
            branches = [[factor for k, factor in enumerate(factors) if (k in chosen) == side] for side in (True, False)]
            columns = np.transpose([np.prod([_allpass_at(factor, points) for factor in b], axis=0) for b in branches])
            gains = np.linalg.lstsq(np.vstack([columns.real, columns.imag]), np.r_[wanted.real, wanted.imag])[0]
            if abs(columns @ gains - wanted).max() < SIGNIFICANT * abs(wanted).max():
                yield _added([_allpass(branch, gain, form) for branch, gain in zip(branches, gains, strict=True)])
                return


def _allpass_at(factor: Factor, points: Complexes) -> Complexes:
    coefficients = np.array(factor.coefficients[: 3 if factor.second else 2], float)
    return np.asarray(np.polyval(coefficients[::-1], points) / np.polyval(coefficients, points))


def _allpass(factors: Sequence[Factor], gain: float, form: Form) -> tuple[Network, int]:
    """A section is 1 - k (1 - x^2) / poles with k = 1 - a2, or else 1 - k (1 - x) / poles with k = 1 - a1."""
    networks = [_delay(0, gain)]
    for poles in factors:
        one, a1, a2 = poles.coefficients
        taps = (one, 0 * one, -one) if a2 else (one, -one, 0 * one)
        band = _series(_delay(0, float((a2 or a1) - 1)), section_network(Section(taps, poles), form))
        networks.append(parallel([_delay(1), band]))
    return reduce(_series, networks), len(factors)


def _mode_by_inputs(mode: Mode, form: Form) -> Network:
    """A section for each input. r / (z - p) and its conjugate are x (2 Re r - 2 Re(r p*) x) / poles."""
    pairs, reals = factors_of(mode.factor)
    poles = min(pairs + reals, key=lambda factor: abs(factor.root - mode.pole))
    one, zero = poles.coefficients[0], 0 * poles.first
    now, earlier = (section_network(Section(taps, poles), form) for taps in ((one, zero, zero), (zero, one, zero)))
    residues = mode.residues[0]
    outputs, inputs = residues.shape
    sections = []
    for lane, column in enumerate(residues.T[:, :, None]):
        if mode.is_real:
            C = column.real * now.C.toarray()
        else:
            C = 2 * column.real * now.C.toarray() - 2 * (column * mode.pole.conjugate()).real * earlier.C.toarray()
        sections.append(replace(now, B=now.B @ np.eye(inputs)[[lane]], C=C, D=np.zeros((outputs, inputs))))
    return parallel(sections)


def _coupled(mode: Mode) -> Network:
    """The normal form: a complex state, as its two parts, for each term of the residue's singular values."""
    residues = mode.residues[0].real if mode.is_real else mode.residues[0]
    left, sizes, right = np.linalg.svd(residues, full_matrices=False)
    pole = mode.pole
    leak = float((1 - mode.ball).real)
    sections = []
    for column, size, row in zip(left.T, sizes, right, strict=True):
        if size <= SIGNIFICANT**2 * sizes[0]:
            break
        # The largest input then enters one state only, and as it is.
        pivot = row[abs(row).argmax()]
        feed = row / pivot
        feed[abs(row).argmax()] = 1
        taps = column * size * pivot
        D = np.zeros(residues.shape)
        if mode.is_real:
            network = Network(np.array([[pole.real]]), feed[None], taps[:, None], D)
        else:
            A = np.array([[pole.real, -pole.imag], [pole.imag, pole.real]])
            network = Network(A, np.array([feed.real, feed.imag]), 2 * np.transpose([taps.real, -taps.imag]), D)
        sections.append(network.with_leaks(np.full(network.order, leak)))
    return parallel(sections)
