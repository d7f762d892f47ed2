"""The yardstick: signed direct-form-I biquad cascades that keep posreal's promise, an error below one output code.

`plain` is what filter tools write today. `shift_add` gets all that posreal's own datapath gets, so that the two differ
only in structure. Both have posreal's ports and take one sample a clock.

A section is a row [b0, b1, b2, 1, a1, a2]. A last bit is given by its exponent.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from amaranth import Const, Module, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike
from scipy import signal

from posreal.base.arrays import Floats
from posreal.datapath.graph import Graph, Op, Role
from posreal.datapath.linear import Linear
from posreal.datapath.ports import Port
from posreal.datapath.request import FINAL_ROUNDING
from posreal.optimize import digits
from posreal.optimize.adder_trees import PipelinedSum, Summand
from posreal.optimize.builder import Builder
from posreal.optimize.plan import is_power_of_two
from posreal.optimize.stages import MAX_DEPTH
from posreal.optimize.terms import Source, Term, share_sums

LENGTH = 1500  # samples; every filter of the benchmark has died away by then
BUDGET = 0.4995  # beyond the final rounding
MAX_STAGES = 32
# The lengths of coefficient that `plain` tries, in binary places.
PLAIN_PLACES = range(8, 40)

# The search for short coefficients is simulated annealing. Its temperatures are in adder bits.
TEMPERATURES = np.geomspace(6, 0.5, 30_000)
TERMS_PER_COEFFICIENT = 5
# A move goes about this many units from the exact value, and rounds to fewer than so many bits above the unit.
MOVE_SPREAD = 4
MOVE_BITS = 6
# The first rounding keeps this many bits below each coefficient's unit.
FIRST_EXTRA_BITS = 2
# Once the coefficients take this part of the budget, the penalty grows linearly, with this slope, and so stays finite.
MOST_SHARE = 0.9
PENALTY_SLOPE = 4

# What a last bit may weigh at the output, as exponents, coarsest first.
LEVELS = np.arange(0, -20, -0.25)
# A numerator of more terms is summed in a stage ahead of the loop.
MAX_TERMS_IN_LOOP = 2
# Room for truncation errors in each word, in its last bits.
WORD_MARGIN = 4

# logic(m, sample, moves, advance) gives the output and its stages. moves[stage] enables the states of that stage,
# and advance enables the pipeline registers.
Logic = Callable[[Module, Value, list[Value], Value], tuple[Value, int]]


def plain(sos: ArrayLike, port: Port) -> "StreamCore":
    """Whole products of coefficients of one length, cut once in each section, at the cheapest such word lengths."""
    wanted = impulse_response(sos)
    cascade, fraction = _cheapest_word_lengths(Cascade.of(sos), wanted, port)
    return StreamCore(port, word_bits(wanted, port, 0), functools.partial(_plain_logic, cascade, fraction, port))


def shift_add(sos: ArrayLike, port: Port) -> "StreamCore":
    """Signed digits, truncated terms with their bias taken out, bits chosen by section, shared sums and a pipeline."""
    wanted = impulse_response(sos)
    cascade = _DigitSearch(Cascade.of(sos), wanted, port).run()
    last_bits = _coarsest_last_bits(cascade, wanted, port)
    offset = -np.mean(_error_span(cascade, last_bits, wanted, port))
    writer = _CascadeWriter(cascade, last_bits, port)
    graph = writer.graph(offset)
    return StreamCore(port, word_bits(wanted, port, 0), functools.partial(_graph_logic, graph, writer.builder.size))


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


class _DigitSearch:
    """Coefficients of few digits whose errors cancel: a seeded search that minimizes adder bits, as posreal's does.

    It works on one vector of values: the sections row by row, and then the gain.
    """

    def __init__(self, exact: Cascade, wanted: Floats, port: Port) -> None:
        self._wanted = wanted
        self._port = port
        self._random = np.random.default_rng(0)
        self._exact = np.r_[exact.sections.ravel(), exact.gain]
        self._free = np.flatnonzero((self._exact != 0) & ~is_power_of_two(self._exact))
        self._terms = TERMS_PER_COEFFICIENT * len(self._free)
        self._units = BUDGET / self._terms / self._leverage(exact)

    def run(self) -> Cascade:
        current = self._exact
        current_cost = math.inf
        best = current
        best_cost = current_cost
        for temperature in TEMPERATURES:
            trial = self._first_rounding() if current_cost == math.inf else self._neighbour(current)
            cost = self._cost(trial)
            if cost < current_cost - temperature * math.log(self._random.random()):
                current = trial
                current_cost = cost
            if current_cost < best_cost:
                best = current
                best_cost = current_cost
        return self._cascade(best)

    def _leverage(self, exact: Cascade) -> Floats:
        """For each value, the spread of the error that a change of 1 in it would cause."""
        spreads = [self._port.high - self._port.low]
        spreads += [np.ptp(span(response, self._port)) for response in exact.section_responses()]
        leverage = []
        for k, gain in enumerate(exact.noise_gains()):
            # a1 and a2 multiply the section's output, and the four before them its input.
            leverage += [gain * spreads[k]] * 4
            leverage += [gain * spreads[k + 1]] * 2
        return np.r_[leverage, spreads[-1]]

    def _first_rounding(self) -> Floats:
        trial = self._exact.copy()
        for k in self._free:
            centre = self._centre(trial, k)
            trial[k] = self._rounded(centre, k, -FIRST_EXTRA_BITS)
        return trial

    def _neighbour(self, values: Floats) -> Floats:
        """With new roundings for two values at random, and for the last, which is usually the gain."""
        trial = values.copy()
        for k in np.unique([*self._random.choice(self._free, 2), self._free[-1]]):
            centre = self._centre(trial, k)
            trial[k] = self._rounded(centre, k, self._random.integers(MOVE_BITS))
        return trial

    def _centre(self, values: Floats, k: int) -> float:
        """What value k is rounded from: the gain that fits best, or a point near any other's exact value."""
        is_gain = k == len(values) - 1
        if is_gain:
            response = impulse_response(self._cascade(values).sections)
            return response @ self._wanted / (response @ response)
        return self._exact[k] + self._random.normal() * MOVE_SPREAD * self._units[k]

    def _rounded(self, value: float, k: int, bits_above_unit: int) -> float:
        quantum = 2.0 ** (math.floor(math.log2(self._units[k])) + bits_above_unit)
        return round(value / quantum) * quantum

    def _cost(self, values: Floats) -> float:
        """The coefficients' own adder bits, and those by which their error widens every term."""
        error = self._cascade(values).response() - self._wanted
        share = np.ptp(span(error, self._port)) / 2 / BUDGET
        extra_bits = -math.log2(1 - share) if share < MOST_SHARE else PENALTY_SLOPE * share
        return digits.cost(values, self._units, "shift-add").sum() + self._terms * extra_bits

    @staticmethod
    def _cascade(values: Floats) -> Cascade:
        return Cascade(values[:-1].reshape(-1, 6), values[-1])


