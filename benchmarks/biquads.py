"""The yardstick: signed direct-form biquad cascades that keep posreal's promise, an error below one output code.

`plain` is what filter tools write today. `shift_add` gets all that posreal's own datapath gets, so that the two differ
only in structure. Both have posreal's ports and take one sample a clock.

A section is a row [b0, b1, b2, 1, a1, a2].
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from amaranth import Module, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike
from scipy import signal

from posreal import Design, NotFoundError, System
from posreal.base.arrays import Floats
from posreal.base.progress import quiet
from posreal.datapath.ports import Port
from posreal.datapath.request import Request
from posreal.datapath.specification import Specifications
from posreal.optimize import digits
from posreal.optimize.candidates import Candidate
from posreal.optimize.sections import Form
from posreal.optimize.selection import cheapest_design
from posreal.optimize.signed_structures import signed_structures
from posreal.optimize.tails import Tail

LENGTH = 1500  # samples; every filter that `plain` is given has died away by then
BUDGET = 0.4995  # beyond the final rounding
MAX_STAGES = 32
# The lengths of coefficient that `plain` tries, in binary places.
PLAIN_PLACES = range(8, 40)

# logic(m, sample, moves, advance) gives the output and its stages. moves[stage] enables the states of that stage,
# and advance enables the pipeline registers.
Logic = Callable[[Module, Value, list[Value], Value], tuple[Value, int]]


def plain(sos: ArrayLike, port: Port) -> "StreamCore":
    """Whole products of coefficients of one length, cut once in each section, at the cheapest such word lengths."""
    wanted = impulse_response(sos)
    cascade, fraction = _cheapest_word_lengths(Cascade.of(sos), wanted, port)
    return StreamCore(port, word_bits(wanted, port, 0), functools.partial(_plain_logic, cascade, fraction, port))


def shift_add(sos: ArrayLike, input_format: str) -> Design:
    """posreal's own optimizers, held to direct-form biquads in either order, as they stand or transposed."""
    system = System(sos=sos)
    request = Request(input_format, 1.0, None, "parallel", None, None, state="any")
    specs = Specifications(system, request)
    tail = Tail(replace(specs.of(split=False, signed=specs.input.signed), signed_state=True))
    offers = [
        Candidate(network, name, (), lead, tail)
        for network, lead, name in signed_structures(system, [Form.DIRECT])
        if name == "biquads"
    ]
    designs = []
    for offer in offers:
        with suppress(NotFoundError):
            designs.append(cheapest_design([offer], specs, request, 1.0, quiet))
    return min(designs, key=lambda design: design.cost.total)


def impulse_response(sos: ArrayLike) -> Floats:
    return signal.sosfilt(sos, signal.unit_impulse(LENGTH))


def span(response: Floats, port: Port) -> tuple[float, float]:
    """The least and greatest output of a response, for inputs within the port."""
    up = response[response > 0].sum()
    down = response[response < 0].sum()
    return up * port.low + down * port.high, up * port.high + down * port.low


def peak(response: Floats, port: Port) -> float:
    least, greatest = span(response, port)
    return max(abs(least), abs(greatest))


def word_bits(response: Floats, port: Port, last_bit: int) -> int:
    """Of a signed word that holds the response, with a code to spare for the error."""
    return math.ceil(math.log2(peak(response, port) + 1)) + 1 - last_bit


@dataclass(frozen=True)
class Cascade:
    """Sections in series, and then a gain."""

    sections: Floats
    gain: float

    @classmethod
    def of(cls, sos: ArrayLike) -> "Cascade":
        """With each b0 a power of two that keeps the section's output near the input's size."""
        sections = []
        gain = 1.0
        for given in np.array(sos, float):
            section = np.r_[given[:3] / given[0], given[3:]]
            worst_gain = abs(impulse_response([*sections, section])).sum()
            section[:3] *= 2.0 ** -round(math.log2(worst_gain))
            sections.append(section)
            gain *= given[0] / section[0]
        return cls(np.array(sections), gain)

    def response(self) -> Floats:
        return self.gain * impulse_response(self.sections)

    def section_responses(self) -> list[Floats]:
        """From the input to each section's output."""
        return [impulse_response(self.sections[: k + 1]) for k in range(len(self.sections))]

    def noise_gains(self) -> Floats:
        """From an error in each section's sum to the output."""
        gains = []
        for k, section in enumerate(self.sections):
            feedback = [self.gain, 0, 0, *section[3:]]
            gains.append(abs(impulse_response([feedback, *self.sections[k + 1 :]])).sum())
        return np.array(gains)

    def rounded(self, places: int) -> "Cascade":
        """To so many binary places, which for a numerator count from its b0."""

        def to_places(values: Floats | float) -> Floats:
            return np.round(values * 2**places) / 2**places

        leading = self.sections[:, :1]
        numerators = to_places(self.sections[:, :3] / leading) * leading
        denominators = to_places(self.sections[:, 3:])
        return Cascade(np.hstack([numerators, denominators]), float(to_places(self.gain)))


