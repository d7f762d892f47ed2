"""A filter as complex one-pole states in triangular order, and the network that puts each on a carrier."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from posreal.base.arrays import Complexes, Floats, Sparse
from posreal.base.tolerances import FEW_ROUNDINGS
from posreal.systems.transfer import Mode

from ...network import Network
from ..constructions.ring import spell
from .carriers import Carrier, ring_carrier

# Gives the carrier of a pole above the real axis.
CarrierChoice = Callable[[complex], Carrier]


@dataclass(frozen=True, eq=False)
class Link:
    """Adds on_real * Re(x) + on_imag * Im(x) of an earlier modal state x."""

    source: ModalState
    on_real: complex
    on_imag: complex


@dataclass(frozen=True, eq=False)
class ModalState:
    """x' = pole x + feed @ u + links, which adds Re(taps x) to the output. It is real if its pole is."""

    pole: complex
    feed: Complexes
    taps: Complexes
    links: list[Link] = field(default_factory=list)


def with_conjugate(terms: Complexes, mode: Mode) -> Complexes:
    """What has, as its real part, these terms of a mode plus those of its conjugate pole if it has one."""
    return terms if mode.is_real else 2 * terms


def carriers_of(states: Sequence[ModalState], choice: CarrierChoice, *, split: bool = False) -> list[Carrier]:
    """The chosen carrier for each complex modal state, and a ring of one or two for each real one.

    With `split`, the input has both signs.
    """
    never_negative = set() if split else _never_negative(states)
    complex_poles = {state.pole for state in states if state.pole.imag}
    chosen = {pole: choice(pole) for pole in complex_poles}
    carriers = []
    for state in states:
        if state.pole.imag:
            carriers.append(chosen[state.pole])
        elif state in never_negative:
            carriers.append(ring_carrier(state.pole, 1))
        else:
            carriers.append(ring_carrier(state.pole, 2))
    return carriers


def total_size(carriers: Sequence[Carrier]) -> int:
    """The states of all these carriers."""
    return sum(carrier.size for carrier in carriers)


def _never_negative(states: Sequence[ModalState]) -> set[ModalState]:
    """Those that a nonnegative input keeps nonnegative, and that so need no negative rail."""
    found: set[ModalState] = set()
    for state in states:
        gains = np.r_[state.pole, state.feed, [link.on_real for link in state.links]]
        gains_are_nonnegative = (gains == abs(gains)).all()
        sources_are_nonnegative = all(link.source in found for link in state.links)
        if gains_are_nonnegative and sources_are_nonnegative:
            found.add(state)
    return found


def assemble(states: Sequence[ModalState], carriers: Sequence[Carrier], D: Floats, *, split: bool = False) -> Network:
    """Nonnegative A and B, with signed C and D. With `split`, B and D take both rails of the input."""
    rail_signs = (1, -1) if split else (1,)
    direct = np.hstack([sign * D for sign in rail_signs])
    outputs, rails = direct.shape

    # The empty blocks give the shapes where there are no states.
    feeds = [sparse.csr_array((0, rails))]
    taps = [np.zeros((outputs, 0))]
    for state, carrier in zip(states, carriers, strict=True):
        feeds.append(spell(np.outer(rail_signs, state.feed), carrier.worths))
        taps.append(_real_part(np.outer(state.taps, carrier.worths)))
    A = _linked_carriers(states, carriers)
    return Network(A, sparse.vstack(feeds), np.hstack(taps), direct, input="split" if split else "direct")


def _linked_carriers(states: Sequence[ModalState], carriers: Sequence[Carrier]) -> Sparse:
    """A: the carriers along the diagonal, and below them each link, spelled on the carrier that it feeds."""
    A = sparse.block_diag([sparse.csr_array((0, 0)), *(carrier.A for carrier in carriers)], format="csr")
    starts: dict[ModalState, int] = {}
    worths: dict[ModalState, Complexes] = {}
    start = 0
    for state, carrier in zip(states, carriers, strict=True):
        starts[state] = start
        worths[state] = carrier.worths
        start += carrier.size
        for link in state.links:
            real_parts = _real_part(worths[link.source])
            imaginary_parts = _real_part(-1j * worths[link.source])
            block = spell(link.on_real * real_parts + link.on_imag * imaginary_parts, carrier.worths).tocoo()
            rows = starts[state] + block.row
            columns = starts[link.source] + block.col
            A += sparse.coo_array((block.data, (rows, columns)), A.shape)
    return A


def _real_part(values: Complexes) -> Floats:
    """Without the rounding errors that would cost a coefficient each."""
    return np.where(abs(values.real) > FEW_ROUNDINGS * abs(values), values.real, 0)
