"""The internally positive representations of a transfer matrix: Jordan form, with each modal state on a ring.

A real eigenvalue takes a ring of 2 states. A complex pair takes one of N, where the polygon of the N-th roots of unity
holds it (constructions/ring.py). Input and output both have two rails.

Sections are those of the roots-of-unity paper, whose method is that of Cacace, Germani, Manes and Setola (2012).
`posreal.ipr` starts from a state space instead, and also maps the state.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ...network import Network
from ...rails import by_sign
from ..constructions.ring import common_size, least_size
from ..modal.carriers import ring_carrier
from ..modal.expansion import Expansion, expansions, margins_for
from ..modal.order_limit import OrderLimit
from ..modal.triangular import CarrierChoice
from ..problem import Problem


def ipr(problem: Problem) -> Iterator[Network]:
    """Section V: each eigenvalue on its own smallest ring."""
    return _representations(problem, _own_rings)


def ipr_uniform(problem: Problem) -> Iterator[Network]:
    """The J-IPR algorithm of section IV: one ring size for all complex eigenvalues."""
    return _representations(problem, _equal_rings)


def _own_rings(expansion: Expansion, margin: float) -> CarrierChoice:
    return lambda pole: ring_carrier(pole, least_size(pole, expansion.radius(pole, margin)))


def _equal_rings(expansion: Expansion, margin: float) -> CarrierChoice:
    poles = [mode.pole for mode in expansion.tail.modes if not mode.is_real]
    if not poles:
        return _own_rings(expansion, margin)
    size = common_size(poles, expansion.radius(max(poles, key=abs), margin))
    return lambda pole: ring_carrier(pole, size)


def _representations(problem: Problem, rings_for: Callable[[Expansion, float], CarrierChoice]) -> Iterator[Network]:
    limit = OrderLimit(problem.max_order)
    for expansion in expansions(problem, limit):
        choices = [rings_for(expansion, margin) for margin in margins_for(problem)]
        if problem.goal == "hardware":
            # A roomier ring can save more in bits than its states cost, so each margin is offered.
            for choice in choices:
                yield from _on_two_rails(expansion, [choice], limit)
        else:
            yield from _on_two_rails(expansion, choices, limit)
    limit.refuse_if_none()


def _on_two_rails(expansion: Expansion, choices: list[CarrierChoice], limit: OrderLimit) -> Iterator[Network]:
    for tail in expansion.until_exact(choices, limit, split=True):
        signed = expansion.completed(tail)
        yield Network(signed.A, signed.B, by_sign(signed.C), by_sign(signed.D), input="split", output="difference")
