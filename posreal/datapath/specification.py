"""What a core must achieve: its ports, the exact response, and the limit on its error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from posreal.base.arrays import Floats
from posreal.base.errors import InputError, NotFoundError
from posreal.systems.system import System
from posreal.systems.transfer.poles import instability

from .beats import Lift, repeated
from .exact_space import Drive
from .graph import Op
from .ideal import Target
from .ports import MAX_OUTPUT_BITS, Port, bits_for, default_lsb, fitting_lsb, input_port
from .request import FINAL_ROUNDING, Request
from .slow import Origin, SignedSums

# The bound is stated to four places and must come out below --max-error.
HEADROOM = 5e-4
# The part of the budget below which an error is not worth following.
NEGLIGIBLE_SHARE = 1 / 2000
# With --output-bits, the error may take this part of the positive codes, so that it does not crowd out the signal.
GREATEST_ERROR_SHARE = 1 / 4
EXTREME_GAIN = 1e270


@dataclass(frozen=True, eq=False)
class Specification:
    system: System
    ideal: Target
    input: Port  # with all the lanes of a beat
    split: bool  # the input enters on two rails, and not by an offset
    signed: bool  # the output is a difference
    lsb: float
    limit: float  # of the error, in output codes
    horizon: int | None
    output_bits: int | None  # if the user fixed them
    # For the part of a core behind its windows, whose lane k runs from 0 to lane_highs[k] whatever `input` says.
    lane_highs: Floats | None = None
    signed_state: bool = False  # the graph may be signed
    is_clipped: bool = False  # the output goes on to a clip, so it need be no wider than its values

    @property
    def lift(self) -> Lift:
        return self.ideal.lift

    @property
    def outputs(self) -> int:
        """The lanes of an output beat."""
        return self.system.shape[0] * len(self.lift.kept)

    @property
    def budget(self) -> float:
        """What coefficients and truncations may add to the error, together."""
        return self.limit - FINAL_ROUNDING

    @property
    def floor(self) -> float:
        """An error too small to be worth following."""
        return self.budget * NEGLIGIBLE_SHARE

    @property
    def rails(self) -> list[tuple[Op, int]]:
        """How each column of B is fed: (kind of input node, lane)."""
        kinds = (Op.POSITIVE, Op.NEGATIVE) if self.split else (Op.INPUT,)
        return [(kind, lane) for kind in kinds for lane in range(self.input.lanes)]

    @property
    def plain_rails(self) -> list[tuple[Op, int]]:
        """What a signed graph may read instead."""
        return [(Op.CODE, lane) for lane in range(self.input.lanes)]

    @property
    def highs(self) -> Floats:
        """The greatest value on each rail."""
        low, high = self.extremes
        return np.concatenate([high, -low]) if self.split else high - low

    @property
    def extremes(self) -> tuple[Floats, Floats]:
        """The least and the greatest code of each lane."""
        if self.lane_highs is not None:
            return np.zeros_like(self.lane_highs), self.lane_highs
        lanes = np.ones(self.input.lanes)
        return self.input.low * lanes, self.input.high * lanes

    def output_port(self, bound: float) -> Port:
        """The port for one sample that holds the filter's own worst case, off by up to `bound` codes."""
        bits = self.output_bits
        if bits is None:
            low, high = self.ideal.span(self.input.low, self.input.high)
            needed = bits_for(low / self.lsb - bound, high / self.lsb + bound, self.signed)
            bits = needed if self.is_clipped else max(needed, self.input.bits)
        if bits > MAX_OUTPUT_BITS:
            cure = "give --output-bits" + (" in place of --output-format" if self.is_clipped else "")
            raise NotFoundError(f"the output needs {bits} bits and the limit is {MAX_OUTPUT_BITS}; {cure}")
        return Port(self.system.shape[0], bits, self.signed, self.lsb)

    def deviation(self, impulse: Floats) -> tuple[Floats, Floats]:
        """The least and greatest error of each output, over all inputs, for a response [sample][output][rail].

        Each input sample is free, so each takes whichever of its two extremes, or 0, moves the output furthest.
        """
        wanted = self.ideal.samples.impulse / self.lsb
        lanes = self.input.lanes
        low, high = self.extremes
        error = np.zeros((max(len(impulse), len(wanted)), *impulse.shape[1:]))
        error[: len(impulse)] = impulse
        error[: len(wanted), :, :lanes] -= wanted
        if self.split:
            error[: len(wanted), :, lanes:] += wanted
            at_low = error[:, :, lanes:] * -low
        else:
            at_low = error * low
        at_high = error[:, :, :lanes] * high

        least = np.minimum(np.minimum(at_high, at_low), 0).sum(axis=(0, 2))
        greatest = np.maximum(np.maximum(at_high, at_low), 0).sum(axis=(0, 2))
        unknown = 2 * self.ideal.samples.slack / self.lsb * max(high.max(), -low.min())
        return least - unknown, greatest + unknown

    def rail_origins(self, drives: Sequence[Drive]) -> list[Origin]:
        """The input's rails, given how each drives a core."""
        rails = zip(drives, self.highs.tolist(), self.rails, strict=True)
        return [Origin(drive, high, lane, -1 if kind is Op.NEGATIVE else 1) for drive, high, (kind, lane) in rails]

    def summed_deviation(self, errors: SignedSums) -> tuple[Floats, Floats]:
        """As `deviation`, from the sums [output][rail] of a core's response less the filter's."""
        low, high = self.extremes
        if self.split:
            low, high = np.zeros(len(self.highs)), self.highs
        return errors.above @ low - errors.below @ high, errors.above @ high - errors.below @ low