def _coarsest_last_bits(cascade: Cascade, wanted: Floats, port: Port) -> list[int]:
    """Of each section and then of the output's sum: all of equal weight at first, then each one coarser if it may."""

    def keeps_the_promise(last_bits: list[int]) -> bool:
        spread = np.ptp(_error_span(cascade, last_bits, wanted, port))
        # The offset that centres the error is itself rounded to the output's last bit.
        offset_error = 2.0 ** last_bits[-1] / 2
        return spread / 2 + offset_error < FINAL_ROUNDING + BUDGET

    weights = np.log2([*cascade.noise_gains(), 1])
    candidates = ([math.floor(level - weight) for weight in weights] for level in LEVELS)
    last_bits = next(filter(keeps_the_promise, candidates))
    for k in range(len(last_bits)):
        last_bits[k] += 1
        if not keeps_the_promise(last_bits):
            last_bits[k] -= 1
    return last_bits


def _error_span(cascade: Cascade, last_bits: list[int], wanted: Floats, port: Port) -> tuple[float, float]:
    """The least and greatest error of the output, without an offset."""
    linear = Linear.of(_CascadeWriter(cascade, last_bits, port).graph(offset=0))
    A, B, C, D, onward, _ = linear.state_space()
    # [sample][state]: the response to an error in each state.
    at_once = (linear.new[len(linear.states) :] @ onward).toarray()[0]
    rows = [at_once, C[0]]
    while len(rows) < LENGTH:
        rows.append(rows[-1] @ A)
    gains = np.array(rows)

    response = np.r_[D[0], (gains[1:] @ B)[:, 0]]
    least, greatest = span(response - wanted, port)
    # The truncation errors of the states, and last that of the output.
    low, high = linear.errors()
    at_low = gains * low[:-1]
    at_high = gains * high[:-1]
    least = least + np.minimum(at_low, at_high).sum() + low[-1]
    greatest = greatest + np.maximum(at_low, at_high).sum() + high[-1]
    return least, greatest


