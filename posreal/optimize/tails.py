"""The tail behind a front, as a filter of its own that the optimizers can work on."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from posreal.datapath.ideal import Target
from posreal.datapath.ports import MAX_OUTPUT_BITS, Port
from posreal.datapath.specification import HEADROOM, Specification
from posreal.realizations.network import Network

from .arrangements import Arrangement
from .front import Front

# The part of its budget that a core without a front nearly always spends.
USUAL_SHARE = 0.85


def within_one_code(spec: Specification) -> Specification:
    """An error below one code cannot take an unsigned output below 0."""
    return replace(spec, limit=min(spec.limit, 1 - HEADROOM))


class Tail:
    """Without an `arrangement` there is no front, and the tail is the whole filter."""

    def __init__(self, whole: Specification, arrangement: Arrangement | None = None) -> None:
        self._whole = whole
        self._steps = arrangement.steps if arrangement else ()
        self._truncation_error = arrangement.truncation_error if arrangement else 0.0
        front = Front(whole, self._steps)
        self._highs = np.array(front.highs)
        self._bits = int(self._highs.max()).bit_length()
        self.system = whole.system
        self._ideal = whole.ideal
        if arrangement:
            self.system = arrangement.unmixed().tail_system()
            self._ideal = Target(self.system, max(self._bits, whole.output_bits or 0), None, front.lift)

    def around(self, network: Network) -> tuple[Front, Specification]:
        """The front for this realization of the tail, and what the tail must achieve."""
        whole = self._whole
        is_difference = network.output == "difference" or whole.signed_state
        if is_difference and not whole.signed:
            whole = within_one_code(whole)
        low, high = whole.ideal.span(whole.input.low, whole.input.high)
        spec = replace(
            whole,
            system=self.system,
            ideal=self._ideal,
            input=Port(len(self._highs), min(self._bits, MAX_OUTPUT_BITS), signed=False),
            lane_highs=self._highs,
            signed=whole.signed or is_difference,
            limit=whole.limit - self._truncation_error * (high - low) / whole.lsb,
        )
        return Front(whole, self._steps), spec

    def output_port(self, bound: float) -> Port:
        """A front can make a core exact. Its port stays as wide as that of a core for the same filter without one."""
        whole = self._whole
        return whole.output_port(max(bound, whole.limit - (1 - USUAL_SHARE) * whole.budget))