def check_gain(system: System) -> None:
    """The analysis is in doubles, which must hold the gain times the codes of both ports."""
    with np.errstate(over="ignore", invalid="ignore"):
        peak = float(abs(system.probe[1]).max())
    is_zero = not peak and (system.large_network or all(ratio.num == 0 for ratio in system.transfer.ratios))
    if not (is_zero or 1 / EXTREME_GAIN <= peak <= EXTREME_GAIN):
        raise InputError(
            f"the filter's gain is {peak:.3g}, and a core's must be from {1 / EXTREME_GAIN:g} to {EXTREME_GAIN:g}; "
            "scale its numerator, which changes only what an output code is worth"
        )


class Specifications:
    """A request applied to a filter. The specification depends on which of a core's ports have two rails."""

    def __init__(self, system: System, request: Request) -> None:
        if request.horizon is None and not system.stable:
            raise InputError(
                f"the filter is not stable ({instability(system.poles)}), so no register could "
                "hold its state; --horizon SAMPLES builds it for that many samples after each reset"
            )
        check_gain(system)
        self.system = system
        self.input = input_port(request.input, system.shape[1])
        self.horizon = None if request.horizon is None else int(request.horizon)
        self._output_bits = None if request.output_bits is None else int(request.output_bits)
        self._max_error = float(request.max_error)
        self._is_clipped = request.output_format is not None
        self._ideal = Target(system, max(self.input.bits, self._output_bits or 0), self.horizon, request.lift)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and the greatest exact output."""
        return self._ideal.span(self.input.low, self.input.high)

    @property
    def accuracy(self) -> float:
        """Roughly the error budget, as a part of the filter's peak gain."""
        if self._output_bits:
            codes = 2.0**self._output_bits
        elif self.horizon:
            low, high = self.span
            codes = max(2.0**self.input.bits, high - low)
        else:
            _, response = self.system.probe
            codes = 2.0**self.input.bits * max(1, abs(response).max())
        return (self._max_error - FINAL_ROUNDING) / codes

    def of(self, *, split: bool, signed: bool) -> Specification:
        low, high = self.span
        limit = self._max_error - HEADROOM
        if self._is_clipped:
            lsb = 1.0
        elif self._output_bits is None:
            lsb = default_lsb(low, high, signed, self.input.bits)
        else:
            port = Port(1, self._output_bits, signed)
            limit = min(limit, max(1, (port.high + 1) * GREATEST_ERROR_SHARE) - HEADROOM)
            lsb = fitting_lsb(low, high, port, limit)
        return Specification(
            system=self.system,
            ideal=self._ideal,
            input=repeated(self.input, self._ideal.lift.width),
            split=split,
            signed=signed,
            lsb=lsb,
            limit=limit,
            horizon=self.horizon,
            output_bits=self._output_bits,
            is_clipped=self._is_clipped,
        )
