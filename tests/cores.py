"""Filters, designs and independent references for the tests of the hardware."""

import functools
import math
import re
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
from scipy import signal

import posreal
import posreal_hdl
from posreal.datapath.claims import check_claims
from posreal.datapath.graph import Op

FILTERS = {
    "smoother": {"b": [0.2], "a": [1, -0.8]},
    "cascade": {"sos": [[0.09, 0, 0, 1, -1.4, 0.49], [0.35, 0, 0, 1, -0.65, 0]]},
    "resonator": {"sos": signal.butter(2, 0.3, output="sos").tolist()},
    "fir": {"b": [-0.07, 0, 0.31, 0.52, 0.31, 0, -0.07]},
    "gain": {"b": [0.3]},
    "integrator": {"b": [0.3, 0.1], "a": [1, -1.5, 0.5]},
    "improper": {"num": [0.5, 0.2, 0.3], "den": [1, -0.4], "domain": "z"},
    "mixer": {
        "A": [[0.5, -0.3], [0.4, 0.6]],
        "B": [[1, 0.2], [0, -0.7]],
        "C": [[0.3, 0.1], [-0.2, 0.5], [0, 0.25]],
        "D": [[0, 0.1], [0, 0], [0.4, 0]],
        "domain": "z",
    },
}


def slow_smoother(gap, gain="1"):
    """With its pole at 1 - gap. Both are decimals, as text."""
    return {"b": [Decimal(gain) * Decimal(gap)], "a": [1, Decimal(gap) - 1]}


@functools.cache
def design_of(name, **options):
    return posreal.build(FILTERS[name], **({"effort": 0.2} | options))


def folder_of(path, name, **options):
    posreal_hdl.export(design_of(name, **options), path, name="core")
    return path


def edit(path, old, new):
    """Replace text that must be there."""
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def lfilter(b, a, samples):
    """scipy's lfilter in 60 digits, with each float read as its shortest decimal."""
    b, a = ([Decimal(repr(float(c))) for c in poly] for poly in (b, a))
    outputs = []
    with localcontext(prec=60):
        for k in range(len(samples)):
            fed = sum(c * samples[k - j] for j, c in enumerate(b[: k + 1]))
            outputs.append((fed - sum(c * outputs[k - j] for j, c in enumerate(a[: k + 1]) if j)) / a[0])
    return outputs


def exact_response(keys, samples):
    """[sample][output] for [sample][input], without any of posreal's code. An improper filter is delayed."""
    if "A" in keys:
        matrices = [np.array(keys[name], float) for name in "ABCD"]
        return signal.dlsim((*matrices, 1), samples.astype(float))[1]
    if "num" in keys:
        sections = [([0] * (len(keys["den"]) - len(keys["num"])) + list(keys["num"]), keys["den"])]
    else:
        sections = [(s[:3], s[3:]) for s in keys["sos"]] if "sos" in keys else [(keys["b"], keys.get("a", [1]))]
    values = samples[:, 0].tolist()
    for b, a in sections:
        values = lfilter(b, a, values)
    return np.array(values, float)[:, None]


def hard_samples(keys, design, length):
    """The inputs that drive output 0 highest and lowest, both full-scale steps, and noise."""
    port, rising = design.input, []
    for lane in range(port.lanes):
        impulse = np.zeros((length, port.lanes), int)
        impulse[0, lane] = 1
        rising.append(exact_response(keys, impulse)[::-1, 0] >= 0)
    rising = np.transpose(rising)
    patterns = np.vstack([rising, ~rising, np.ones_like(rising), np.zeros_like(rising)])
    noise = np.random.default_rng(0).integers(port.low, port.high + 1, rising.shape)
    return np.vstack([np.where(patterns, port.high, port.low), noise])


def unwrapped_cic(stages, dropped, value, ends_block):
    """One sample through integrators and combs, each of which first clears the low bits of its input."""
    integrators = (len(stages) + 1) // 2
    for k in range(integrators):
        stages[k] += value - value % 2 ** dropped[k]
        value = stages[k]
    if not ends_block:
        return 0
    stages[integrators - 1] = 0
    for k in range(integrators, len(stages)):
        entering = value - value % 2 ** dropped[k]
        value, stages[k] = entering - stages[k], entering
    return value