class _Product(NamedTuple):
    coefficient: float
    node: int
    last_bit: int  # of the node


class _CascadeWriter:
    """Writes one graph of shifts and adders, with a last bit for each section and then for the output's sum."""

    def __init__(self, cascade: Cascade, last_bits: list[int], port: Port) -> None:
        self.builder = Builder()
        self._cascade = cascade
        self._last_bits = last_bits
        self._port = port

    def graph(self, offset: float) -> Graph:
        """With about `offset` codes added to the output."""
        sample = self.builder.input((Op.INPUT, 0), max(self._port.high, -self._port.low))
        line = self._delay_line(sample, stage=0)
        line_last = 0
        responses = self._cascade.section_responses()
        for section, response, last in zip(self._cascade.sections, responses, self._last_bits[:-1], strict=True):
            size = (peak(response, self._port) + 1) * 2.0**-last
            line = self._write_section(section, line, line_last, last, size)
            line_last = last
        output = self._write_output(_Product(self._cascade.gain, line[0], line_last), offset)
        return self.builder.finish([output])

    def _write_section(self, section: Floats, line: list[int], line_last: int, last: int, size: float) -> list[int]:
        """`line` holds the section's input and its two delays. Returns the same for its output."""
        builder = self.builder
        stage = builder.stage(line[0])
        numerator_terms = sum(len(digits.terms(b, "shift-add")) for b in section[:3] if b)
        if numerator_terms > MAX_TERMS_IN_LOOP:
            stage += 1
        own = self._delay_line(builder.state("y", size, stage), stage)
        products = [_Product(b, node, line_last) for b, node in zip(section[:3], line, strict=True)]
        products += [_Product(-a, node, last) for a, node in zip(section[4:], own[:2], strict=True)]
        added, subtracted = self._summands(products, last)
        builder.set_next(own[0], self._difference(added, subtracted, stage))
        return [builder.updated(node) for node in own]

    def _write_output(self, product: _Product, offset: float) -> int:
        last = self._last_bits[-1]
        stage = self.builder.stage(product.node)
        added, subtracted = self._summands([product], last)
        constant = round(offset * 2.0**-last)
        if constant:
            side = added if constant > 0 else subtracted
            side.append(Summand.of(self.builder.constant(abs(constant), stage)))
        return self.builder.shift(self._difference(added, subtracted, stage), last)

    def _delay_line(self, first: int, stage: int) -> list[int]:
        line = [first]
        for _ in range(2):
            delay = self.builder.state("delay", self.builder.size[first], stage)
            self.builder.set_next(delay, line[-1])
            line.append(delay)
        return line

    def _summands(self, products: list[_Product], last: int) -> tuple[list[Summand], list[Summand]]:
        """What the products add and what they subtract, truncated to `last`. A term's column is its source's node."""
        builder = self.builder
        terms = [
            Term(0, Source(product.node, 0), factor, exponent + product.last_bit - last)
            for product in products
            if product.coefficient
            for factor, exponent in digits.terms(product.coefficient, "shift-add")
        ]
        widths = [math.log2(builder.size[term.source.column]) + term.exponent for term in terms]
        stages = [builder.stage(term.source.column) for term in terms]
        terms = share_sums(terms, widths, stages, rails_from=0)

        added: list[Summand] = []
        subtracted: list[Summand] = []
        for term in terms:
            side = added if term.factor > 0 else subtracted
            side.append(Summand.of(self._magnitude(term, terms)))
        return added, subtracted

    def _magnitude(self, term: Term, all_terms: list[Term]) -> int:
        """The node for a term without its sign."""
        builder = self.builder
        shared = term.shared
        if shared is None:
            return builder.shift(term.source.column, term.exponent)
        # A shared sum keeps the places that its most exacting user needs, as far as its operands have them.
        needed = max(other.exponent for other in all_terms if other.shared == shared)
        places = min(needed, max(0, -shared.gap))
        first = builder.shift(shared.first.column, places)
        second = builder.shift(shared.second.column, places + shared.gap)
        return builder.shift(builder.add(first, second, "shared"), term.exponent - places)

    def _difference(self, added: list[Summand], subtracted: list[Summand], stage: int) -> int:
        depth = MAX_DEPTH - 1
        plus = PipelinedSum(self.builder, "sum", added, MAX_DEPTH).finish(stage, depth)
        minus = PipelinedSum(self.builder, "sum", subtracted, MAX_DEPTH, subtracted=True).finish(stage, depth)
        if not subtracted:
            return plus
        return self.builder.subtract(plus, minus, "sum")


