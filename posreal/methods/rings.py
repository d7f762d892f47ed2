"""Any filter as a difference of two positive ones, which share their states and split the taps by sign."""

from __future__ import annotations

from collections.abc import Iterator

from ..network import Network
from ..rails import with_taps
from .problem import Problem
from .signed.carriers import smallest_carrier
from .signed.cheap import adder_bits, cheapest_carrier, serial_steps, short_diagonals
from .signed.expansion import EXCESS, MARGINS, Expansion
from .signed.limit import Limit
from .signed.lines import direct_form, transposed_lines
from .signed.modal import Choice
from .signed.shared_loop import MANY_POLES, shared_loops

# For hardware: how much faster than its pole the carrier of an unstable pole may grow. Slower takes more cells.
EXCESSES = (EXCESS, EXCESS / 10, EXCESS / 100)


def rings(problem: Problem) -> Iterator[Network]:
    for network in signed_networks(problem):
        yield with_taps(network, network.C, network.D)


def signed_networks(problem: Problem) -> Iterator[Network]:
    """Networks with nonnegative A and B and signed taps."""
    transfer, limit = problem.transfer, Limit(problem.max_order)
    line = direct_form(transfer)
    lines = [*filter(None, [line]), *transposed_lines(transfer)]
    yield from (network for network in lines if limit.admits(network.order))
    if not _is_best(line, problem):
        for expansion in Expansion.all_of(problem):
            tails = _cheap(expansion, limit) if problem.goal == "hardware" else _small(expansion, limit)
            yield from map(expansion.completed, tails)
    limit.refuse_if_none()


def _is_best(line: Network | None, problem: Problem) -> bool:
    """Whether the direct form makes it pointless to look at the poles one by one."""
    poles = problem.transfer.poles
    if line is None or (problem.transfer.shape[1] > 1 and 0 < len(poles) <= MANY_POLES):
        return False
    if problem.goal == "order":
        return line.order == len(poles) or (poles != 0).sum() > MANY_POLES
    return not 0 < (poles != 0).sum() <= MANY_POLES


def _small(expansion: Expansion, limit: Limit) -> Iterator[Network]:
    choices = [_smallest(expansion, margin) for margin in MARGINS]
    yield from expansion.until_accurate(choices, limit)
    poles = expansion.tail.poles
    radii = [expansion.radius(max(poles, key=abs, default=0))]
    # A loop whose spectral radius is the largest positive pole carries that pole for nothing.
    radii += sorted(poles.real[poles == abs(poles)])[-1:]
    for radius in radii:
        yield from shared_loops(expansion, radius, limit, below=limit.smallest)


def _cheap(expansion: Expansion, limit: Limit) -> Iterator[Network]:
    """The cheapest for a parallel core, for a serial one, with close poles in series, and on one shared loop."""
    poles = expansion.tail.poles
    if not expansion.tail.stable:
        choices = [_smallest(expansion, MARGINS[1], excess) for excess in EXCESSES]
    else:
        choices = [lambda pole: cheapest_carrier(pole, adder_bits), lambda pole: cheapest_carrier(pole, serial_steps)]
    layouts = list(expansion.layouts(unsigned=True))
    trials = [(layouts[0], choice) for choice in choices] + [(states, choices[0]) for states in layouts[1:]]
    tails = filter(None, (expansion.tail_network(states, choice, limit) for states, choice in trials))
    found = {
        (tail.order, tail.nonzeros, tail.A.sum()): tail for tail in tails if expansion.error(tail) < expansion.allowed
    }
    yield from found.values() or _small(expansion, limit)
    if expansion.tail.stable and (poles.imag > 0).sum() > 1:
        radius = expansion.radius(max(poles, key=abs), MARGINS[1])
        diagonals = short_diagonals([pole for pole in poles if pole != abs(pole)])
        yield from shared_loops(expansion, radius, limit, below=limit.smallest + 1, diagonals=diagonals)


def _smallest(expansion: Expansion, margin: float, excess: float = EXCESS) -> Choice:
    return lambda pole: smallest_carrier(pole, expansion.radius(pole, margin, excess))