def interpret(design, samples):
    """Evaluate the graph of one channel node by node, and assert that each stays within its range."""
    graph, nodes, results = design.graph, design.graph.nodes, []
    width = design.samples_per_clock
    beats = np.pad(samples, ((0, -len(samples) % width), (0, 0))).reshape(-1, width * design.input.lanes)
    # Each state and line as the list of its past values, newest first, and each block sum as its running total.
    past = {k: [node.value] * (node.length or 1) for k, node in enumerate(nodes) if node.op in (Op.STATE, Op.DELAY)}
    totals = {k: 0 for k, node in enumerate(nodes) if node.op is Op.BLOCK_SUM}
    # Each CIC as the contents of its stages, in integers that never wrap.
    cics = {k: [0] * len(node.dropped) for k, node in enumerate(nodes) if node.op is Op.CIC}
    blocks = max((nodes[k].cic.order for k in cics), default=1)
    # The first sample ends a block, whose other samples were 0.
    silence = [[0] * beats.shape[1]] * (blocks * graph.block - 1)
    for time, sample in enumerate(silence + beats.tolist(), -len(silence)):
        ends_block = time % graph.block == 0
        values = [0] * len(nodes)
        for k, node in enumerate(nodes):
            a, b = (values[node.args[0]], values[node.args[-1]]) if node.args else (0, 0)
            match node.op:
                case Op.INPUT:
                    values[k] = sample[node.value] - design.input.low
                case Op.POSITIVE | Op.NEGATIVE:
                    values[k] = max(0, sample[node.value] * (1 if node.op is Op.POSITIVE else -1))
                case Op.CODE:
                    values[k] = sample[node.value]
                case Op.CONSTANT | Op.TRIM:
                    values[k] = node.value
                case Op.STATE | Op.DELAY:
                    values[k] = past[k][-1]
                case Op.WINDOW:
                    values[k] = node.value + a + sum(past[node.args[1]][:-1])
                case Op.BLOCK_SUM:
                    values[k] = totals[k] + a
                    totals[k] = 0 if ends_block else values[k]
                case Op.CIC:
                    values[k] = node.value + unwrapped_cic(cics[k], node.dropped, a, ends_block)
                case Op.UPDATED:
                    values[k] = values[nodes[node.args[0]].args[0]]
                case Op.EARLY | Op.PIPE | Op.SHIFT | Op.DIFFERENCE:
                    whole = a - b if node.op is Op.DIFFERENCE else a
                    values[k] = whole * 2 ** max(node.value, 0) // 2 ** max(-node.value, 0)
                case Op.PRODUCT:
                    values[k] = a * node.value
                case Op.BLEND:
                    unit, weight = 2**node.dial.fine, Fraction(node.value, 2**node.dial.places)
                    values[k] = math.floor(a + weight * (b - a // unit) * unit)
                case Op.TAP:
                    values[k] = abs(node.value) * (a if node.value >= 0 else 2**node.dial.places - 1 - a)
                case Op.ADD | Op.SUBTRACT:
                    values[k] = a + b if node.op is Op.ADD else a - b
            assert node.op is Op.DIFFERENCE or node.low <= values[k] <= node.high, node
        if time >= 0 and time * width % design.decimate == 0:
            results.append([values[k] for k in graph.outputs])
        for k, line in past.items():
            if time >= 0 and (ends_block or k not in graph.slow):
                past[k] = [values[nodes[k].args[0]], *line[:-1]]
    codes = np.array(results).reshape(-1, design.output.lanes)[: -(-len(samples) // design.decimate)]
    return codes.clip(design.output.low, design.output.high) if design.output_format else codes


def assert_promise(keys, design, samples, limit=1):
    codes = interpret(design, samples)
    assert design.output.low <= codes.min() and codes.max() <= design.output.high
    assert (codes == design.simulate(samples)).all()
    exact = exact_response(keys, samples)[:: design.decimate] / design.output.lsb
    assert abs(codes - exact).max() <= design.error_bound < limit
    check_claims(design)


def narrow_a_register(folder, name="x0"):
    """Take the top bit off a register, in the Verilog only."""
    source = (folder / "core.v").read_text()
    top = int(re.search(rf"reg \[(\d+):0\] {name} =", source)[1])
    update = re.search(rf" {name} <= .*;", source)[0]
    edit(folder / "core.v", update, f" {name} <= {{1'b0, {name}_next[{top - 1}:0]}};")


def break_a_coefficient(folder):
    """Shift one term of the state update by one more place, in the Verilog only."""
    term = re.search(r"x\d+\[(\d+):(\d+)\]", (folder / "core.v").read_text())
    edit(folder / "core.v", term[0], term[0].replace(f":{term[2]}]", f":{int(term[2]) + 1}]"))
