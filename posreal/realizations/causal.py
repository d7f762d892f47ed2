"""An improper filter looks ahead, which hardware cannot. Delayed far enough, it is an ordinary network."""

from posreal.systems.system import delayed

from .descriptor import without_polynomial_part
from .driver import realize
from .network import Network, after_delay_line
from .realization import Realization


def causal(realization: Realization) -> tuple[Network, int]:
    """An ordinary nonnegative network for z^-delay times the filter, and the delay."""
    if realization.network.E is None:
        return realization.network, 0

    delay = realization.system.advance
    parts = without_polynomial_part(realization.network, delay)
    if parts is None:
        # A pencil of the user's own making has no ordinary network inside it, so start again from the filter.
        ordinary = realize(delayed(realization.system, delay), tolerance=realization.tolerance)
        return ordinary.network, delay

    proper, coefficients = parts
    # After the delay, the highest power of z is the first sample.
    return after_delay_line(coefficients[::-1], proper).pruned(), delay
