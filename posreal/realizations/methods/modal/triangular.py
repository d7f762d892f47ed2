"""A filter as complex one-pole states in triangular order, and the network that puts each on a carrier."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from posreal.base.arrays import Complexes, Floats

from ...network import Network
from ..constructions.ring import spell
from .carriers import Carrier, ring_carrier

# Gives the carrier of a pole above the real axis.
Choice = Callable[[complex], Carrier]


@dataclass(frozen=True, eq=False)
class Link:
    """Adds on_real * Re(x) + on_imag * Im(x) of an earlier state x."""

    source: State
    on_real: complex
    on_imag: complex


@dataclass(frozen=True, eq=False)
class State:
    """x' = pole x + feed @ u + links, which adds Re(taps x) to the output. It is real if its pole is."""

    pole: complex
    feed: Complexes
    taps: Complexes
    links: list[Link] = field(default_factory=list)


def carriers_of(states: Sequence[State], choice: Choice, *, split: bool = False) -> list[Carrier]:
    """The chosen carrier for each complex state, and one or two cells for each real one."""
    single = set() if split else _never_negative(states)
    chosen = {pole: choice(pole) for pole in {state.pole for state in states} if pole.imag}
    return [chosen.get(state.pole) or ring_carrier(state.pole, 2 - (state in single)) for state in states]


def _never_negative(states: Sequence[State]) -> set[State]:
    """The states that a nonnegative input keeps nonnegative, and that so need one cell only."""
    found: set[State] = set()
    for state in states:
        gains = np.r_[state.pole, state.feed, [link.on_real for link in state.links]]
        if (gains == abs(gains)).all() and all(link.source in found for link in state.links):
            found.add(state)
    return found


def assemble(states: Sequence[State], carriers: Sequence[Carrier], D: Floats, *, split: bool = False) -> Network:
    """Nonnegative A and B, with signed C and D. With `split`, B and D take both rails of the input."""
    rails = (1, -1) if split else (1,)
    starts = dict(zip(states, np.cumsum([0, *(carrier.size for carrier in carriers)]), strict=False))
    cells = {state: carrier.cells for state, carrier in zip(states, carriers, strict=True)}
    B, C = [sparse.csr_array((0, len(rails) * D.shape[1]))], [np.zeros((len(D), 0))]
    A = sparse.block_diag([sparse.csr_array((0, 0)), *(carrier.A for carrier in carriers)], format="csr")
    for state in states:
        B.append(spell(np.outer(rails, state.feed), cells[state]))
        C.append(_real_part(np.outer(state.taps, cells[state])))
        for link in state.links:
            worth = cells[link.source]
            block = spell(link.on_real * _real_part(worth) + link.on_imag * _real_part(-1j * worth), cells[state])
            rows, columns = block.tocoo().coords
            A += sparse.coo_array((block.data, (rows + starts[state], columns + starts[link.source])), A.shape)
    direct = np.hstack([rail * D for rail in rails])
    return Network(A, sparse.vstack(B), np.hstack(C), direct, input="split" if split else "direct")


def _real_part(values: Complexes) -> Floats:
    """Without the rounding errors that would cost a coefficient each."""
    return np.where(abs(values.real) > 1e-15 * abs(values), values.real, 0)
