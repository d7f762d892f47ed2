"""The internally positive representations of a transfer matrix: Jordan form, with each state on a ring.

Input and output both have two rails. `posreal.ipr` starts from a state space instead, and also maps the state.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ...network import Network
from ...rails import by_sign
from ..constructions.ring import common_size, least_size
from ..modal.carriers import ring_carrier
from ..modal.expansion import Expansion, margins_for
from ..modal.order_limit import Limit
from ..modal.triangular import Choice
from ..problem import Problem


def ipr(problem: Problem) -> Iterator[Network]:
    """The paper's section V: each eigenvalue on its own smallest ring."""

    def choice(expansion: Expansion, margin: float) -> Choice:
        return lambda pole: ring_carrier(pole, least_size(pole, expansion.radius(pole, margin)))

    return _representations(problem, choice)


def ipr_uniform(problem: Problem) -> Iterator[Network]:
    """The J-IPR algorithm: one ring size for all complex eigenvalues."""

    def choice(expansion: Expansion, margin: float) -> Choice:
        poles = [mode.pole for mode in expansion.tail.modes if not mode.is_real]
        size = common_size(poles, expansion.radius(max(poles, key=abs), margin)) if poles else 2
        return lambda pole: ring_carrier(pole, size)

    return _representations(problem, choice)


def _representations(problem: Problem, choice: Callable[[Expansion, float], Choice]) -> Iterator[Network]:
    limit = Limit(problem.max_order)
    for expansion in Expansion.all_of(problem, limit):
        choices = [choice(expansion, margin) for margin in margins_for(problem)]
        # In hardware a roomier ring can save more in bits than its cells cost.
        for chosen in ([one] for one in choices) if problem.goal == "hardware" else [choices]:
            for signed in map(expansion.completed, expansion.until_exact(chosen, limit, split=True)):
                yield Network(signed.A, signed.B, by_sign(signed.C), by_sign(signed.D), None, "split", "difference")
    limit.refuse_if_none()
