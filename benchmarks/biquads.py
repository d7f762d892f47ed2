"""The yardstick: signed direct-form-I biquad cascades that keep posreal's promise, an error below one output code.

`plain` is what filter tools write today. `shift_add` gets all that posreal's own datapath gets, so that the two differ
only in structure. Both have posreal's ports and take one sample a clock.
"""

import itertools
import math

import numpy as np
from amaranth import Const, Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from scipy import signal

from posreal.datapath.graph import Op
from posreal.datapath.linear import Linear
from posreal.optimize import digits
from posreal.optimize.adder_trees import PipelinedSum, Summand
from posreal.optimize.builder import Builder
from posreal.optimize.terms import Source, Term, share_sums

LENGTH = 1500  # samples; every filter of the benchmark has died away by then
BUDGET = 0.4995  # beyond the final rounding
IMPULSE = signal.unit_impulse(LENGTH)


def monic(sos):
    """Sections with b0 a power of two, which keeps each output near the input's size, and the gain that is left."""
    sections, gain = [], 1.0
    for section in np.array(sos, float):
        section = np.r_[section[:3] / section[0], section[3:]]
        section[:3] *= 2.0 ** -round(math.log2(abs(signal.sosfilt([*sections, section], IMPULSE)).sum()))
        sections.append(section)
    for ours, given in zip(sections, sos, strict=True):
        gain *= given[0] / ours[0]
    return np.array(sections), gain


def span(response, port):
    """The least and greatest output of a response, for inputs within the port."""
    up, down = response[response > 0].sum(), response[response < 0].sum()
    return up * port.low + down * port.high, up * port.high + down * port.low


def bits(response, port, last):
    """Of a signed word whose last bit is worth 2^last, with a code to spare for the error."""
    return math.ceil(math.log2(max(map(abs, span(response, port))) + 1)) + 1 - last


def noise_gains(sections, gain):
    """From an error in each section's sum to the output."""
    paths = ([[gain, 0, 0, *section[3:]], *sections[k + 1 :]] for k, section in enumerate(sections))
    return np.array([abs(signal.sosfilt(path, IMPULSE)).sum() for path in paths])


class Core(wiring.Component):
    """`logic(m, sample, moves, advance)` gives the output and its stages. `moves(stage)` enables a state there."""

    def __init__(self, port, output_bits, logic):
        self._port, self._logic = port, logic
        members = {"s_axis_tdata": In(port.bits), "s_axis_tvalid": In(1), "s_axis_tready": Out(1)}
        super().__init__(members | {"m_axis_tdata": Out(output_bits), "m_axis_tvalid": Out(1), "m_axis_tready": In(1)})

    def elaborate(self, platform):
        m, valid = Module(), [self.s_axis_tvalid, *(Signal() for _ in range(32))]
        sample = self.s_axis_tdata.as_signed() if self._port.signed else self.s_axis_tdata
        result, stages = self._logic(m, sample, lambda stage: self.s_axis_tready & valid[stage], self.s_axis_tready)
        m.d.comb += [self.m_axis_tvalid.eq(valid[stages]), self.s_axis_tready.eq(self.m_axis_tready | ~valid[stages])]
        with m.If(self.s_axis_tready):
            m.d.sync += [self.m_axis_tdata.eq(result), *(valid[k + 1].eq(valid[k]) for k in range(stages))]
        return m


def plain(sos, port):
    """Whole products of coefficients of one length, cut once in each section, at the cheapest such word lengths."""
    exact, gain = monic(sos)
    wanted, options = signal.sosfilt(sos, IMPULSE), []
    for places in range(8, 40):
        sections, rounded_gain = np.round(exact * 2**places) / 2**places, round(gain * 2**places) / 2**places
        sections[:, :3] = np.round(exact[:, :3] / exact[:, :1] * 2**places) / 2**places * exact[:, :1]
        left = BUDGET - max(map(abs, span(rounded_gain * signal.sosfilt(sections, IMPULSE) - wanted, port)))
        if left > 0:
            fraction = math.ceil(math.log2(noise_gains(sections, rounded_gain).sum() / left))
            options.append((places * (port.bits + fraction), sections, rounded_gain, fraction))
    _, sections, gain, fraction = min(options, key=lambda option: option[0])

    def products(pairs):
        """sum(coefficient * value), in units of 2^-places."""
        factors = [(*digits.terms(c, "multiply")[0], value) for c, value in pairs if c]
        places = -min(exponent for _, exponent, _ in factors)
        terms = [
            (factor > 0, (value * abs(factor)).shift_left(exponent + places)) for factor, exponent, value in factors
        ]
        return sum(term for adds, term in terms if adds) - sum(term for adds, term in terms if not adds), places

    def logic(m, sample, moves, advance):
        line = [sample, *(Signal(sample.shape()) for _ in range(2))]
        with m.If(moves(0)):
            m.d.sync += [later.eq(earlier) for earlier, later in itertools.pairwise(line)]
        scale = 2.0**fraction
        for k, section in enumerate(sections):
            own = [Signal(signed(bits(signal.sosfilt(sections[: k + 1], IMPULSE), port, -fraction))) for _ in range(3)]
            total, places = products(zip([*section[:3] * scale, *-section[4:]], [*line, *own[:2]], strict=True))
            with m.If(moves(k)):
                m.d.sync += [own[0].eq(total.shift_right(places)), own[1].eq(own[0]), own[2].eq(own[1])]
            line, scale = own, 1
        total, places = products([(gain, line[0])])
        return (total + (1 << places + fraction - 1)).shift_right(places + fraction), len(sections) + 1

    return Core(port, bits(wanted, port, 0), logic)