class StreamCore(wiring.Component):
    """AXI4-Stream ports around a pipeline, all of which stalls together."""

    def __init__(self, port: Port, output_bits: int, logic: Logic) -> None:
        self._port = port
        self._logic = logic
        super().__init__(
            {
                "s_axis_tdata": In(port.bits),
                "s_axis_tvalid": In(1),
                "s_axis_tready": Out(1),
                "m_axis_tdata": Out(output_bits),
                "m_axis_tvalid": Out(1),
                "m_axis_tready": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        advance = self.s_axis_tready
        valid = [self.s_axis_tvalid, *(Signal() for _ in range(MAX_STAGES))]
        moves = [advance & stage_is_valid for stage_is_valid in valid]
        sample = self.s_axis_tdata.as_signed() if self._port.signed else self.s_axis_tdata
        result, stages = self._logic(m, sample, moves, advance)

        m.d.comb += self.m_axis_tvalid.eq(valid[stages])
        m.d.comb += advance.eq(self.m_axis_tready | ~valid[stages])
        with m.If(advance):
            m.d.sync += self.m_axis_tdata.eq(result)
            m.d.sync += [valid[k + 1].eq(valid[k]) for k in range(stages)]
        return m


def _cheapest_word_lengths(exact: Cascade, wanted: Floats, port: Port) -> tuple[Cascade, int]:
    """The rounded cascade and the binary places of its words that make the multipliers smallest."""
    options = []
    for places in PLAIN_PLACES:
        cascade = exact.rounded(places)
        room = BUDGET - peak(cascade.response() - wanted, port)
        if room > 0:
            fraction = math.ceil(math.log2(cascade.noise_gains().sum() / room))
            area = places * (port.bits + fraction)
            options.append((area, cascade, fraction))
    _, cascade, fraction = min(options, key=lambda option: option[0])
    return cascade, fraction


def _plain_logic(
    cascade: Cascade, fraction: int, port: Port, m: Module, sample: Value, moves: list[Value], advance: Value
) -> tuple[Value, int]:
    """Each section takes one stage, and its words have `fraction` binary places."""
    line = [sample, *(Signal(sample.shape()) for _ in range(2))]
    with m.If(moves[0]):
        m.d.sync += [later.eq(earlier) for earlier, later in itertools.pairwise(line)]

    scale = 2.0**fraction  # from the units of `line` to those of a word
    for stage, (section, response) in enumerate(zip(cascade.sections, cascade.section_responses(), strict=True)):
        shape = signed(word_bits(response, port, -fraction))
        own = [Signal(shape) for _ in range(3)]
        forward = zip(section[:3] * scale, line, strict=True)
        feedback = zip(-section[4:], own[:2], strict=True)
        total, places = _sum_of_products([*forward, *feedback])
        with m.If(moves[stage]):
            m.d.sync += own[0].eq(total.shift_right(places))
            m.d.sync += [later.eq(earlier) for earlier, later in itertools.pairwise(own)]
        line = own
        scale = 1

    total, places = _sum_of_products([(cascade.gain, line[0])])
    half_a_code = 1 << (places + fraction - 1)
    return (total + half_a_code).shift_right(places + fraction), len(cascade.sections) + 1


def _sum_of_products(pairs: Iterable[tuple[float, Value]]) -> tuple[Value, int]:
    """sum(coefficient * value) in units of 2^-places, and `places`."""
    products = [
        (factor, exponent, value)
        for coefficient, value in pairs
        if coefficient
        for factor, exponent in digits.terms(coefficient, "multiply")
    ]
    places = -min(exponent for _, exponent, _ in products)
    added = []
    subtracted = []
    for factor, exponent, value in products:
        side = added if factor > 0 else subtracted
        side.append((value * abs(factor)).shift_left(exponent + places))
    return sum(added) - sum(subtracted), places
