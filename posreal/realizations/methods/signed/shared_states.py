"""Any filter as a difference of two positive ones, which share their states and split the taps by sign."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from ...network import Network
from ...rails import with_taps
from ..modal.carrier_costs import adder_bits, cheapest_carrier, serial_steps, short_diagonals
from ..modal.carriers import smallest_carrier
from ..modal.expansion import EXCESS, MARGINS, Expansion, margins_for
from ..modal.order_limit import Limit
from ..modal.shared_loop import MANY_POLES, shared_loops
from ..modal.tapped_lines import direct_form, transposed_lines
from ..modal.triangular import Choice
from ..problem import Problem

# For hardware: how much faster than its pole the carrier of an unstable pole may grow. Slower takes more cells.
EXCESSES = (EXCESS, EXCESS / 10, EXCESS / 100)


def rings(problem: Problem) -> Iterator[Network]:
    found = list(signed_networks(problem, Limit(problem.max_order), margins_for(problem)))
    fewest = min(network.nonzeros for network in found)
    for network in found:
        # The hardware of an unstable filter may be better off with many more cells, if they grow more slowly.
        if problem.goal == "order" or network.nonzeros <= 2 * fewest + 8 or not problem.transfer.stable:
            yield with_taps(network, network.C, network.D)


def signed_networks(problem: Problem, limit: Limit, margins: Sequence[float] = MARGINS) -> Iterator[Network]:
    """At least one network with nonnegative A and B and signed taps."""
    transfer = problem.transfer
    line = direct_form(transfer)
    if line and transfer.poles.any() and not problem.fits(line):
        line = None
    for network in filter(None, [line, transposed_lines(transfer)]):
        if limit.admits(network.order):
            limit.record(network.order)
            yield network
    if not _is_best(line, problem):
        for expansion in Expansion.all_of(problem, limit):
            tails = _cheap(expansion, limit) if problem.goal == "hardware" else _small(expansion, limit, margins)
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


def _small(expansion: Expansion, limit: Limit, margins: Sequence[float] = MARGINS) -> Iterator[Network]:
    poles, choices = expansion.tail.poles, [_smallest(expansion, margin) for margin in margins]
    yield from expansion.until_exact(choices, limit)
    # A loop whose spectral radius is the largest positive pole carries that pole for nothing.
    largest_positive = sorted(poles.real[poles == abs(poles)])[-1:]
    for radius in [*largest_positive, expansion.radius(max(poles, key=abs, default=0))]:
        yield from shared_loops(expansion, radius, limit, below=limit.smallest)


def _cheap(expansion: Expansion, limit: Limit) -> Iterator[Network]:
    """The cheapest for a parallel core, for a serial one, with close poles in series, and on one shared loop."""
    poles = expansion.tail.poles
    choices: list[Choice] = [partial(cheapest_carrier, cost=cost) for cost in (adder_bits, serial_steps)]
    if not expansion.tail.stable:
        choices = [_smallest(expansion, MARGINS[1], excess) for excess in EXCESSES]
    elif len(poles) > MANY_POLES:
        choices = [_smallest(expansion, MARGINS[1])]
    side_by_side, *in_series = expansion.layouts(unsigned=True)
    trials = [(side_by_side, choice) for choice in choices] + [(states, choices[0]) for states in in_series]
    tails = [tail.network for trial in trials if (tail := expansion.tail_network(*trial, limit))]
    yield from tails or _small(expansion, limit)
    if expansion.tail.stable and (poles.imag > 0).sum() > 1:
        radius = expansion.radius(max(poles, key=abs), MARGINS[1])
        diagonals = short_diagonals([pole for pole in poles if pole != abs(pole)])
        yield from shared_loops(expansion, radius, limit, below=limit.smallest + 1, diagonals=diagonals)


def _smallest(expansion: Expansion, margin: float, excess: float = EXCESS) -> Choice:
    return lambda pole: smallest_carrier(pole, expansion.radius(pole, margin, excess))