def _digits(sos, port):
    """Coefficients of few digits whose errors cancel: a seeded search that minimizes adder bits, as posreal's does."""
    exact, gain = monic(sos)
    wanted, random = signal.sosfilt(sos, IMPULSE), np.random.default_rng(0)
    peaks = [
        port.high - port.low,
        *(np.ptp(span(signal.sosfilt(exact[: k + 1], IMPULSE), port)) for k in range(len(exact))),
    ]
    gains = noise_gains(exact, gain)
    leverage = np.r_[np.ravel([[g * peaks[k]] * 4 + [g * peaks[k + 1]] * 2 for k, g in enumerate(gains)]), peaks[-1]]
    values = np.r_[exact.ravel(), gain]
    free = np.flatnonzero((values != 0) & (abs(np.frexp(values)[0]) != 0.5))
    units = BUDGET / (5 * len(free)) / leverage

    def cost(values):
        error = values[-1] * signal.sosfilt(values[:-1].reshape(-1, 6), IMPULSE) - wanted
        share = np.ptp(span(error, port)) / 2 / BUDGET
        widening = 5 * len(free) * (-math.log2(1 - share) if share < 0.9 else 4 * share)
        return digits.cost(values, units, "shift-add").sum() + widening

    def refitted_gain(values):
        response = signal.sosfilt(values[:-1].reshape(-1, 6), IMPULSE)
        return response @ wanted / (response @ response)

    best = current = (math.inf, values)
    for temperature in np.geomspace(6, 0.5, 30_000):
        trial = current[1].copy()
        for k in free if current[0] == math.inf else np.unique([*random.choice(free, 2), free[-1]]):
            centre = refitted_gain(trial) if k == len(values) - 1 else values[k] + random.normal() * 4 * units[k]
            quantum = 2.0 ** (math.floor(math.log2(units[k])) + (random.integers(6) if current[0] < math.inf else -2))
            trial[k] = round(centre / quantum) * quantum
        if (score := cost(trial)) < current[0] - temperature * math.log(random.random()):
            current = score, trial
            best = min(best, current, key=lambda pair: pair[0])
    return best[1][:-1].reshape(-1, 6), best[1][-1]


def _graph(sections, gain, last, port, offset):
    """last[k] is the exponent of section k's last bit, and last[-1] that of the output's sum."""
    builder = Builder()
    sizes = [max(map(abs, span(signal.sosfilt(sections[: k + 1], IMPULSE), port))) + 1 for k in range(len(sections))]

    def delay_line(first, stage):
        line = [first]
        for _ in range(2):
            line.append(builder.state("delay", builder.size[first], stage))
            builder.set_next(line[-1], line[-2])
        return line

    def total(inputs, own_last):
        """The `Sum` of what is added and that of what is subtracted. `inputs` are (coefficient, node, its last bit)."""
        terms = [
            Term(0, Source(node, 0), factor, exponent + source_last - own_last)
            for coefficient, node, source_last in inputs
            for factor, exponent in (digits.terms(coefficient, "shift-add") if coefficient else ())
        ]
        widths = [math.log2(builder.size[term.source.column]) + term.exponent for term in terms]
        terms = share_sums(terms, widths, [builder.nodes[term.source.column].stage for term in terms], 0)
        sides = {1: [], -1: []}
        for term in terms:
            node, places = term.source.column, term.exponent
            if pair := term.shared:
                finest = min(max(other.exponent for other in terms if other.shared == pair), max(0, -pair.gap))
                node = builder.add(
                    builder.shift(node, finest), builder.shift(pair.second.column, finest + pair.gap), "shared"
                )
                places -= finest
            sides[term.factor].append(Summand.of(builder.shift(node, places)))
        return sides

    def finish(sides, stage):
        plus, minus = (
            PipelinedSum(builder, "sum", sides[sign], subtracted=sign < 0).finish(stage, 3) for sign in (1, -1)
        )
        return builder.subtract(plus, minus, "sum") if sides[-1] else plus

    line, source_last = delay_line(builder.input((Op.INPUT, 0), max(port.high, -port.low)), 0), 0
    for k, section in enumerate(sections):
        taps = sum(len(digits.terms(b, "shift-add")) for b in section[:3] if b)
        stage = builder.nodes[line[0]].stage + (taps > 2)  # a numerator is summed ahead of the loop
        own = delay_line(builder.state("y", sizes[k] * 2.0 ** -last[k], stage), stage)
        inputs = [(b, node, source_last) for b, node in zip(section[:3], line, strict=True)]
        inputs += [(-a, node, last[k]) for a, node in zip(section[4:], own, strict=False)]
        builder.set_next(own[0], finish(total(inputs, last[k]), stage))
        line, source_last = [builder.updated(node) for node in own], last[k]
    sides, stage = total([(gain, line[0], source_last)], last[-1]), builder.nodes[line[0]].stage
    if constant := round(offset * 2.0 ** -last[-1]):
        sides[np.sign(constant)].append(Summand.of(builder.constant(abs(constant), stage)))
    return builder, builder.finish([builder.shift(finish(sides, stage), last[-1])])