def _graph_logic(
    graph: Graph, sizes: list[float], m: Module, sample: Value, moves: list[Value], advance: Value
) -> tuple[Value, int]:
    """As posreal's datapath, but in two's complement. `sizes` are the builder's."""
    values: list[Value] = []
    for node, wire in zip(graph.nodes, _wires(graph, sizes), strict=True):
        match node.op:
            case Op.INPUT:
                values.append(sample)
            case Op.CONSTANT:
                values.append(Const(node.value))
            case Op.SHIFT | Op.UPDATED:
                values.append(values[node.args[0]].shift_left(node.value))
            case Op.STATE | Op.PIPE:
                values.append(wire)
            case Op.ADD:
                a, b = (values[arg] for arg in node.args)
                m.d.comb += wire.eq(a + b)
                values.append(wire)
            case Op.SUBTRACT:
                a, b = (values[arg] for arg in node.args)
                inverted = Signal(b.shape())
                m.d.comb += inverted.eq(~b)
                m.d.comb += wire.eq(a - ~inverted)
                values.append(wire)
            case _:
                raise ValueError(f"a cascade has no {node.op} node")

    for index in graph.indices(Role.STATE, Role.PIPE):
        node = graph.nodes[index]
        enable = moves[node.stage] if node.op is Op.STATE else advance
        with m.If(enable):
            m.d.sync += values[index].eq(values[node.args[0]])
    return values[graph.outputs[0]], graph.stages


def _wires(graph: Graph, sizes: list[float]) -> list[Signal]:
    """A signed signal for each node, wide enough for its value."""
    subtrahends = {node.args[1] for node in graph.nodes if node.op is Op.SUBTRACT}
    state_fed_by = {graph.nodes[state].args[0]: state for state in graph.states}
    wires = []
    for index, node in enumerate(graph.nodes):
        if index in state_fed_by:
            size = sizes[state_fed_by[index]]
        elif node.op is Op.SUBTRACT:
            # Signed operands may differ in sign.
            size = sum(sizes[arg] for arg in node.args)
        else:
            size = sizes[index]
        shape = signed(int(size + WORD_MARGIN).bit_length() + 1)
        # Synthesis must keep each adder apart, but may merge an inverter into the one before a subtraction.
        keep = node.op in (Op.ADD, Op.SUBTRACT) and index not in subtrahends
        wire = Signal(shape, reset_less=node.op is Op.PIPE, attrs={"keep": 1} if keep else {})
        wires.append(wire)
    return wires
