"""Any filter as a difference of two positive ones, which share their states and split the taps by sign."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...network import Network
from ...rails import with_taps
from ..modal.carrier_costs import adder_bits, cheapest_carrier, serial_steps, short_diagonals
from ..modal.carriers import smallest_carrier
from ..modal.expansion import EXCESS_GROWTH, MARGINS, ROOMY_MARGIN, Expansion, expansions, margins_for
from ..modal.order_limit import OrderLimit
from ..modal.shared_loop import MANY_POLES, shared_loops, turns
from ..modal.tapped_lines import direct_form, transposed_lines
from ..modal.triangular import CarrierChoice
from ..problem import Problem

# For hardware: how much faster than its pole the carrier of an unstable pole may grow. Slower takes more states.
EXCESSES = (EXCESS_GROWTH, EXCESS_GROWTH / 10, EXCESS_GROWTH / 100)
# For hardware: a network is worth quantizing with up to twice the fewest coefficients, and this many more.
SPARE_COEFFICIENTS = 8


def rings(problem: Problem) -> Iterator[Network]:
    """Nonnegative A and B that hold the filter's poles, with taps of either sign: y = (C+ - C-) x + (D+ - D-) u.

    C+ and C- are the positive and negative parts of the taps C, and likewise for D. The poles are held in these ways:

    - by the direct form, where its feedback is light enough (modal/tapped_lines.py);
    - each on its own carrier, such as a ring (modal/carriers.py);
    - many on one loop (modal/shared_loop.py).

    The ring is that of Cacace, Germani, Manes and Setola (2012). Leaving the input on one rail, and the choice among
    these forms, are posreal's own.
    """
    found = list(signed_networks(problem, OrderLimit(problem.max_order), margins_for(problem)))
    # The hardware of an unstable filter may be better off with many more states, if they grow more slowly.
    if problem.goal == "hardware" and problem.transfer.stable:
        fewest = min(network.nonzeros for network in found)
        found = [network for network in found if network.nonzeros <= 2 * fewest + SPARE_COEFFICIENTS]
    for network in found:
        yield with_taps(network, network.C, network.D)


def signed_networks(problem: Problem, limit: OrderLimit, margins: Sequence[float] = MARGINS) -> Iterator[Network]:
    """At least one network with nonnegative A and B and signed taps."""
    direct = _accurate_direct_form(problem)
    for network in (direct, transposed_lines(problem.transfer)):
        if network is not None and limit.admits(network.order):
            limit.record(network.order)
            yield network

    if direct is None or not _direct_form_suffices(direct, problem):
        for expansion in expansions(problem, limit):
            if problem.goal == "hardware":
                tails = _cheapest_tails(expansion, limit)
            else:
                tails = _smallest_tails(expansion, limit, margins)
            for tail in tails:
                yield expansion.completed(tail)
    limit.refuse_if_none()


def _accurate_direct_form(problem: Problem) -> Network | None:
    """The direct form, unless rounding its feedback moves the poles too far."""
    network = direct_form(problem.transfer)
    if network is None:
        return None
    has_feedback = problem.transfer.poles.any()
    if has_feedback and not problem.fits(network):
        return None
    return network


def _direct_form_suffices(direct: Network, problem: Problem) -> bool:
    """Whether the direct form makes it pointless to look at the poles one by one."""
    poles = problem.transfer.poles
    several_inputs = problem.transfer.shape[1] > 1
    if several_inputs and 0 < len(poles) <= MANY_POLES:
        return False  # the inputs may share states, where the direct form has a line for each
    nonzero_poles = np.count_nonzero(poles)
    if nonzero_poles > MANY_POLES:
        return True
    if problem.goal == "order":
        return direct.order == len(poles)
    return bool(nonzero_poles == 0)


def _smallest_tails(expansion: Expansion, limit: OrderLimit, margins: Sequence[float] = MARGINS) -> Iterator[Network]:
    """The poles on their smallest carriers, and then on one shared loop if that is smaller still."""
    yield from expansion.until_exact([_smallest_carriers(expansion, margin) for margin in margins], limit)

    poles = expansion.tail.poles
    radii = []
    nonnegative_poles = [pole.real for pole in poles if not turns(pole)]
    if nonnegative_poles:
        # A loop whose spectral radius is the largest positive pole carries that pole for nothing.
        radii.append(max(nonnegative_poles))
    radii.append(expansion.radius(max(poles, key=abs, default=0)))
    for radius in radii:
        yield from shared_loops(expansion, radius, limit, below=limit.smallest_found)


def _cheapest_tails(expansion: Expansion, limit: OrderLimit) -> Iterator[Network]:
    """The cheapest for a parallel core, for a serial one, with close poles in series, and on one shared loop."""
    choices = _hardware_choices(expansion)
    side_by_side, *in_series = expansion.layouts(unsigned=True)
    trials = [(side_by_side, choice) for choice in choices]
    trials += [(states, choices[0]) for states in in_series]
    results = [expansion.tail_network(states, choice, limit) for states, choice in trials]
    tails = [result.network for result in results if result is not None]
    if tails:
        yield from tails
    else:
        yield from _smallest_tails(expansion, limit)

    poles = expansion.tail.poles
    several_pairs = (poles.imag > 0).sum() > 1
    if expansion.tail.stable and several_pairs:
        radius = expansion.radius(max(poles, key=abs), ROOMY_MARGIN)
        diagonals = short_diagonals([pole for pole in poles if turns(pole)])
        yield from shared_loops(expansion, radius, limit, below=limit.smallest_found + 1, diagonals=diagonals)


def _hardware_choices(expansion: Expansion) -> list[CarrierChoice]:
    if not expansion.tail.stable:
        return [_smallest_carriers(expansion, ROOMY_MARGIN, excess) for excess in EXCESSES]
    if len(expansion.tail.poles) > MANY_POLES:
        return [_smallest_carriers(expansion, ROOMY_MARGIN)]
    return [partial(cheapest_carrier, cost=cost) for cost in (adder_bits, serial_steps)]


def _smallest_carriers(expansion: Expansion, margin: float, excess: float = EXCESS_GROWTH) -> CarrierChoice:
    return lambda pole: smallest_carrier(pole, expansion.radius(pole, margin, excess))