def _error(graph, wanted, port):
    """The least and greatest error of the output."""
    linear = Linear.of(graph)
    A, B, C, D, onward, _ = linear.state_space()
    low, high = linear.errors()
    rows = [(linear.new[len(linear.states) :] @ onward).toarray()[0], C[0]]
    while len(rows) < LENGTH:
        rows.append(rows[-1] @ A)
    gains = np.array(rows)
    ends = span(np.r_[D[0], (gains[1:] @ B)[:, 0]] - wanted, port)
    noise = gains * low[:-1], gains * high[:-1]
    return ends[0] + np.minimum(*noise).sum() + low[-1], ends[1] + np.maximum(*noise).sum() + high[-1]


def shift_add(sos, port):
    """Signed digits, truncated terms with their bias taken out, bits chosen by section, shared sums and a pipeline."""
    (sections, gain), wanted = _digits(sos, port), signal.sosfilt(sos, IMPULSE)

    def error(last):
        return _error(_graph(sections, gain, last, port, 0)[1], wanted, port)

    def keeps_the_promise(last):
        return np.ptp(error(last)) / 2 + 2.0 ** last[-1] / 2 < 0.5 + BUDGET

    weights = np.log2([*noise_gains(sections, gain), 1])
    levels = ([math.floor(level - weight) for weight in weights] for level in np.arange(0, -20, -0.25))
    last = next(filter(keeps_the_promise, levels))
    for k in range(len(last)):
        last = next(filter(keeps_the_promise, ([e + (j == k) for j, e in enumerate(last)], last)))
    builder, graph = _graph(sections, gain, last, port, -np.mean(error(last)))
    return Core(port, bits(wanted, port, 0), lambda *arguments: _elaborate(builder, graph, *arguments))


def _elaborate(builder, graph, m, sample, moves, advance):
    """As posreal's datapath, but in two's complement."""
    nodes, values = graph.nodes, []
    subtracted = {node.args[1] for node in nodes if node.op is Op.SUBTRACT}
    states = {node.args[0]: index for index, node in enumerate(nodes) if node.op is Op.STATE}
    for index, node in enumerate(nodes):
        operands = [] if node.op is Op.STATE else [values[arg] for arg in node.args]
        size = (
            builder.size[states.get(index, index)]
            if node.op is not Op.SUBTRACT or index in states
            else sum(builder.size[arg] for arg in node.args)
        )
        keep = node.op in (Op.ADD, Op.SUBTRACT) and index not in subtracted
        wire = Signal(
            signed(int(size + 4).bit_length() + 1), reset_less=node.op is Op.PIPE, attrs={"keep": 1} if keep else {}
        )
        match node.op:
            case Op.INPUT | Op.CONSTANT:
                wire = sample if node.op is Op.INPUT else Const(node.value)
            case Op.SHIFT | Op.UPDATED:
                wire = operands[0].shift_left(node.value)
            case Op.ADD:
                m.d.comb += wire.eq(operands[0] + operands[1])
            case Op.SUBTRACT:
                inverted = Signal(operands[1].shape())
                m.d.comb += [inverted.eq(~operands[1]), wire.eq(operands[0] - ~inverted)]
        values.append(wire)
    for index in graph.indices(Op.STATE, Op.PIPE):
        with m.If(moves(nodes[index].stage) if nodes[index].op is Op.STATE else advance):
            m.d.sync += values[index].eq(values[nodes[index].args[0]])
    return values[graph.outputs[0]], graph.stages
